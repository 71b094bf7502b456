package score

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

func list(text string) (formulas []smc.Formula) {
	for entry := range strings.SplitSeq(text, ";") {
		name, expression, _ := strings.Cut(entry, ":")
		formulas = append(formulas, smc.Formula{Name: strings.TrimSpace(name), Expression: strings.TrimSpace(expression)})
	}
	return formulas
}

func withModel(t *testing.T, equations string, change func(*smc.Problem)) *smc.Problem {
	model, err := models.Equations(list(equations), nil)
	if err != nil {
		t.Fatal(err)
	}
	p := &smc.Problem{
		Model: model, Integrator: integrators.Auto(1e-9, 0), Initial: []smc.Initial{{State: "y", Expression: "2*b"}},
		Parameters: []smc.Parameter{{Name: "a", Prior: smc.Uniform(0.5, 1)}, {Name: "b", Law: "lognormal(log(a), 0.2)"}},
		Data:       smc.Data{Times: []float64{0.5, 1, 2, 2, 3.5}, Series: []smc.Series{{Name: "x", Values: []float64{2, 3, 1, 2, 1}}, {Name: "z", Values: []float64{1, 4, 2, 0, 3}}}},
		Noise:      gamma.SharedPrecision(20, 2, 1),
	}
	change(p)
	return p
}

func compile(t *testing.T, p *smc.Problem) *engine.Plan {
	m, err := problem.Read(p)
	if err != nil {
		t.Fatal(err)
	}
	plan, err := engine.Compile(m, engine.Fitting)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// chain returns the equations of n states that pass y on, stiffly.
func chain(n int) (equations string) {
	for i := range n - 1 {
		equations += fmt.Sprintf("; s%d: 1e4*a*(s%d - s%[1]d^1.01)", i, i+1)
	}
	return equations + fmt.Sprintf("; s%d: 1e4*(y - s%[1]d)", n-1)
}

func TestGradientsMatchDifferences(t *testing.T) {
	const predation = "x: a*x - b*x*y/3; y: x*y/4 - sqrt(a)*y"
	fixedStart := func(p *smc.Problem) {
		p.Initial = append(p.Initial, smc.Initial{State: "x", Law: "normal(a + 1, 0.2, lower=0)"})
	}
	for name, p := range map[string]*smc.Problem{
		"conjugate noise":   withModel(t, predation, func(*smc.Problem) {}),
		"fixed steps":       withModel(t, predation, func(p *smc.Problem) { p.Integrator = integrators.RK4(3) }),
		"an outside solver": withModel(t, "x: a*y - b*x; y: -a*y", func(p *smc.Problem) { p.Integrator = new(outsideEuler) }),
		"an outside solver, in pieces": withModel(t, "x: a*y - b*x; y: -a*y", func(p *smc.Problem) {
			p.Integrator, p.Events = new(outsideEuler), []smc.Event{{At: []float64{0.2}, Over: "1.5", Add: list("x: 3*a")}}
		}),
		"linear, and partly too stiff for one step": withModel(t, "x: 900*a*(y - x); y: b - y", func(*smc.Problem) {}),
		"linear, across all tiers":                  withModel(t, "x: 10^(20*(a - 0.6))*(y - x); y: b - y", func(*smc.Problem) {}),
		"stiff and sparse": withModel(t, "x: s0 - b*x; y: -a*y"+chain(40), func(p *smc.Problem) {
			for i := range 40 {
				p.Initial = append(p.Initial, smc.Initial{State: fmt.Sprint("s", i), Expression: "1"})
			}
		}),
		"stiff": withModel(t, "x: 1e5*a*(y - x); y: -b*y^1.5", func(*smc.Problem) {}),
		"families": withModel(t, predation, func(p *smc.Problem) {
			fixedStart(p)
			p.Observe, p.Data.Series[0].Censored = list("x: lognormal(log(x), b); z: negative_binomial(y, 3/a)"), []int8{0, -1, 0, 1, 0}
		}),
		"events and resets": withModel(t, predation, func(p *smc.Problem) {
			p.Events = []smc.Event{{At: []float64{0.7, 2}, Add: list("y: a*x")}, {At: []float64{1}, Set: list("x: b"), ObservedAfter: true}}
			p.Reset = []string{"y"}
		}),
		"infusions and corners": withModel(t, "x: a*(mod(t, 1) < 0.3)*u - b*x; y: x - y", func(p *smc.Problem) {
			p.Events, p.Inputs = []smc.Event{{At: []float64{0.2}, Over: "1.5", Add: list("x: 3*a")}}, []smc.Input{{Name: "u", Times: []float64{0, 4}, Values: []float64{1, 3}, Linear: true}}
		}),
		"estimated inputs": withModel(t, "x: u*y - b*x; y: v - a*y", func(p *smc.Problem) {
			p.Inputs = []smc.Input{
				{Name: "u", Times: []float64{0, 1.5, 3}, First: "normal(1, 0.3)", Next: "normal(previous, a*sqrt(gap)/4)"},
				{Name: "v", Times: []float64{0, 2.5, 4}, First: "gamma(9, 9)", Next: "lognormal(log(previous), 0.2)", Linear: true},
			}
			p.Observe = list("x: x; z: poisson(v*y)")
		}),
		"equilibrium": withModel(t, "x: a*y - b*x^2; y: 3*a - y", func(p *smc.Problem) {
			fixedStart(p)
			p.Equilibrate = &smc.Equilibrium{Held: list("a: b/2")}
		}),
		"a steady state in mid-course": withModel(t, "x: a*y - b*x^2; y: 3*a*u - y", func(p *smc.Problem) {
			fixedStart(p)
			p.Inputs = []smc.Input{{Name: "u", Times: []float64{0}, Values: []float64{1}}}
			p.Events = []smc.Event{{At: []float64{0.7}, Equilibrate: &smc.Equilibrium{Held: list("u: 2")}}}
		}),
		"groups": withModel(t, "x: a*y - r*x; y: -c*w*y", func(p *smc.Problem) {
			p.Covariates, p.PerGroup = []string{"w"}, []smc.Parameter{{Name: "c", Law: "lognormal(log(a*w), b/3)"}, {Name: "r", Expression: "c + b"}}
			p.Groups = []smc.Group{{Label: "one", Data: p.Data, Covariates: []float64{1}}, {Label: "two", T0: 0.3, Data: p.Data, Covariates: []float64{2}}}
			p.Data = smc.Data{}
		}),
	} {
		plan := compile(t, p)
		const n, step = 21, 1e-4
		j, err := NewJoint(plan, n, 0)
		if err != nil || j.GradientCost() == 0 {
			t.Fatal(name, "has no gradient", err)
		}
		z, gradient, d := smc.NewBlock(plan.Unknowns(), n), smc.NewBlock(plan.Unknowns(), n), density.NewValues(n)
		NewPrior(plan).DrawPrior(z, vec.NewStream(1))
		z[0][3] = math.NaN() // which must not spoil the others
		for _, objective := range []density.Objective{density.Posterior, density.Likelihood} {
			at := func(k int, shift float64) []float64 {
				moved := z.Clone()
				vec.Shift(moved[k], moved[k], shift)
				if err := j.Evaluate(t.Context(), moved, density.Span{Steps: len(plan.Times)}, d); err != nil {
					t.Fatal(err)
				}
				if objective == density.Likelihood {
					j.Profile(d.Whole)
					return slices.Clone(d.Whole)
				}
				return floats.AddTo(make([]float64, n), d.Prior, d.Whole)
			}
			if err := j.Gradient(t.Context(), objective, z, len(plan.Times), d, gradient); err != nil {
				t.Fatal(err)
			}
			for k := range z {
				above, below := at(k, step), at(k, -step)
				for i := range n {
					if want := (above[i] - below[i]) / (2 * step); i != 3 && !(math.Abs(gradient[k][i]-want) <= 1e-3*(1+math.Abs(want))) {
						t.Fatalf("%s, objective %d: the derivative by %s is %g, want %g", name, objective, plan.Free[plan.FreeIndex(k)].Name, gradient[k][i], want)
					}
				}
			}
		}
	}
}

func TestJumpsThatParametersMoveHaveNoGradient(t *testing.T) {
	for name, p := range map[string]*smc.Problem{
		"a corner":    withModel(t, "x: (t > a) - b*x; y: x", func(*smc.Problem) {}),
		"a time":      withModel(t, "x: -b*x; y: x", func(p *smc.Problem) { p.Events = []smc.Event{{AtExpressions: []string{"a"}, Add: list("x: 1")}} }),
		"a condition": withModel(t, "x: -b*x; y: x", func(p *smc.Problem) { p.Events = []smc.Event{{When: "x < a", Add: list("x: 1")}} }),
	} {
		if hasGradient(compile(t, p)) {
			t.Errorf("%s has a gradient", name)
		}
	}
}
