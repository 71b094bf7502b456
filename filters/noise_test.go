package filters_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

func randomModel(t testing.TB, equations, diffusion, reactions string) smc.Model {
	t.Helper()
	var parts [3][]smc.Formula
	for i, text := range []string{equations, diffusion, reactions} {
		if text != "" {
			parts[i] = formulas(text)
		}
	}
	model, err := models.Random(parts[0], nil, parts[1], parts[2])
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func smc2(particles int) *filters.SMC2 {
	f := filters.NewSMC2()
	f.Particles = particles
	return f
}

// A smoother is the exact filter and smoother of x ← a·x + N(0, q) from x = 3, seen with the variance r.
type smoother struct {
	logLikelihood    float64
	means, variances []float64
}

func newSmoother(y []float64, a, q, r float64) (k smoother) {
	mean, variance := 3.0, 0.0
	for _, value := range y {
		mean, variance = a*mean, a*a*variance+q
		if !math.IsNaN(value) {
			k.logLikelihood += distuv.Normal{Mu: mean, Sigma: math.Sqrt(variance + r)}.LogProb(value)
			mean, variance = mean+variance/(variance+r)*(value-mean), variance*r/(variance+r)
		}
		k.means, k.variances = append(k.means, mean), append(k.variances, variance)
	}
	for i := len(y) - 2; i >= 0; i-- {
		ahead := a*a*k.variances[i] + q
		gain := a * k.variances[i] / ahead
		k.means[i], k.variances[i] = k.means[i]+gain*(k.means[i+1]-a*k.means[i]), k.variances[i]+gain*gain*(k.variances[i+1]-ahead)
	}
	return k
}

// A linearCase has the rate k and the noise s, from which step gives a and q.
type linearCase struct {
	*smc.Problem
	step func(k, s float64) (a, q float64)
}

func linearCases(t testing.TB, rows int) map[string]linearCase {
	base := func(model smc.Model, change func(*smc.Problem)) *smc.Problem {
		p := with(&smc.Problem{Model: model, Initial: initial("x: 3"), Noise: gamma.Known(0.09, 1),
			Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(0, 1)}, {Name: "s", Prior: smc.Uniform(0.1, 1.5)}}}, change)
		simulated(t, p, grid(1, rows), map[string]float64{"k": 0.3, "s": 0.6}).Data.Series[0].Values[rows/2] = nan
		return p
	}
	relaxed := func(k, s float64) (a, q float64) { return math.Exp(-k), s * s }
	return map[string]linearCase{
		"relaxed": {base(equations(t, "x: -k*x"), func(p *smc.Problem) { p.Relaxation = formulas(": s^2") }), relaxed},
		"relaxed, with no look ahead": {base(equations(t, "x: -k*x"), func(p *smc.Problem) {
			p.Relaxation, p.Observe = formulas("x: s^2"), formulas("x: max(x, -99)")
		}), relaxed},
		"diffusion": {base(randomModel(t, "x: -k*x", "x: s", ""), func(p *smc.Problem) { p.Integrator = integrators.EulerMaruyama(8) }),
			func(k, s float64) (a, q float64) {
				shrink := 1 - k/8
				return math.Pow(shrink, 8), s * s / 8 * (1 - math.Pow(shrink, 16)) / (1 - shrink*shrink)
			}},
	}
}

// exact returns the log evidence, and the mean and sd of k, s, each smoothed state, and the state two steps on.
func (c linearCase) exact() (logEvidence float64, means, sds []float64) {
	const points = 80
	y, total := c.Data.Series[0].Values, 0.0
	means, sds = make([]float64, len(y)+4), make([]float64, len(y)+4)
	for i := range points * points {
		k, s := (float64(i/points)+0.5)/points, 0.1+1.4*(float64(i%points)+0.5)/points
		a, q := c.step(k, s)
		filter := newSmoother(append(slices.Clone(y), nan, nan), a, q, 0.09)
		weight, variances := math.Exp(filter.logLikelihood), append([]float64{0, 0}, filter.variances...)
		for j, mean := range append([]float64{k, s}, filter.means...) {
			means[j], sds[j] = means[j]+weight*mean, sds[j]+weight*(mean*mean+variances[j])
		}
		total += weight
	}
	for j := range means {
		means[j] /= total
		sds[j] = math.Sqrt(sds[j]/total - means[j]*means[j])
	}
	return math.Log(total / points / points), means, sds
}

func TestSMC2MatchesAKalmanFilter(t *testing.T) {
	skipIfShort(t)
	const rows = 24
	for name, c := range linearCases(t, rows) {
		logEvidence, means, sds := c.exact()
		r := run(t, filters.NewSMC2(), c.Problem, smc.Options{Seed: 1, Bands: true})
		ahead, err := filters.Forecast(t.Context(), c.Problem, r, []float64{rows + 1, rows + 2}, 1)
		if err != nil || len(r.Warnings) > 0 || r.Fit.Filtered {
			t.Fatal(name, err, r.Warnings)
		}
		within(t, name+": log evidence", r.LogEvidence, logEvidence, 4*r.LogEvidenceError)
		for j, got := range slices.Concat([]smc.Summary{summary(r, "k"), summary(r, "s")}, r.Fit.States[0].At, ahead.States[0].At) {
			within(t, fmt.Sprint(name, ": mean ", j), got.Mean, means[j], 0.2*sds[j])
			within(t, fmt.Sprint(name, ": sd ", j), got.SD, sds[j], 0.15*sds[j])
		}
		// With the jitter off, the Liu-West filters are plain particle filters of the same model.
		for _, f := range []smc.Filter{elw(100_000, noJitter), (*filters.Bootstrap)(elw(100_000, noJitter))} {
			within(t, fmt.Sprintf("%s: log evidence of %T", name, f), run(t, f, c.Problem, smc.Options{Seed: 1}).LogEvidence, logEvidence, 0.5)
		}
	}
}

func noJitter(f *filters.ELW) { f.Shrinkage = 1 }

// The answer is exact with filters far too small, and the errors are honest.
func TestSMC2IsExactWithSmallFilters(t *testing.T) {
	skipIfShort(t)
	c, f := linearCases(t, 8)["relaxed, with no look ahead"], smc2(1024)
	logEvidence, means, _ := c.exact()
	f.StateParticles = 16
	var scores [2][]float64
	for seed := range uint64(60) {
		r := run(t, f, c.Problem, smc.Options{Seed: seed})
		scores[0] = append(scores[0], (r.LogEvidence-logEvidence)/r.LogEvidenceError)
		scores[1] = append(scores[1], (summary(r, "s").Mean-means[1])/r.Quantity("s").MeanError)
	}
	for _, score := range scores {
		mean, sd := stat.MeanStdDev(score, nil)
		within(t, "mean error, in reported errors", mean, 0, 0.6)
		within(t, "log of the spread, in reported errors", math.Log(sd), 0, math.Log(1.5))
	}
}

// births is a count that grows at the rate 2 and dies at the rate k each, from 4.
func births(t testing.TB, integrator smc.Integrator) *smc.Problem {
	return &smc.Problem{
		Model: randomModel(t, "", "", "-> x: 2; x ->: k*x"), Integrator: integrator, Initial: initial("x: 4"), Parameters: []smc.Parameter{{Name: "k", Value: 0.5}},
		Observe: formulas("y: binomial(x, 0.6)"), Data: series("y", grid(1, 6), 3, 1, nan, 4, 0, 2),
	}
}

func TestAJumpProcessMatchesItsMasterEquation(t *testing.T) {
	const most = 50
	for name, c := range map[string]struct {
		events []smc.Event
		// after is where a jump to a count leads.
		after func(x int) int
	}{
		"plain":  {nil, func(x int) int { return x }},
		"culled": {[]smc.Event{{When: "x >= 7", Set: formulas("x: 1"), ObservedAfter: true}}, func(x int) int { return x - min(x/7, 1)*(x-1) }},
	} {
		p, generator := with(births(t, integrators.Gillespie()), func(p *smc.Problem) { p.Events = c.events }), mat.NewDense(most, most, nil)
		for x := range most - 1 {
			for to, rate := range map[int]float64{x + 1: 2, max(x-1, 0): 0.5 * float64(x)} {
				generator.Set(c.after(to), x, generator.At(c.after(to), x)+rate)
				generator.Set(x, x, generator.At(x, x)-rate)
			}
		}
		generator.Exp(mat.DenseCopyOf(generator))
		law := mat.NewVecDense(most, nil)
		law.SetVec(4, 1)
		for _, y := range p.Data.Series[0].Values {
			law.MulVec(generator, mat.VecDenseCopyOf(law))
			for x := 0; x < most && y == y; x++ {
				law.SetVec(x, law.AtVec(x)*distuv.Binomial{N: float64(x), P: 0.6}.Prob(y))
			}
		}
		r := run(t, filters.NewSMC2(), p, smc.Options{Seed: 1})
		within(t, name+": log-likelihood", r.LogEvidence, math.Log(mat.Sum(law)), 4*r.LogEvidenceError)
		if r.LogEvidenceError > 0.03 || len(r.Warnings) > 0 {
			t.Errorf("%s: an error of %g, and %v", name, r.LogEvidenceError, r.Warnings)
		}
	}
}

// Each model ends, at t = 2, with a known mean and variance of x.
func TestRandomPathsTakeInputsEventsAndResets(t *testing.T) {
	step := []smc.Input{{Name: "u", Times: []float64{0, 0.3}, Values: []float64{1, 5}}}
	ramp := []smc.Input{{Name: "u", Times: []float64{0, 2}, Values: []float64{0, 6}, Linear: true}}
	exact, multinomial, steps := integrators.Gillespie(), integrators.EulerMultinomial(200), integrators.EulerMaruyama(200)
	for name, c := range map[string]struct {
		smc.Problem
		mean, variance float64
	}{
		"an input":          {smc.Problem{Model: randomModel(t, "", "", "-> x: u"), Integrator: exact, Inputs: step}, 8.8, 8.8},
		"a switch":          {smc.Problem{Model: randomModel(t, "", "", "-> x: 400*(t > a)*(t < a + 0.01)"), Integrator: exact}, 4, 4},
		"a ramp":            {smc.Problem{Model: randomModel(t, "", "", "-> x: u"), Integrator: multinomial, Inputs: ramp}, 6, 6},
		"a reset":           {smc.Problem{Model: randomModel(t, "", "", "-> 2 x: 3"), Integrator: multinomial, Reset: []string{"x"}}, 6, 12},
		"a dose":            {smc.Problem{Model: randomModel(t, "", "", "x ->: x"), Integrator: multinomial, Events: []smc.Event{{At: []float64{1}, Add: formulas("x: 20")}}}, 20 / math.E, 20 / math.E * (1 - 1/math.E)},
		"a flow beside":     {smc.Problem{Model: randomModel(t, "y: 3", "", "-> x: y"), Integrator: multinomial, Initial: initial("y: 0")}, 6, 6},
		"a switching noise": {smc.Problem{Model: randomModel(t, "x: 0", "x: 3*(t > a)", ""), Integrator: steps}, 0, 9 * 1.5},
		"an infusion":       {smc.Problem{Model: randomModel(t, "x: 0", "x: u", ""), Integrator: steps, Inputs: step, Events: []smc.Event{{At: []float64{0.5}, Over: "1", Add: formulas("x: 7")}}}, 7, 42.8},
		"a condition":       {smc.Problem{Model: randomModel(t, "x: 0; y: 1", "x: 2", ""), Integrator: steps, Initial: initial("y: 0"), Events: []smc.Event{{When: "y > 1.25", Set: formulas("x: 1")}}}, 1, 3},
	} {
		const n = 8192
		p := &c.Problem
		p.Parameters, p.Initial, p.Observe, p.Data = []smc.Parameter{{Name: "a", Value: 0.5}}, append(p.Initial, initial("x: 0")...), formulas("z: normal(x, 1)"), series("z", []float64{1, 2}, 0, 0)
		target, err := filters.NewTarget(p)
		if err != nil {
			t.Fatal(name, err)
		}
		w, _ := target.NewWorker()
		paths := w.NewPaths(n)
		if err := errors.Join(w.Start(paths, nil), w.Advance(t.Context(), 0, paths, nil)); err == nil || w.LogLikelihood(t.Context(), make([]float64, 1), nil) == nil {
			t.Errorf("%s: a filter that knows nothing of process noise was not refused", name)
		}
		w.Seed(1)
		if err := errors.Join(w.Advance(t.Context(), 0, paths, nil), w.Advance(t.Context(), 1, paths, nil)); err != nil {
			t.Fatal(name, err)
		}
		mean, variance := stat.MeanVariance(paths[slices.Index(p.Model.Describe().States, "x")], nil)
		within(t, name+": mean", mean, c.mean, 5*math.Sqrt(c.variance/n))
		within(t, name+": variance", variance, c.variance, 0.08*c.variance)
	}
}

func TestWhatCannotBeSimulatedIsRefused(t *testing.T) {
	reactions := func(text string) func(*smc.Problem) {
		return func(p *smc.Problem) { p.Model = randomModel(t, "", "", text) }
	}
	exact, multinomial := integrators.Gillespie(), integrators.EulerMultinomial(2)
	for want, p := range map[string]*smc.Problem{
		"only one of one state":  with(births(t, multinomial), reactions("2 x ->: k*x")),
		"by whole numbers":       with(births(t, exact), reactions("-> 0.5 x: k")),
		"changes smoothly":       with(births(t, exact), reactions("-> x: k*(2 + sin(t))")),
		"needs model.reactions":  with(births(t, exact), func(p *smc.Problem) { p.Model = equations(t, "x: -k*x") }),
		"needs model.diffusion":  births(t, integrators.EulerMaruyama(2)),
		"leave out the model's":  with(births(t, nil), func(p *smc.Problem) { p.Model = randomModel(t, "x: -k*x", "x: 1", "") }),
		"as a reaction too":      with(births(t, multinomial), func(p *smc.Problem) { p.Model = randomModel(t, "x: 1", "", "x ->: k*x") }),
		"cannot start at 2.5":    with(births(t, exact), func(p *smc.Problem) { p.Initial = initial("x: 2.5") }),
		"this prior is not":      with(births(t, multinomial), func(p *smc.Problem) { p.Initial = []smc.Initial{{State: "x", Prior: smc.Uniform(1, 5)}} }),
		"x is a count, and an":   with(births(t, multinomial), func(p *smc.Problem) { p.Events = []smc.Event{{At: []float64{1.5}, Add: formulas("x: k")}} }),
		"make it a fraction":     with(births(t, multinomial), func(p *smc.Problem) { p.Relaxation = formulas(": 1") }),
		"have no steady state":   with(births(t, multinomial), func(p *smc.Problem) { p.Equilibrate = &smc.Equilibrium{} }),
		"must be zero or more":   with(births(t, nil), func(p *smc.Problem) { p.Relaxation = formulas(": -k") }),
		"y = 400":                with(births(t, multinomial), func(p *smc.Problem) { p.Data.Series[0].Values[1] = 400 }),
		"cannot be fitted to gr": with(births(t, multinomial), func(p *smc.Problem) { p.Groups, p.Data = []smc.Group{{Label: "a", Data: p.Data}}, smc.Data{} }),
	} {
		f := smc2(64)
		f.MaxStateParticles = 64
		if _, err := f.Run(t.Context(), p, smc.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
	if err := filters.NewIBIS().Check(births(t, exact)); err == nil || !strings.Contains(err.Error(), "smc2") {
		t.Errorf("ibis: %v", err)
	}
}

func TestWarningsOfProcessNoise(t *testing.T) {
	skipIfShort(t)
	outlier := linearCases(t, 12)["relaxed, with no look ahead"].Problem
	outlier.Data.Series[0].Values[8] = 12
	coarse := with(births(t, integrators.EulerMultinomial(200)), func(p *smc.Problem) { p.Model = randomModel(t, "", "", "x -> 2 x: k*x") })
	coarse.Initial = initial("x: 400")
	simulated(t, coarse, grid(1, 6), nil)
	coarse.Integrator, coarse.Parameters[0].Prior = integrators.EulerMultinomial(1), smc.Uniform(0, 1)
	for _, c := range []struct {
		code, words string
		*smc.Problem
	}{{"noisy-likelihood", "t = 9", outlier}, {"poor-fit", "t = 9", outlier}, {"step-too-large", "substeps", coarse}} {
		f := smc2(512)
		f.MaxStateParticles = 256
		if r := run(t, f, c.Problem, smc.Options{}); !slices.ContainsFunc(r.Warnings, func(w smc.Warning) bool { return w.Code == c.code && strings.Contains(w.Message, c.words) }) {
			t.Errorf("want %s with %q, got %v", c.code, c.words, r.Warnings)
		}
	}
}

func TestProcessNoiseRepeatsAndResumes(t *testing.T) {
	p := with(births(t, integrators.Gillespie()), func(p *smc.Problem) { p.Parameters[0].Prior = smc.Uniform(0.1, 2) })
	for name, f := range map[string]smc.Filter{"smc2": smc2(301), "elw": elw(1301)} {
		var saved []*smc.Snapshot
		want := run(t, f, p, smc.Options{Threads: 1, SaveEvery: 1, Save: func(s *smc.Snapshot) error {
			saved = append(saved, clone(s))
			return nil
		}})
		if !identical(want, run(t, f, p, smc.Options{Threads: 3, Bands: true})) || identical(want, run(t, f, p, smc.Options{Seed: 1})) || len(saved) < 5 {
			t.Errorf("%s depends on its threads, or not on its seed, or saved only %d times", name, len(saved))
		}
		for i, snapshot := range append(saved, run(t, f, firstRows(p, 4), smc.Options{}).Snapshot) {
			if !identical(want, run(t, f, p, smc.Options{Resume: snapshot})) {
				t.Errorf("%s differs when resumed from snapshot %d", name, i)
			}
		}
	}
}
