package study

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/smc"
)

// distorted is ibis with a fault: each draw is moved by Shift posterior sds, and
// its distance from the mean multiplied by Scale. It panics if Scale is negative.
type distorted struct {
	Shift float64 `json:"shift"`
	Scale float64 `json:"scale"`
}

func (f *distorted) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	if f.Scale < 0 {
		panic("a negative scale")
	}
	result, err := (&filters.IBIS{Particles: 256}).Run(ctx, problem, options)
	if err != nil {
		return nil, err
	}
	for _, q := range result.Quantities {
		s := smc.Summarize(q.Draws)
		for i, x := range q.Draws {
			q.Draws[i] = s.Mean + f.Scale*(x-s.Mean) + f.Shift*s.SD
		}
	}
	return result, nil
}

// censoring is ibis for an assay that cannot measure below 3.
type censoring struct{}

func (*censoring) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	p, s := *problem, problem.Data.Series[0]
	s.Values, s.Censored = slices.Clone(s.Values), make([]int8, len(s.Values))
	for i, y := range s.Values {
		if y < 3 {
			s.Values[i], s.Censored[i] = 3, -1
		}
	}
	p.Data.Series = []smc.Series{s}
	return (&filters.IBIS{Particles: 512}).Run(ctx, &p, options)
}

func TestMain(m *testing.M) {
	smc.Filters.Register("distorted", "ibis with a fault", func() smc.Filter { return &distorted{Scale: 1} })
	smc.Filters.Register("censoring", "ibis on censored data", func() smc.Filter { return new(censoring) })
	os.Exit(m.Run())
}

const decay = `
model: {equations: {x: -k*x}}
t0: 0
parameters: {k: "uniform(0.1, 1)"}
initial: {x: "normal(10, 2)"}
noise: {name: shared-precision, shape: 4, rate: 1}
simulate: {times: {from: 0.5, to: 4, step: 0.5}}
filter: {name: ibis, particles: 512}
`

const outbreak = `
model: {equations: {S: -beta*S*I/500, I: beta*S*I/500 - gamma*I}}
t0: 0
parameters: {beta: "lognormal(0.4, 0.25)", gamma: "gamma(10, 25)"}
initial: {S: 495, I: 5}
observe: {ill: "negative_binomial(I, 20)"}
derived: {R0: beta/gamma}
simulate: {times: {from: 1, to: 10, step: 1}}
filter: {name: ibis, particles: 512}
`

const predation = `
model: lotka-volterra
t0: 0
parameters: {alpha: "normal(0.6, 0.1, lower=0)", beta: 0.03, gamma: "loguniform(0.5, 1.2)", delta: 0.025, sigma: "uniform(0.05, 0.3)"}
initial: {hare: 30, lynx: 5}
observe: {hare: "lognormal(log(hare), sigma)", lynx: "lognormal(log(lynx), sigma)"}
simulate: {times: {from: 1, to: 6, step: 1}}
filter: {name: ibis, particles: 512}
`

// About half of its cells are below the limit.
const assay = `
model: {equations: {x: -k*x}}
t0: 0
parameters: {k: "uniform(0.1, 1)", sigma: "uniform(0.1, 0.4)"}
initial: {x: "normal(10, 2, lower=0)"}
observe: {y: "lognormal(log(x), sigma)"}
simulate: {times: {from: 0.5, to: 5, step: 0.5}}
filter: censoring
`

// The spread is below a tenth of what one flask can tell in a quarter of the data sets.
const flasks = `
model: {equations: {x: -k*x}}
t0: 0
parameters: {typical: "lognormal(-1, 0.5)", spread: "gamma(0.5, 4)", sigma: "uniform(0.1, 0.4)"}
per_group: {k: "lognormal(log(typical), spread)"}
initial: {x: 10}
observe: {y: "lognormal(log(x), sigma)"}
simulate: {times: [1, 2, 4], groups: 6}
filter: {name: ibis, particles: 512}
`

const growth = `
model: {equations: {x: (rate - x/capacity)*x}}
t0: 0
parameters: {capacity: "lognormal(5, 1)", tau: "uniform(0.03, 0.1)"}
inputs: {rate: {times: {from: 0, to: 21, step: 1}, first: "normal(0.5, 0.1)", next: "normal(previous, tau)"}}
initial: {x: 10}
observe: {y: "lognormal(log(x), 0.1)"}
simulate: {times: {from: 1, to: 22, step: 1}}
integrator: rk4
filter: {name: ibis, particles: 512}
`

const diffusion = `
model: {equations: {x: k*(2 - x)}, diffusion: {x: s*sqrt(abs(x))}}
t0: 0
parameters: {k: "uniform(0.1, 2)", s: "uniform(0.1, 0.5)"}
initial: {x: 8}
observe: {y: "normal(x, 0.3)"}
simulate: {times: {from: 0.5, to: 5, step: 0.5}}
integrator: {substeps: 4}
filter: {particles: 256}
`

const jumps = `
model: {reactions: {"-> x": a, "x ->": k*x}}
t0: 0
parameters: {k: "uniform(0.1, 2)", a: "uniform(1, 3)"}
initial: {x: 15}
observe: {y: "poisson(3*x + 0.5)"}
simulate: {times: {from: 0.5, to: 3, step: 0.5}}
integrator: gillespie
filter: {particles: 256}
`

func TestExactSamplersAreCalibrated(t *testing.T) {
	for _, c := range []struct {
		name, runFile, quantity string
		priorSD                 float64
	}{
		{"decay", decay, "k", 0.26}, {"outbreak", outbreak, "beta", 0.39}, {"predation", predation, "alpha", 0.1},
		{"censored", assay, "k", 0.26}, {"hierarchy", flasks, "typical", 0.22}, {"24 unknowns", growth, "capacity", 321},
		{"diffusion", diffusion, "k", 0.55}, {"jumps", jumps, "k", 0.55},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, _ := carryOut(t, t.TempDir(), Definition{RunFile: runFile(t, c.runFile), Datasets: 200, FromPrior: true}, 0)
			r := s.Results[0]
			t.Log(r.footnote())
			if r.Failed > 0 || r.Calibration == nil || !r.Calibration.Passed || warns(s, "miscalibrated") {
				t.Errorf("%s%s", s.table(r), r.footnote())
			}
			// The prior itself has uniform ranks, so the data must be seen to count.
			if q := r.Parameters[0]; q.Name != c.quantity || !(float64(q.SD) < c.priorSD/2) {
				t.Errorf("the sd of %s is %g, and the prior's %g", q.Name, q.SD, c.priorSD)
			}
		})
	}
}

func TestABiasedSamplerIsNot(t *testing.T) {
	s, _ := carryOut(t, t.TempDir(), Definition{
		RunFile: runFile(t, decay), Datasets: 200, FromPrior: true,
		Vary: []string{"filter={name: distorted, shift: 0.35},{name: distorted, scale: 0.7},{name: distorted, scale: 1.5}"},
	}, 0)
	for _, r := range s.Results {
		t.Log(r.Setting, r.footnote())
		if r.Calibration == nil || r.Calibration.Passed || !warns(s, "miscalibrated") {
			t.Errorf("%v was not caught: %s", r.Setting, r.footnote())
		}
	}
}

func TestADataCentredPriorIsNotTested(t *testing.T) {
	d := Definition{RunFile: runFile(t, line), Datasets: leastRanks, FromPrior: true}
	d.Overrides.Set = []string{"initial="}
	_, err := NewPlan(t.Context(), d)
	requireMistake(t, err, "centred on the data")

	d.Overrides.Set = append(d.Overrides.Set, "simulate.truth.x=2")
	s, _ := carryOut(t, t.TempDir(), d, 0)
	r := s.Results[0]
	if k, x := r.Parameters[0], r.Parameters[1]; r.Calibration != nil || !warns(s, "not-a-calibration-test") || finite(k.Truth) || finite(k.Ranks.P) || x.Truth != 2 || x.Ranks != nil {
		t.Errorf("got %+v with %v", r, s.Warnings)
	}
}

func TestUniformRanksGiveUniformPValues(t *testing.T) {
	const trials = 20000
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{leastRanks, 200} {
		ranks, below := make([]float64, n), map[float64]float64{0.01: 0, 0.1: 0, 0.5: 0}
		for range trials {
			for i := range ranks {
				// Draws that tie with the truth must not spoil it.
				ranks[i] = rank(float64(rng.IntN(2)), []float64{float64(rng.IntN(2)), float64(rng.IntN(2)), math.NaN()}, rng.Float64())
			}
			p := uniformity(ranks)
			for level := range below {
				if p < level {
					below[level] += 1.0 / trials
				}
			}
		}
		for level, share := range below {
			if math.Abs(share-level) > 0.003+0.05*level {
				t.Errorf("with %d ranks, p < %g in a share %g of trials", n, level, share)
			}
		}
	}
}
