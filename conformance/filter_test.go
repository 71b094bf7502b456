package conformance

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/smc"
)

// An importance sampler is a filter as a third party might write one, from the
// interfaces of package smc alone.
type importance struct {
	fault string
	exact bool
}

func (f importance) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	const n = 4000
	seed, prior := options.Seed, problem.Parameters[0].Prior
	switch f.fault {
	case "unseeded":
		seed = rand.Uint64()
	case "seeds by thread":
		seed += 100 * uint64(options.Threads)
	case "flat prior":
		prior = smc.Uniform(0.5, 1.5)
	case "edits the data":
		defer clear(problem.Data.Series[0].Values)
	case "edits the parameters":
		problem.Parameters[0].Value++
	}
	r := random{rand.New(rand.NewPCG(seed, 0))}
	x, theta := smc.NewBlock(1, n), smc.NewBlock(1, n)
	for i := range n {
		theta[0][i] = prior.Quantile((float64(i) + r.Float64()) / n)
	}
	weights, err := f.logLikelihoods(ctx, problem, x, theta)
	if err != nil {
		return nil, err
	}
	total := floats.LogSumExp(weights)
	for i := range weights {
		weights[i] = math.Exp(weights[i] - total)
	}
	parents, draws := make([]int32, n), make([]float64, n)
	systematic("").Resample(parents, weights, r)
	for i, parent := range parents {
		draws[i] = theta[0][parent]
	}
	result := &smc.Result{Quantities: []smc.Quantity{{Name: "rate", Draws: draws}}, LogEvidence: total - math.Log(n), Exact: f.exact}
	switch f.fault {
	case "returns the prior":
		copy(draws, theta[0])
	case "collapses":
		copy(draws, slices.Repeat(draws[n/2:n/2+1], n))
	case "slightly off":
		floats.AddConst(0.15*driftAnswer().sd, draws)
	case "sums the weights":
		result.LogEvidence = total
	case "evidence slightly off":
		result.LogEvidence += 0.3
	case "empty":
		result.Quantities = nil
	case "NaN draw":
		draws[7] = math.NaN()
	}
	return result, nil
}

func (f importance) logLikelihoods(ctx context.Context, problem *smc.Problem, x, theta smc.Block) ([]float64, error) {
	solver, err := problem.Integrator.Solver(problem.Model)
	if err != nil {
		return nil, err
	}
	memory, squares := smc.NewBlock(solver.Memory(), x.Len()), make([]float64, x.Len())
	from, count := problem.T0, 0.0
	for k, to := range problem.Data.Times {
		if ctx.Err() != nil && f.fault == "own error" {
			return nil, errors.New("stopped")
		}
		if ctx.Err() != nil && f.fault != "deaf" && f.fault != "slow to stop" {
			return nil, ctx.Err()
		}
		if _, err := solver.Advance(context.WithoutCancel(ctx), from, to, x, theta, memory); err != nil {
			return nil, err
		}
		from = to
		if y := problem.Data.Series[0].Values[k]; !math.IsNaN(y) {
			count++
			for i, v := range x[0] {
				squares[i] += (y - v) * (y - v)
			}
		}
	}
	logs := make([]float64, x.Len())
	problem.Noise.LogMarginal(logs, count, squares)
	if f.fault == "deaf" {
		return logs, nil
	}
	return logs, ctx.Err()
}

func TestFilter(t *testing.T) {
	for filter, check := range map[importance]string{
		{"none", true}: "", {"slightly off", false}: "", {"evidence slightly off", false}: "",
		{"empty", true}: "result", {"NaN draw", true}: "result",
		{"returns the prior", false}: "posterior", {"collapses", false}: "posterior",
		{"slightly off", true}: "posterior", {"flat prior", true}: "posterior",
		{"sums the weights", false}: "evidence", {"evidence slightly off", true}: "evidence",
		{"edits the data", true}: "inputs untouched", {"edits the parameters", true}: "inputs untouched",
		{"unseeded", true}: "reproducibility", {"seeds by thread", true}: "reproducibility",
		{"deaf", true}: "cancellation", {"own error", true}: "cancellation", {"slow to stop", true}: "cancellation",
	} {
		t.Run(filter.fault, func(t *testing.T) { expect(t, Filter(t.Context(), filter), check) })
	}
}

// The Kalman recursion is held against quadrature of prior × likelihood.
func TestDriftAnswer(t *testing.T) {
	const h = 1e-4
	var mass, first, second float64
	for rate := -1.0; rate < 3; rate += h {
		logDensity := smc.Normal(driftPriorMean, driftPriorSD).LogDensity(rate)
		for i, y := range driftValues() {
			if !math.IsNaN(y) {
				logDensity += smc.Normal(rate*float64(i+1), math.Sqrt(driftVariance)).LogDensity(y)
			}
		}
		w := h * math.Exp(logDensity)
		mass, first, second = mass+w, first+w*rate, second+w*rate*rate
	}
	mean, got := first/mass, driftAnswer()
	want := []float64{mean, math.Sqrt(second/mass - mean*mean), math.Log(mass)}
	if !floats.EqualApprox([]float64{got.mean, got.sd, got.logEvidence}, want, 1e-8) {
		t.Errorf("got %v, want %v", got, want)
	}
}
