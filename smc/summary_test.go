package smc

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestSummarizeMatchesSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for n := 2; n < 30000; n += 1 + n/3 {
		for _, distinct := range []float64{1, 5, 1e9} {
			x := make([]float64, n)
			for i := range x {
				x[i] = math.Floor(distinct * rng.Float64())
			}
			draws := append(slices.Clone(x), math.NaN(), math.Inf(1))
			got, sorted := Summarize(draws), slices.Sorted(slices.Values(x))
			at := func(p float64) float64 {
				k, part := math.Modf(p * float64(n-1))
				return (1-part)*sorted[int(k)] + part*sorted[int(k)+1]
			}
			mean, sd := stat.MeanStdDev(x, nil)
			near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*distinct }
			if !slices.EqualFunc([]float64{got.Mean, got.SD, got.Q05, got.Q50, got.Q95}, []float64{mean, sd, at(0.05), at(0.5), at(0.95)}, near) {
				t.Fatalf("%d draws of %g values: %+v", n, distinct, got)
			}
			if !slices.Equal(draws[:n], x) {
				t.Fatal("the draws were reordered")
			}
		}
	}
	if one, none := Summarize([]float64{3}), Summarize(nil); one != (Summary{3, 0, 3, 3, 3}) || !math.IsNaN(none.Mean) {
		t.Errorf("one draw gives %v, and none %v", one, none)
	}
}
