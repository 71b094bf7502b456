// Command outside is a stranger's module. It registers an integrator, a
// γ-updater and a filter of its own, and holds them against the built-in sampler.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

// midpoint takes twenty steps of the midpoint rule.
type midpoint struct{ model smc.Model }

func (midpoint) Describe() smc.Method                   { return smc.Method{Name: "midpoint", Order: 2} }
func (midpoint) Solver(m smc.Model) (smc.Solver, error) { return midpoint{m}, nil }
func (midpoint) Memory() int                            { return 0 }

func (m midpoint) Advance(ctx context.Context, from, to float64, x, theta, _ smc.Block) (int, error) {
	h, slope, half := (to-from)/20, x.Clone(), x.Clone()
	move := func(dst, at smc.Block, t, by float64) error {
		err := m.model.Derivative(ctx, slope, slices.Repeat([]float64{t}, x.Len()), at, theta)
		for j := range x {
			for i := range x[j] {
				dst[j][i] = x[j][i] + by*slope[j][i]
			}
		}
		return err
	}
	for step := range 20 {
		t := from + float64(step)*h
		if err := move(half, x, t, h/2); err != nil {
			return 0, err
		}
		if err := move(x, half, t+h/2, h); err != nil {
			return 0, err
		}
	}
	return 0, nil
}

// either says that the variance is 0.01 or 0.25, with equal odds.
type either struct{}

func logNormal(count, squares, variance float64) float64 {
	return -(count*math.Log(2*math.Pi*variance) + squares/variance) / 2
}

func (either) InitialVariance() float64 { return 1 }

func (either) Pools([]string) []smc.Pool { return []smc.Pool{{Name: "sigma2", Columns: []int{0}}} }

func (either) Draw(variance []float64, count float64, squares []float64, rng smc.Rand) {
	rng.Uniforms(variance)
	for i, u := range variance {
		variance[i] = 0.25
		if u*(1+math.Exp(logNormal(count, squares[i], 0.25)-logNormal(count, squares[i], 0.01))) < 1 {
			variance[i] = 0.01
		}
	}
}

func (either) LogMarginal(dst []float64, count float64, squares []float64) {
	for i := range dst {
		a, b := logNormal(count, squares[i], 0.01), logNormal(count, squares[i], 0.25)
		dst[i] = max(a, b) + math.Log((1+math.Exp(-math.Abs(a-b)))/2)
	}
}

// rejection keeps each prior draw with probability in proportion to its likelihood.
type rejection struct{}

func (rejection) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	const n = 200_000
	target, err := filters.NewTarget(problem)
	if err != nil {
		return nil, err
	}
	draws, logLikelihood := target.DrawPrior(n, options.Seed), make([]float64, n)
	if err := target.LogLikelihood(ctx, logLikelihood, draws); err != nil {
		return nil, err
	}
	top, sum, kept, rng := slices.Max(logLikelihood), 0.0, make(smc.Block, len(draws)), rand.New(rand.NewPCG(options.Seed, 0))
	for i, l := range logLikelihood {
		sum += math.Exp(l - top)
		if rng.Float64() < math.Exp(l-top) {
			for j := range kept {
				kept[j] = append(kept[j], draws[j][i])
			}
		}
	}
	return &smc.Result{Quantities: target.Quantities(kept), LogEvidence: top + math.Log(sum/n), Exact: true}, nil
}

func main() {
	smc.Integrators.Register("midpoint", "the midpoint rule", func() smc.Integrator { return midpoint{} })
	smc.GammaUpdaters.Register("either", "one of two variances", func() smc.GammaUpdater { return either{} })
	smc.Filters.Register("rejection", "rejection sampling", func() smc.Filter { return rejection{} })

	model, err := models.Equations([]smc.Formula{{Name: "x", Expression: "-k*x"}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	problem := &smc.Problem{
		Model: model, Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(0, 1)}}, Initial: []smc.Initial{{State: "x", Expression: "10"}},
		Data: smc.Data{Times: []float64{1, 2, 3, 4}, Series: []smc.Series{{Name: "x", Values: []float64{6.2, 3.5, 2.4, 1.2}}}},
	}
	problem.Noise, _ = smc.GammaUpdaters.New("either")
	fit := func(filter, integrator string) (smc.Summary, float64) {
		f, _ := smc.Filters.New(filter)
		problem.Integrator, _ = smc.Integrators.New(integrator)
		result, err := f.Run(context.Background(), problem, smc.Options{Seed: 1})
		if err != nil {
			log.Fatal(err)
		}
		return smc.Summarize(result.Quantity("k").Draws), result.LogEvidence
	}
	want, wantEvidence := fit("ibis", "auto")
	for _, filter := range []string{"rejection", "ibis"} {
		got, evidence := fit(filter, "midpoint")
		fmt.Printf("%s with midpoint: k = %.4f ± %.4f, log evidence %.2f\n", filter, got.Mean, got.SD, evidence)
		if !(math.Abs(got.Mean-want.Mean) < 0.2*want.SD && math.Abs(evidence-wantEvidence) < 0.3) {
			log.Fatalf("ibis with auto gives k = %.4f ± %.4f, log evidence %.2f", want.Mean, want.SD, wantEvidence)
		}
	}
}
