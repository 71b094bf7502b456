package kernel_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

var within, logNormal = densitytest.Within, densitytest.LogNormal

// n particles give a mean to 0.016 sds, and an sd to about 1%. The tests allow some four such errors.
const n = 32 * sampler.BlockSize

// A known density has exact draws. A kernel is tested on those, which it must move and keep exact.
type known struct {
	d          int
	logDensity func(z []float64) float64
	// fromNormals turns a standard normal point into an exact draw, and toNormals turns it back.
	fromNormals, toNormals func(z []float64)
}

// banana is x ~ N(0, 1), y ~ N(x²/2, ½²).
var banana = known{
	d: 2, logDensity: func(z []float64) float64 { return logNormal(z[0], 0, 1) + logNormal(z[1], z[0]*z[0]/2, 0.5) },
	fromNormals: func(z []float64) { z[1] = z[0]*z[0]/2 + z[1]/2 },
	toNormals:   func(z []float64) { z[1] = 2*z[1] - z[0]*z[0] },
}

func standardNormal(d int) known {
	return known{d, func(z []float64) float64 { return -floats.Dot(z, z) / 2 }, func([]float64) {}, func([]float64) {}}
}

func mapPoints(z smc.Block, f func(z []float64)) {
	point := make([]float64, len(z))
	for i := range z.Len() {
		f(densitytest.Point(point, z, i))
		for j, x := range point {
			z[j][i] = x
		}
	}
}

// target puts the density halfway along a tempering whose two ends are tilted away from it.
func (k known) target() kernel.Target {
	return kernel.Target{
		Exponent: 0.5,
		Batches:  func(n int, work func(worker, lo, hi int) error) error { return work(0, 0, n) },
		Evaluate: func(_ int, c *kernel.Cloud) error {
			point := make([]float64, k.d)
			for i := range c.Size() {
				logDensity := k.logDensity(densitytest.Point(point, c.Z, i))
				c.From[i], c.To[i] = logDensity-point[0], logDensity+point[0]
			}
			return nil
		},
		Gradient: func(_ int, z, gradient smc.Block) error {
			densitytest.Differentiate(gradient, z, k.logDensity)
			return nil
		},
	}
}

func (k known) cloud(size int, seed uint64) *kernel.Cloud {
	c, rng := kernel.NewCloud(k.d, 0, size), vec.NewStream(seed)
	for _, column := range c.Z {
		rng.Normals(column)
	}
	mapPoints(c.Z, k.fromNormals)
	_ = k.target().Evaluate(0, c)
	return c
}

// checkInvariance makes sweeps of exact draws. They must then still be exact, and have forgotten their first coordinate.
func (k known) checkInvariance(t *testing.T, sweeps int, sweep func(c *kernel.Cloud, key kernel.Key, dependence []float64) error) {
	t.Helper()
	c, dependence := k.cloud(n, 1), ones(n)
	before := slices.Clone(c.Z[0])
	for count := range sweeps {
		if err := sweep(c, kernel.Key{Sweep: count}, dependence); err != nil {
			t.Fatal(err)
		}
	}
	within(t, "correlation with the start", stat.Correlation(before, c.Z[0], nil), 0, 0.1)
	mapPoints(c.Z, k.toNormals)
	for j, column := range c.Z {
		mean, sd := stat.MeanStdDev(column, nil)
		within(t, fmt.Sprint("mean of normal ", j), mean, 0, 0.065)
		within(t, fmt.Sprint("sd of normal ", j), sd, 1, 0.045)
	}
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

func workspace(t *testing.T, d int) *kernel.Workspace {
	pool, tuning := parallel.New(1, true), kernel.DefaultTuning(d)
	t.Cleanup(pool.Close)
	return kernel.NewWorkspace(pool, d, &tuning)
}

func fitted(t *testing.T, c *kernel.Cloud) *kernel.Mixture {
	m := workspace(t, len(c.Z)).NewMixture()
	if err := m.Fit(c); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEachMixtureMoveIsInvariant(t *testing.T) {
	// Fitted to a shifted cloud, the mixture is a poor guide, as it may be in use.
	shifted := banana.cloud(n, 2)
	floats.AddConst(0.3, shifted.Z[0])
	for name, move := range map[string]struct {
		style  mixture.Style
		sweeps int
	}{"independent": {mixture.Style{Independent: 1}, 30}, "Crank-Nicolson": {mixture.Style{Step: 1}, 250}} {
		t.Run(name, func(t *testing.T) {
			m := fitted(t, shifted)
			banana.checkInvariance(t, move.sweeps, func(c *kernel.Cloud, key kernel.Key, dependence []float64) error {
				m.Style = move.style
				_, err := m.Sweep(banana.target(), c, key, dependence, nil)
				return err
			})
		})
	}
}

func TestDependenceIsTheCorrelationWithTheStart(t *testing.T) {
	normal := standardNormal(2)
	c, dependence := normal.cloud(n, 1), ones(n)
	m, before := fitted(t, c), slices.Clone(c.Z[0])
	m.Style = mixture.Style{Independent: 0.3, Step: 0.9}
	if _, err := m.Sweep(normal.target(), c, kernel.Key{}, dependence, nil); err != nil {
		t.Fatal(err)
	}
	within(t, "dependence", stat.Mean(dependence, nil), stat.Correlation(before, c.Z[0], nil), 0.05)
}

// Proposals that were fitted to a particle are denser there than at a fresh draw: by about the mixture's 230
// parameters over the 256 points that it saw.
func TestProposalsOweNothingToTheParticlesThatTheyMove(t *testing.T) {
	const size = 4 * sampler.BlockSize
	normal := standardNormal(20)
	own := normal.cloud(size, 1)
	m := fitted(t, own)
	meanRatio := func(c *kernel.Cloud) float64 {
		m.Style = mixture.Style{Independent: 1}
		ratios := &kernel.Ratios{Current: make([]float64, size), Proposed: make([]float64, size)}
		if _, err := m.Sweep(normal.target(), c, kernel.Key{}, ones(size), ratios); err != nil {
			t.Fatal(err)
		}
		return stat.Mean(ratios.Current, nil)
	}
	within(t, "mean log π/q of its own cloud", meanRatio(own), meanRatio(normal.cloud(size, 2)), 0.3)
}

func TestADefensiveMixtureRestoresALostMode(t *testing.T) {
	twoModes := standardNormal(1)
	twoModes.logDensity = func(z []float64) float64 {
		return floats.LogSumExp([]float64{math.Log(0.7) + logNormal(z[0], 0, 1), math.Log(0.3) + logNormal(z[0], 1000, 1)})
	}
	c := twoModes.cloud(n, 1)
	m, unit := fitted(t, c), mat.NewSymDense(1, []float64{1})
	m.Defensive = mixture.Join([]float64{1, 1}, mixture.Single([]float64{0}, unit), mixture.Single([]float64{1000}, unit))
	for count := range 30 {
		if err := m.Fit(c); err != nil {
			t.Fatal(err)
		}
		if _, err := m.Sweep(twoModes.target(), c, kernel.Key{Sweep: count}, ones(n), nil); err != nil {
			t.Fatal(err)
		}
	}
	within(t, "share of the far mode", densitytest.Share(c.Z[0], 500, 1500), 0.3, 0.03)
}

func checkHamiltonian(t *testing.T, k known, target kernel.Target, sweeps int) {
	t.Helper()
	h := workspace(t, k.d).NewHamiltonian()
	k.checkInvariance(t, sweeps, func(c *kernel.Cloud, key kernel.Key, dependence []float64) error {
		_, err := h.Sweep(target, c, key, dependence)
		return err
	})
}

func TestHamiltonianMovesAreInvariant(t *testing.T) { checkHamiltonian(t, banana, banana.target(), 20) }

func TestAWrongGradientCostsOnlyAcceptance(t *testing.T) {
	target := banana.target()
	target.Gradient = func(_ int, z, gradient smc.Block) error {
		densitytest.Differentiate(gradient, z, func(z []float64) float64 { return 1.2*banana.logDensity(z) + 0.3*z[0] })
		return nil
	}
	checkHamiltonian(t, banana, target, 20)
}

func TestAFewHugeGradientsDoNotRuleTheMetric(t *testing.T) {
	normal := standardNormal(2)
	target := normal.target()
	target.Gradient = func(_ int, z, gradient smc.Block) error {
		densitytest.Differentiate(gradient, z, func(z []float64) float64 { return normal.logDensity(z) - 1e9*max(z[0]-3, 0) })
		return nil
	}
	checkHamiltonian(t, normal, target, 5)
}

// With steps far too long for a quartic, each would lead to about the cube of the last point, where a solver is slow.
func TestDivergingTrajectoriesAreGivenUp(t *testing.T) {
	quartic := standardNormal(2)
	quartic.logDensity = func(z []float64) float64 { return -math.Pow(floats.Dot(z, z), 2) }
	target, h, furthest := quartic.target(), workspace(t, 2).NewHamiltonian(), 0.0
	gradientOf := target.Gradient
	target.Gradient = func(worker int, z, gradient smc.Block) error {
		for _, x := range z[0] {
			if math.Abs(x) > furthest {
				furthest = math.Abs(x)
			}
		}
		return gradientOf(worker, z, gradient)
	}
	h.StepSize = 1.5
	if _, err := h.Sweep(target, quartic.cloud(n, 1), kernel.Key{}, ones(n)); err != nil || furthest > 50 {
		t.Errorf("a gradient was taken at %g; %v", furthest, err)
	}
}

func TestTheMetricCrossesAThinRidge(t *testing.T) {
	ridge := known{
		d: 2, logDensity: func(z []float64) float64 { return logNormal(z[0], 0, 1) + logNormal(z[1], z[0], 1e-3) },
		fromNormals: func(z []float64) { z[1] = z[0] + 1e-3*z[1] },
		toNormals:   func(z []float64) { z[1] = (z[1] - z[0]) / 1e-3 },
	}
	checkHamiltonian(t, ridge, ridge.target(), 8)
}

// The first six coordinates are uniform between walls, so nearly every trajectory meets one. The last follows the first.
func TestTrajectoriesBounceOffWalls(t *testing.T) {
	const walled = 6
	unit := distuv.UnitNormal
	ridge := func(z []float64) float64 { return logNormal(z[walled], 5*z[0], 1) }
	box := known{
		d: walled + 1,
		logDensity: func(z []float64) float64 {
			if floats.Min(z[:walled]) < 0 || floats.Max(z[:walled]) > 1 {
				return math.Inf(-1)
			}
			return ridge(z)
		},
		fromNormals: func(z []float64) {
			for j := range walled {
				z[j] = unit.CDF(z[j])
			}
			z[walled] += 5 * z[0]
		},
		toNormals: func(z []float64) {
			z[walled] -= 5 * z[0]
			for j := range walled {
				z[j] = unit.Quantile(z[j])
			}
		},
	}
	target := box.target()
	target.Walls = append(ones(walled), 0)
	target.Gradient = func(_ int, z, gradient smc.Block) error {
		densitytest.Differentiate(gradient, z, ridge)
		return nil
	}
	checkHamiltonian(t, box, target, 8)
}

// No trajectory ends beyond a wall, so none may start there, or the mass outside would drain away.
func TestParticlesBeyondAWallKeepTheirShare(t *testing.T) {
	normal := standardNormal(2)
	c, target, h := normal.cloud(n, 1), normal.target(), workspace(t, 2).NewHamiltonian()
	target.Walls = []float64{10, 0}
	for count := range 5 {
		if _, err := h.Sweep(target, c, kernel.Key{Sweep: count}, ones(n)); err != nil {
			t.Fatal(err)
		}
	}
	within(t, "share beyond the wall", densitytest.Share(c.Z[0], -10, 0), 0.5, 0.03)
}

// In Neal's funnel the first coordinate is the log sd of the others.
func TestRescalingIsInvariantAndCrossesAFunnel(t *testing.T) {
	const spread = 2
	funnel := known{
		d: 5,
		logDensity: func(z []float64) float64 {
			return logNormal(z[0], 0, spread) - 4*z[0] - floats.Dot(z[1:], z[1:])*math.Exp(-2*z[0])/2
		},
		fromNormals: func(z []float64) {
			z[0] *= spread
			floats.Scale(math.Exp(z[0]), z[1:])
		},
		toNormals: func(z []float64) {
			floats.Scale(math.Exp(-z[0]), z[1:])
			z[0] /= spread
		},
	}
	target, k := funnel.target(), workspace(t, funnel.d)
	target.Spreads = []int{0}
	target.Rescale = func(_ int, moved smc.Block, logJacobian []float64, z, steps smc.Block) error {
		for i, step := range steps[0] {
			moved[0][i], logJacobian[i] = z[0][i]+step, 4*step
			for j := 1; j < len(z); j++ {
				moved[j][i] = z[j][i] * math.Exp(step)
			}
		}
		return nil
	}
	funnel.checkInvariance(t, 40, func(c *kernel.Cloud, key kernel.Key, _ []float64) error { return k.Rescale(target, c, key) })
}
