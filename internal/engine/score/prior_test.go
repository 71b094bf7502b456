package score

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

func withPriors(t *testing.T, laws string) *engine.Plan {
	return compile(t, withModel(t, "x: -x; y: -y", func(p *smc.Problem) {
		p.Parameters, p.Initial = nil, []smc.Initial{{State: "x", Expression: "1"}, {State: "y", Expression: "1"}}
		for _, f := range list(laws) {
			p.Parameters = append(p.Parameters, smc.Parameter{Name: f.Name, Law: f.Expression})
		}
	}))
}

func newJoint(t *testing.T, p *engine.Plan, lanes int) *Joint {
	j, err := NewJoint(p, lanes, 0)
	if err != nil {
		t.Fatal(err)
	}
	return j
}

// The density of z must integrate to one, and put a tenth of that below a tenth of the draws.
func TestEveryPriorIsNormalisedAndMatchesItsDraws(t *testing.T) {
	const points, width, draws = 40001, 0.005, 10000
	arguments := map[int]string{1: "1.5", 2: "1.5, 2", 3: "4, 1, 2"}
	for _, d := range model.Priors() {
		for _, bounds := range []string{"", ", upper=1.8", ", lower=0.5, upper=1.7"} {
			law := d.Name + "(" + arguments[len(d.Arguments)] + bounds + ")"
			plan := withPriors(t, "a:"+law)
			z, logPrior := smc.NewBlock(1, points), make([]float64, points)
			floats.Span(z[0], -width*(points-1)/2, width*(points-1)/2)
			// A grid in asinh z reaches the tails of a Cauchy.
			for i, u := range z[0] {
				z[0][i] = math.Sinh(u / 5)
			}
			newJoint(t, plan, points).Constrain(z, logPrior)
			drawn := smc.NewBlock(1, draws)
			NewPrior(plan).DrawPrior(drawn, vec.NewStream(1))
			slices.Sort(drawn[0])
			var total, below float64
			for i, x := range z[0] {
				total += math.Exp(logPrior[i]) * math.Hypot(1, x) * width / 5
				if x < drawn[0][draws/10] {
					below = total
				}
			}
			if !(math.Abs(total-1) < 1e-4 && math.Abs(below-0.1) < 4*math.Sqrt(0.09/draws)) {
				t.Errorf("%s has the mass %.5f, and %.4f of it below the first decile of its draws", law, total, below)
			}
		}
	}
}

// With Gaussian priors the standardised values stay exactly, so only the spread's own prior changes the density.
func TestRescalingKeepsStandardisedValues(t *testing.T) {
	const n = 50
	plan := withPriors(t, "s: lognormal(0, 1); a: normal(2, s); b: lognormal(a, 3*s)")
	j := newJoint(t, plan, n)
	if spreads, dependents := j.Spreads(); !slices.Equal(spreads, []int{0}) || !slices.Equal(dependents, []int{1, 2}) {
		t.Fatalf("the spreads are %v, and their dependents %v", spreads, dependents)
	}
	z, steps, moved, columns := smc.NewBlock(3, n), smc.NewBlock(3, n), smc.NewBlock(3, n), smc.NewBlock(3, n)
	before, after, logJacobian := columns[0], columns[1], columns[2]
	vec.NewStream(1).Uniforms(z[0])
	vec.NewStream(2).Normals(z[1])
	vec.NewStream(3).Normals(z[2])
	vec.NewStream(4).Normals(steps[0])
	j.Rescale(moved, logJacobian, z, steps)
	j.Constrain(z, before)
	j.Constrain(moved, after)
	for i := range n {
		got, want := after[i]+logJacobian[i]-before[i], (z[0][i]*z[0][i]-moved[0][i]*moved[0][i])/2
		if !(math.Abs(got-want) < 1e-9) || moved[0][i] != z[0][i]+steps[0][i] {
			t.Fatalf("a step from %g to %g has the log ratio %g, want %g", z[0][i], moved[0][i], got, want)
		}
	}
}

// However an effect is written, the data see log k = log(pop) + omega·x, with x standard normal.
func TestGroupPriorFindsWhatTheDataSee(t *testing.T) {
	const pop, omega = 3.0, 0.4
	for name, perGroup := range map[string][]smc.Parameter{
		"centred":        {{Name: "k", Law: "lognormal(log(pop), omega)"}},
		"not centred":    {{Name: "e", Law: "normal(0, 1)"}, {Name: "k", Expression: "pop*exp(omega*e)"}},
		"partly centred": {{Name: "e", Law: "normal(0, omega)"}, {Name: "k", Expression: "exp(log(pop) + e)"}},
	} {
		plan := compile(t, withModel(t, "x: -k*x; y: -y", func(p *smc.Problem) {
			p.Parameters = []smc.Parameter{{Name: "pop", Prior: smc.Uniform(1, 5)}, {Name: "omega", Prior: smc.Uniform(0, 1)}}
			p.PerGroup, p.Observe = perGroup, list("x: normal(x, 1)")
			p.Initial = []smc.Initial{{State: "x", Expression: "1"}, {State: "y", Expression: "1"}}
			p.Groups = []smc.Group{{Label: "one", Data: p.Data}}
		}))
		target, g := Posterior{NewPrior(plan)}, new(graph.Graph)
		approximation := target.GroupPrior(g)
		e, err := target.NewGroupEvaluator(1, 0)
		if err != nil {
			t.Fatal(err)
		}
		columns := smc.NewBlock(len(approximation.Columns), 1)
		e.GroupPrior(0, columns, smc.Block{{pop}, {omega}})
		var values []*graph.Node
		for _, column := range columns {
			values = append(values, g.Const(column[0]))
		}
		got := g.Substitute([]*graph.Node{approximation.Origins[0], approximation.Units[0][0]}, approximation.Columns, values)
		if !target.IsPooled() || !(math.Abs(got[0].Value-math.Log(pop))+math.Abs(got[1].Value-omega) < 1e-12) {
			t.Errorf("%s: the data see %g + %g·x", name, got[0].Value, got[1].Value)
		}
	}
}
