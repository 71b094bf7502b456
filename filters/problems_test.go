package filters_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

var nan = math.NaN()

// formulas reads "x: -k*x; y: x".
func formulas(text string) (list []smc.Formula) {
	for item := range strings.SplitSeq(text, ";") {
		name, expression, _ := strings.Cut(item, ":")
		list = append(list, smc.Formula{Name: strings.TrimSpace(name), Expression: expression})
	}
	return list
}

func equations(t testing.TB, text string) smc.Model {
	t.Helper()
	model, err := models.Equations(formulas(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func initial(text string) (list []smc.Initial) {
	for _, f := range formulas(text) {
		list = append(list, smc.Initial{State: f.Name, Expression: f.Expression})
	}
	return list
}

func series(name string, times []float64, values ...float64) smc.Data {
	return smc.Data{Times: times, Series: []smc.Series{{Name: name, Values: values}}}
}

func grid(step float64, n int) (times []float64) {
	for i := range n {
		times = append(times, step*float64(i+1))
	}
	return times
}

func simulated(t testing.TB, p *smc.Problem, times []float64, truth map[string]float64) *smc.Problem {
	t.Helper()
	m, err := problem.Read(p)
	if err == nil {
		m, _, err = predict.Simulate(context.Background(), m, times, truth, false, 1)
	}
	if err != nil {
		t.Fatal(err)
	}
	withData := problem.Export(m)
	p.Data, p.Groups = withData.Data, withData.Groups
	return p
}

// neuron is the paper's FitzHugh-Nagumo problem, with that many rows.
func neuron(t testing.TB, rows int) *smc.Problem {
	model, _ := smc.Models.New("fitzhugh-nagumo")
	return simulated(t, &smc.Problem{
		Model: model, Integrator: integrators.RK4(2),
		Parameters: []smc.Parameter{{Name: "a", Prior: smc.Uniform(-0.8, 0.8)}, {Name: "b", Prior: smc.Uniform(-0.8, 0.8)}, {Name: "c", Prior: smc.Uniform(0, 8)}},
	}, grid(0.2, rows), map[string]float64{"a": 0.2, "b": 0.2, "c": 3, "V": -1, "R": 1, "sigma2": 0.25})
}

// cooling is the paper's other problem.
func cooling(t testing.TB, integrator smc.Integrator) *smc.Problem {
	model, _ := smc.Models.New("newton-cooling")
	return simulated(t, &smc.Problem{
		Model: model, Integrator: integrator,
		Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(-100, 0)}, {Name: "ambient", Prior: smc.Uniform(50, 150)}},
	}, grid(0.15, 100), map[string]float64{"k": -0.5, "ambient": 80, "T": 20, "sigma2": 25})
}

func firstRows(p *smc.Problem, n int) *smc.Problem {
	cut := *p
	cut.Data = smc.Data{Times: p.Data.Times[:n]}
	for _, s := range p.Data.Series {
		cut.Data.Series = append(cut.Data.Series, smc.Series{Name: s.Name, Values: s.Values[:n]})
	}
	return &cut
}

func elw(particles int, change ...func(*filters.ELW)) *filters.ELW {
	f := filters.NewELW()
	f.Particles = particles
	for _, c := range change {
		c(f)
	}
	return f
}

func relaxation(u ...float64) func(*filters.ELW) { return func(f *filters.ELW) { f.Relaxation = u } }
func twoPasses(f *filters.ELW)                   { f.Passes = 2 }

func allFilters(particles int) map[string]smc.Filter {
	return map[string]smc.Filter{
		"elw": elw(particles), "bootstrap": (*filters.Bootstrap)(elw(particles)), "ibis": &filters.IBIS{Particles: particles},
	}
}

func run(t testing.TB, f smc.Filter, p *smc.Problem, options smc.Options) *smc.Result {
	t.Helper()
	result, err := f.Run(context.Background(), p, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// skipIfShort spares the race detector and emulators the tests that run for seconds.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it is long")
	}
}

func summary(r *smc.Result, name string) smc.Summary { return smc.Summarize(r.Quantity(name).Draws) }

func codes(r *smc.Result) (list []string) {
	for _, w := range r.Warnings {
		list = append(list, w.Code)
	}
	return list
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

func identical(a, b *smc.Result) bool {
	return a.LogEvidence == b.LogEvidence && slices.Equal(a.Steps, b.Steps) && slices.Equal(a.Warnings, b.Warnings) &&
		slices.EqualFunc(a.Quantities, b.Quantities, func(x, y smc.Quantity) bool { return slices.Equal(x.Draws, y.Draws) })
}
