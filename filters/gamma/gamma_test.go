package gamma

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

func TestDrawsFollowTheClosedForm(t *testing.T) {
	const n = 50001
	for _, count := range []float64{0, 1, 7.5, 200} {
		variance := make([]float64, n)
		SharedPrecision(1.5, 4, 1).Draw(variance, count, slices.Repeat([]float64{3 * count}, n), vec.NewStream(1))
		slices.Sort(variance)
		posterior, distance := distuv.InverseGamma{Alpha: 1.5 + count/2, Beta: 4 + 1.5*count}, 0.0
		for i := 0; i < n; i += 25 {
			distance = max(distance, math.Abs(posterior.CDF(variance[i])-float64(i)/n))
		}
		// Kolmogorov's statistic exceeds 2.2 once in 8,000.
		if distance*math.Sqrt(n) > 2.2 {
			t.Errorf("after %g residuals the draws are %.4f from the posterior's CDF", count, distance)
		}
	}
}

func TestMarginalsMatchQuadrature(t *testing.T) {
	likelihood := func(variance float64) float64 { return math.Pow(2*math.Pi*variance, -2.25) * math.Exp(-3.5/variance) }
	integral := 0.0
	for precision := 5e-5; precision < 30; precision += 1e-4 {
		integral += 1e-4 * likelihood(1/precision) * distuv.Gamma{Alpha: 1.5, Beta: 4}.Prob(precision)
	}
	for updater, want := range map[smc.GammaUpdater]float64{SeriesPrecision(1.5, 4, 1): integral, Known(3, 1): likelihood(3)} {
		got := []float64{0}
		updater.LogMarginal(got, 4.5, []float64{7})
		if math.Abs(got[0]-math.Log(want)) > 1e-8 {
			t.Errorf("%T: got %v, want %v", updater, got[0], math.Log(want))
		}
	}
}
