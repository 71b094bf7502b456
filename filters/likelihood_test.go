package filters_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

// checkLikelihood runs a problem with nothing to estimate through every filter.
func checkLikelihood(t *testing.T, what string, p *smc.Problem, want, tolerance float64) {
	t.Helper()
	still := elw(16, relaxation(0))
	for name, f := range map[string]smc.Filter{"elw": still, "bootstrap": (*filters.Bootstrap)(still), "ibis": filters.NewIBIS()} {
		within(t, name+", "+what, run(t, f, p, smc.Options{}).LogEvidence, want, tolerance)
	}
}

func TestEveryFamilyIsNormalised(t *testing.T) {
	// The negative binomial's mass is C(y + φ − 1, y)·(φ/(μ + φ))^φ·(μ/(μ + φ))^y.
	negativeBinomial := math.Log(2.5 * 3.5 * 4.5 / 6 * math.Pow(2.5/6.5, 2.5) * (4 / 6.5) * (4 / 6.5) * (4 / 6.5))
	for _, c := range []struct {
		law     string
		y, want float64
	}{
		{"normal(x, 2)", 3, distuv.Normal{Mu: 4, Sigma: 2}.LogProb(3)},
		{"x/2", 3, distuv.Normal{Mu: 2, Sigma: 3}.LogProb(3)},
		{"lognormal(log(x), 0.3)", 3, distuv.LogNormal{Mu: math.Log(4), Sigma: 0.3}.LogProb(3)},
		{"student_t(x - 1, x, 2)", 9, distuv.StudentsT{Nu: 3, Mu: 4, Sigma: 2}.LogProb(9)},
		{"poisson(x)", 3, distuv.Poisson{Lambda: 4}.LogProb(3)},
		{"negative_binomial(x, 2.5)", 3, negativeBinomial},
		{"negative_binomial(x, 1e300)", 3, distuv.Poisson{Lambda: 4}.LogProb(3)},
		{"binomial(3*x, x/10)", 3, distuv.Binomial{N: 12, P: 0.4}.LogProb(3)},
		// Arguments that rounding has pushed just out of range.
		{"poisson(-1e-9*x)", 0, 0},
		{"negative_binomial(-1e-9*x, 2)", 0, 0},
		{"binomial(5, -1e-9*x)", 0, 0},
		{"binomial(5, 1 + 1e-9*x)", 5, 0},
	} {
		p := &smc.Problem{
			Model: equations(t, "x: 0"), Initial: initial("x: 4"), Noise: gamma.Known(9, 1),
			Observe: formulas("y: " + c.law), Data: series("y", []float64{1}, c.y),
		}
		checkLikelihood(t, c.law, p, c.want, 2e-5)
	}
}

func TestInputsEventsAndResets(t *testing.T) {
	decay := func(t float64) float64 { return math.Exp(-0.1 * t) }
	for _, c := range []struct {
		name, equations string
		problem         smc.Problem
		// states is the exact solution at t = 3, 6 and 10.
		states [3]float64
	}{
		{"a pulse inside an interval", "x: u", smc.Problem{Inputs: []smc.Input{{Name: "u", Times: []float64{0, 1, 1.5, 6}, Values: []float64{0, 2, 0, 1}}}},
			[3]float64{1, 1, 5}},
		{"a linear input", "x: u", smc.Problem{Inputs: []smc.Input{{Name: "u", Times: []float64{-2, 4, 10}, Values: []float64{-2, 4, -2}, Linear: true}}},
			[3]float64{4.5, 14, 14}},
		{"doses, one at a data time", "x: -0.1*x", smc.Problem{Events: []smc.Event{{At: []float64{6, 0, 4, 10}, Add: formulas("x: 5")}}},
			[3]float64{5 * decay(3), 5*decay(6) + 5*decay(2), 5*decay(10) + 5*decay(6) + 5*decay(4)}},
		{"set, then add", "x: 1", smc.Problem{Events: []smc.Event{{At: []float64{4}, Set: formulas("x: x/2 + t")}, {At: []float64{4}, Add: formulas("x: x")}}},
			[3]float64{3, 14, 18}},
		{"incidence", "x: 2*t", smc.Problem{Reset: []string{"x"}}, [3]float64{9, 27, 64}},
	} {
		for _, integrator := range []smc.Integrator{integrators.RK4(8), nil, integrators.Rosenbrock(1e-7, 0)} {
			for _, model := range []smc.Model{equations(t, c.equations), &wrapped{Model: equations(t, c.equations)}} {
				p := c.problem
				p.Model, p.Integrator, p.Initial, p.Noise = model, integrator, initial("x: 0"), gamma.Known(1e-6, 1)
				p.Data = series("x", []float64{3, 6, 10}, c.states[:]...)
				checkLikelihood(t, c.name, &p, -1.5*math.Log(2e-6*math.Pi), 1e-3)
			}
		}
	}
}

func TestAPulseTypedInTheEquationsIsNotSteppedOver(t *testing.T) {
	p := &smc.Problem{
		Model: equations(t, "x: ifelse(t > on, 100, 0)*(t < on + 0.01)"), Parameters: []smc.Parameter{{Name: "on", Value: 37}},
		Initial: initial("x: 0"), Noise: gamma.Known(1e-6, 1), Data: series("x", []float64{100}, 1),
	}
	checkLikelihood(t, "pulse", p, -0.5*math.Log(2e-6*math.Pi), 1e-3)
}
