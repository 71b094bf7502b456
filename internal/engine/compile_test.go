package engine_test

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

func compile(p *smc.Problem) (*engine.Plan, error) {
	m, err := problem.Read(p)
	plan, further := engine.Compile(m, engine.Fitting)
	return plan, errors.Join(err, further)
}

func named(name, expression string) []smc.Formula {
	return []smc.Formula{{Name: name, Expression: expression}}
}

func decay(t *testing.T) *smc.Problem {
	model, err := models.Equations(slices.Concat(named("x", "-loss"), named("y", "loss")), named("loss", "rate*x"))
	if err != nil {
		t.Fatal(err)
	}
	return &smc.Problem{
		Model: model, Parameters: []smc.Parameter{{Name: "rate", Prior: smc.Uniform(0, 1)}}, Initial: []smc.Initial{{State: "y", Expression: "10 - x"}},
		Data: smc.Data{Times: []float64{1, 2}, Series: []smc.Series{{Name: "x", Values: []float64{2.5, -1}}}},
	}
}

func TestMistakesNameTheirPlaceAndCause(t *testing.T) {
	for want, spoil := range map[string]func(*smc.Problem){
		`model.let.loss: unknown name "rate": it is no parameter, state, input or let; did you mean "rates"?`: func(p *smc.Problem) { p.Parameters[0].Name = "rates" },
		"parameters.x: x is already a state":               func(p *smc.Problem) { p.Parameters = append(p.Parameters, smc.Parameter{Name: "x"}) },
		"parameters.t: the name t is reserved":             func(p *smc.Problem) { p.Parameters = append(p.Parameters, smc.Parameter{Name: "t"}) },
		"parameters.sigma2: sigma2 is a parameter, and":    func(p *smc.Problem) { p.Parameters = append(p.Parameters, smc.Parameter{Name: "sigma2"}) },
		"parameters.rate: uniform(1, 0) needs lo < hi":     func(p *smc.Problem) { p.Parameters[0].Prior = smc.Uniform(1, 0) },
		"initial.y: the state y needs a starting value":    func(p *smc.Problem) { p.Initial = nil },
		"initial.y: y depends on itself":                   func(p *smc.Problem) { p.Initial[0].Expression = "y + 1" },
		"initial.y: the starting value of y comes to":      func(p *smc.Problem) { p.Initial[0].Expression = "1/0" },
		`observe.x: unknown family or function "poison"`:   func(p *smc.Problem) { p.Observe = named("x", "poison(x)") },
		"observe.x: normal takes the arguments (mean, sd)": func(p *smc.Problem) { p.Observe = named("x", "normal(x)") },
		`observe.z: the data have no column "z"`:           func(p *smc.Problem) { p.Observe = named("z", "x") },
		"data: no column is observed: the columns are [w]": func(p *smc.Problem) { p.Data.Series[0].Name = "w" },
		"data: the times must be finite and in order":      func(p *smc.Problem) { p.Data.Times[1] = 0 },
		"data.x.0: x = 2.5 at t = 1 lies before t0":        func(p *smc.Problem) { p.T0 = 1.5 },
		"derived.d: x is a state, which cannot be used":    func(p *smc.Problem) { p.Derived = named("d", "loss") },
		`reset: the model has no state "X"; did you mean`:  func(p *smc.Problem) { p.Reset = []string{"X"} },
		"events.0.at: the event at t = -1 lies before t0":  func(p *smc.Problem) { p.Events = []smc.Event{{At: []float64{-1}, Add: named("x", "1")}} },
		`events.0.set.x: unknown name "dose"`:              func(p *smc.Problem) { p.Events = []smc.Event{{At: []float64{1}, Set: named("x", "dose")}} },
		"inputs.u: the input u has no value from t0 = 0 to": func(p *smc.Problem) {
			p.Inputs, p.Initial[0].Expression = []smc.Input{{Name: "u", Times: []float64{1}, Values: []float64{1}}}, "u"
		},
		"inputs.u: the linear input u has no value from t = 1.5 to 2": func(p *smc.Problem) {
			p.Inputs = []smc.Input{{Name: "u", Times: []float64{0, 1.5}, Values: []float64{1, 1}, Linear: true}}
		},
		"data.x.1: x = -1 at t = 2 is not positive": func(p *smc.Problem) {
			p.Observe, p.Initial = named("x", "lognormal(log(x), 1)"), append(p.Initial, smc.Initial{State: "x", Expression: "1"})
		},
	} {
		p := decay(t)
		spoil(p)
		if _, err := compile(p); err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v\nwant only %s", err, want)
		}
	}
}

func TestSimulatedFamiliesHaveTheirMoments(t *testing.T) {
	const n = 40000
	for law, want := range map[string][2]float64{
		"x": {6, 0.25}, "normal(y, 3)": {4, 9}, "lognormal(0, 0.5)": {math.Exp(0.125), (math.Exp(0.25) - 1) * math.Exp(0.25)}, "student_t(10, x, 2)": {6, 5},
		"laplace(x, 2)": {6, 8}, "poisson(x)": {6, 6}, "poisson(100*x)": {600, 600}, "negative_binomial(x, 3)": {6, 18}, "binomial(x, 0.25)": {1.5, 1.125}, "binomial(1000, 0.3)": {300, 210},
	} {
		p := decay(t)
		p.Observe, p.Initial = named("seen", law), append(p.Initial, smc.Initial{State: "x", Expression: "12"})
		truth := map[string]float64{"rate": math.Ln2, "sigma2": 0.25}
		if law != "x" {
			delete(truth, "sigma2")
		}
		m, _ := problem.Read(p)
		m, _, err := predict.Simulate(t.Context(), m, slices.Repeat([]float64{1}, n), truth, false, 1)
		if err != nil {
			t.Fatal(err)
		}
		if mean, variance := stat.MeanVariance(m.Groups[0].Data.Series[0].Values, nil); math.Abs(mean-want[0]) > 4*math.Sqrt(want[1]/n) || math.Abs(variance/want[1]-1) > 0.06 {
			t.Errorf("%s has mean %.4g and variance %.4g, want %.4g", law, mean, variance, want)
		}
	}
}

func TestNothingChangesAModel(t *testing.T) {
	read := func() *model.Model {
		p := decay(t)
		p.PerGroup, p.Events = []smc.Parameter{{Name: "dose", Prior: smc.Uniform(1, 2)}}, []smc.Event{{At: []float64{1.5}, Add: named("x", "dose*u")}}
		p.Initial = append(p.Initial, smc.Initial{State: "x", Prior: smc.Normal(3, 1)})
		p.Inputs = []smc.Input{{Name: "u", Times: []float64{0, 1}, First: "normal(0, 1)", Next: "normal(previous, 1)"}}
		p.Groups = []smc.Group{{Label: "a", Data: decay(t).Data}, {Label: "b", Data: p.Data}}
		m, err := problem.Read(p)
		if err != nil {
			t.Fatal(err)
		}
		return m
	}
	m := read()
	plan, err := engine.Compile(m, engine.Fitting)
	if err != nil {
		t.Fatal(err)
	}
	_, solveErr := predict.Solve(t.Context(), plan, []float64{3}, false, map[string]float64{"rate": 2}, []*expr.Tree{expr.Named("x")})
	_, _, err = predict.Simulate(t.Context(), m, nil, map[string]float64{"x": 1}, true, 1)
	if err = errors.Join(solveErr, err); err != nil {
		t.Fatal(err)
	}
	// A prior holds functions, which cannot be compared.
	describe := func(m *model.Model) string {
		text, err := json.Marshal(m)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	if got, want := describe(m), describe(read()); got != want {
		t.Errorf("the model became\n%s\nfrom\n%s", got, want)
	}
}
