package variates

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// checkLaw is Pearson's test, in cells of a tenth of an sd or of one count.
func checkLaw(t *testing.T, law interface {
	CDF(float64) float64
	Mean() float64
	StdDev() float64
}, draw func(dst []float64),
) {
	t.Helper()
	const rounds = 2000
	width, batch, seen := math.Ceil(law.StdDev()/10), make([]float64, Lanes), map[float64]float64{}
	for range rounds {
		draw(batch)
		for _, k := range batch {
			seen[math.Floor(k/width)]++
			if k < 0 || k != math.Trunc(k) {
				t.Fatalf("%+v gave %g", law, k)
			}
		}
	}
	var statistic, cells, rest, restExpected float64 = 0, 0, rounds * Lanes, rounds * Lanes
	for cell := range 200 {
		cell := math.Floor(law.Mean()/width) + float64(cell-100)
		if want := rounds * Lanes * (law.CDF((cell+1)*width-1) - law.CDF(cell*width-1)); want > 20 {
			statistic, cells, rest, restExpected = statistic+(seen[cell]-want)*(seen[cell]-want)/want, cells+1, rest-seen[cell], restExpected-want
		}
	}
	if p := (distuv.ChiSquared{K: cells}).Survival(statistic + (rest-restExpected)*(rest-restExpected)/(restExpected+1)); !(p > 1e-5) {
		t.Errorf("%+v: p = %g", law, p)
	}
}

func TestCountsFollowTheirLaws(t *testing.T) {
	c, rng := New(), vec.NewStream(1)
	for _, law := range []distuv.Binomial{{N: 1, P: 0.3}, {N: 7, P: 0.5}, {N: 20, P: 0.97}, {N: 31, P: 0.49}, {N: 33, P: 0.5}, {N: 760, P: 0.022}, {N: 500, P: 0.8}, {N: 5000, P: 0.3}, {N: 1e7, P: 3e-7}, {N: 1e6, P: 0.01}} {
		checkLaw(t, law, func(dst []float64) {
			vec.Fill(dst, -math.Log1p(-law.P))
			c.Binomials(dst, slices.Repeat([]float64{law.N}, Lanes), dst, rng)
		})
	}
	for _, mean := range []float64{0.01, 1, 15.9, 16, 70, 1020, 1e5} {
		checkLaw(t, distuv.Poisson{Lambda: mean}, func(dst []float64) {
			vec.Fill(dst, mean)
			c.Poissons(dst, dst, rng)
		})
	}
}

func TestCountsAtTheEdges(t *testing.T) {
	c, rng, inf, nan, got := New(), vec.NewStream(1), math.Inf(1), math.NaN(), make([]float64, 11)
	c.Binomials(got[:7], []float64{0, 9, 9, 0, 9, 9, nan}, []float64{1, 0, inf, inf, -1, nan, 1}, rng)
	c.Poissons(got[7:], []float64{0, -1, inf, nan}, rng)
	if want := []float64{0, 0, 9, 0, nan, nan, nan, 0, nan, nan, nan}; !floats.Same(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
