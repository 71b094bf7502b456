package sampler_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
)

// Each island's draws share an error, so the draws' own spread would understate that of their mean thirtyfold.
func TestIslandsGiveTheErrorOfAMean(t *testing.T) {
	const n, islands, repeats = 32 * 900, 32, 100
	rng, labels, draws, effects := vec.NewStream(1), make([]float64, n), make([]float64, n), make([]float64, islands)
	var is sampler.Islands
	is.Found(labels)
	variance := 0.0
	for range repeats {
		rng.Normals(effects)
		for i, label := range labels {
			draws[i] = effects[int(label)]
		}
		variance += math.Pow(is.MeanError(labels, draws, stat.Mean(draws, nil)), 2) / repeats
	}
	densitytest.Within(t, "variance of the mean", variance, 1.0/islands, 0.1/islands)
}

// With 8 of 32 islands left in equal parts, their estimates are 4 or 0 times the mean, whose variance is 3/31.
func TestFoundingIslandsAnewKeepsTheirVariance(t *testing.T) {
	var is sampler.Islands
	labels := make([]float64, 256)
	for i := range labels {
		labels[i] = float64(i / 32)
	}
	is.Maintain(labels)
	densitytest.Within(t, "variance of the log evidence", is.Variance(labels), 3.0/31, 1e-12)
	if founded := len(slices.Compact(labels)); founded != 32 {
		t.Errorf("there are %d islands", founded)
	}
}
