package warp_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

func TestTheWayBackWithItsJacobianAndGradient(t *testing.T) {
	checkTheWayBack(t, warp.Warp{0.5}, smc.Block{{-30, -8, -1, 0.5, 2, 5}})
	// In a box u changes thousands of times as fast as z, except within a few units of its walls.
	checkTheWayBack(t, warp.Warp{math.Inf(-1)}, smc.Block{{-30, -10, -8, 0.5, 8, 10, 14}})
}

func checkTheWayBack(t *testing.T, w warp.Warp, z smc.Block) {
	t.Helper()
	const h = 1e-4
	m := warp.NewUnwarper()
	u := w.Forth(z)
	// back returns z, and the log density of u where that of z is sin z.
	back := func(shift float64) (z, logDensity []float64) {
		shifted, out := u.Clone(), smc.NewBlock(2, u.Len())
		floats.AddConst(shift, shifted[0])
		m.Back(w, out[:1], shifted, out[1])
		for i, x := range out[0] {
			out[1][i] += math.Sin(x)
		}
		return out[0], out[1]
	}
	at, density := back(0)
	above, densityAbove := back(h)
	below, densityBelow := back(-h)
	gradient := smc.NewBlock(1, u.Len())
	for i, x := range z[0] {
		gradient[0][i] = math.Cos(x)
	}
	m.Chain(w, gradient, u, smc.NewBlock(2, u.Len()))
	for i, x := range z[0] {
		got := []float64{at[i], density[i] - math.Sin(x), gradient[0][i]}
		if want := []float64{x, math.Log((above[i] - below[i]) / (2 * h)), (densityAbove[i] - densityBelow[i]) / (2 * h)}; !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("z, log dz/du and the gradient are %v, want %v", got, want)
		}
	}
}

func TestOnlyARidgeThatIsStraightInTheRatesIsWarped(t *testing.T) {
	sum, product := smc.NewBlock(2, 1000), smc.NewBlock(2, 1000)
	rng := vec.NewStream(1)
	rng.Normals(product[0])
	rng.Normals(product[1])
	for i := range 1000 {
		along, across := 0.2*product[0][i], 0.01*product[1][i]
		sum[0][i], sum[1][i] = math.Log(1+along), math.Log(1-along+across)
		product[0][i], product[1][i] = along, across-along
	}
	if both := []warp.Kind{warp.Log, warp.Log}; math.IsInf(floats.Max(warp.DefaultTuning().Fit(sum, both)), 1) || !warp.DefaultTuning().Fit(product, both).IsNone() {
		t.Errorf("a known sum gives %v, and a known product %v", warp.DefaultTuning().Fit(sum, both), warp.DefaultTuning().Fit(product, both))
	}
}
