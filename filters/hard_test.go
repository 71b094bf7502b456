package filters_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

// changingRate is x′ = rate, a random walk with that many values, seen twice for each.
func changingRate(t testing.TB, values int) *smc.Problem {
	return simulated(t, &smc.Problem{
		Model: equations(t, "x: rate"), Initial: initial("x: 0"), Noise: gamma.Known(0.04, 1), Integrator: integrators.Euler(1),
		Inputs: []smc.Input{{Name: "rate", Times: append([]float64{0}, grid(1, values-1)...), First: "normal(0, 1)", Next: "normal(previous, 0.3)"}},
	}, grid(0.5, 2*values), nil)
}

func TestAnEstimatedInputMatchesItsClosedForm(t *testing.T) {
	skipIfShort(t)
	for _, values := range []int{6, 40} {
		// A regression on the walk's steps, each of which adds to the rate from its time on.
		p, design, prior := changingRate(t, values), mat.NewDense(2*values, values, nil), slices.Repeat([]float64{0.09}, values)
		design.Apply(func(i, j int, _ float64) float64 { return max(p.Data.Times[i]-float64(j), 0) }, design)
		prior[0] = 1
		want, r := regress(design, p.Data.Series[0].Values, prior, 0.04), run(t, filters.NewIBIS(), p, smc.Options{Seed: 1})
		within(t, "log evidence", r.LogEvidence, -(float64(2*values)*math.Log(2*math.Pi)+want.logDeterminant+want.distance)/2, 0.02+4*r.LogEvidenceError)
		before := make([]float64, 4096)
		for j, q := range r.Quantities[:values] {
			for i, rate := range q.Draws {
				before[i] = rate - before[i]
			}
			mean, sd := stat.MeanStdDev(before, nil)
			within(t, "mean step to "+q.Name, mean, want.mean[j], 0.1*sd)
			within(t, "sd of the step to "+q.Name, sd/math.Sqrt(want.variance[j]), 1, 0.07)
			copy(before, q.Draws)
		}
		if len(r.Warnings) > 0 || r.LogEvidenceError > 0.1 {
			t.Errorf("%d values: an error of %g, and %v", values, r.LogEvidenceError, r.Warnings)
		}
	}
}

// Twelve curved ridges at once are beyond a mixture, and so test the Hamiltonian moves. With
// a ~ N(0, 1) and b ~ N(a²/2, ½²), b has the mean ½ and the variance ¾.
func TestCurvedRidgesInManyDimensions(t *testing.T) {
	skipIfShort(t)
	p := &smc.Problem{Model: equations(t, "x: 0"), Initial: initial("x: 0"), Noise: gamma.Known(1/(2*math.Pi), 1), Data: series("x", []float64{1}, 0)}
	for k := range 12 {
		p.Parameters = append(p.Parameters, smc.Parameter{Name: fmt.Sprint("a", k), Prior: smc.Normal(0, 1)}, smc.Parameter{Name: fmt.Sprint("b", k), Law: fmt.Sprintf("normal(a%d^2/2, 0.5)", k)})
		p.Derived = append(p.Derived, smc.Formula{Name: fmt.Sprint("twice", k), Expression: fmt.Sprint("2*b", k)})
	}
	r := run(t, filters.NewIBIS(), p, smc.Options{Seed: 1})
	var all []float64
	for k := range 12 {
		within(t, "mean of b", summary(r, fmt.Sprint("b", k)).Mean, 0.5, 0.1)
		all = append(all, r.Quantity(fmt.Sprint("b", k)).Draws...)
	}
	within(t, "variance of b", stat.Variance(all, nil), 0.75, 0.06)
	within(t, "log evidence", r.LogEvidence, 0, 0.02+4*r.LogEvidenceError)
}

// onAGrid integrates a posterior of one unknown with a flat prior and normal noise, between two values.
func onAGrid(p *smc.Problem, path func(k, t float64) float64, variance, from, to float64) (logEvidence, mean, sd, best, highest float64) {
	const points = 40_000
	ks, weights := make([]float64, points), make([]float64, points)
	for i := range ks {
		ks[i] = from + (to-from)*(float64(i)+0.5)/points
		for row, at := range p.Data.Times {
			weights[i] -= (math.Pow(p.Data.Series[0].Values[row]-path(ks[i], at), 2)/variance + math.Log(2*math.Pi*variance)) / 2
		}
	}
	highest = slices.Max(weights)
	best, total := ks[slices.Index(weights, highest)], 0.0
	for i := range weights {
		weights[i] = math.Exp(weights[i] - highest)
		total += weights[i]
	}
	mean, variance = stat.PopMeanVariance(ks, weights)
	return highest + math.Log(total*(to-from)/points) + p.Parameters[0].Prior.LogDensity(best), mean, math.Sqrt(variance), best, highest
}

func TestANarrowModeInAWidePriorIsFound(t *testing.T) {
	skipIfShort(t)
	slow, wave := decay(t, smc.Uniform(0, 1e5), 0.1), simulated(t, &smc.Problem{
		Model: equations(t, "x: v; v: -k^2*x"), Initial: initial("x: 1; v: 0"), Observe: formulas("y: x"), Noise: gamma.Known(0.1, 1),
		Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(0, 6)}},
	}, grid(0.5, 300), map[string]float64{"k": 2.3})
	for _, c := range []struct {
		problem  *smc.Problem
		path     func(k, t float64) float64
		from, to float64
	}{{slow, func(k, t float64) float64 { return 10 * math.Exp(-k*t) }, 0, 2}, {wave, func(k, t float64) float64 { return math.Cos(k * t) }, 2.28, 2.32}} {
		logEvidence, mean, sd, best, highest := onAGrid(c.problem, c.path, 0.1, c.from, c.to)
		for seed := range uint64(5) {
			r := run(t, filters.NewIBIS(), c.problem, smc.Options{Seed: seed})
			within(t, "mean", summary(r, "k").Mean, mean, 0.1*sd)
			within(t, "sd", summary(r, "k").SD, sd, 0.07*sd)
			within(t, "log evidence", r.LogEvidence, logEvidence, 0.05)
			within(t, "best fit", r.BestFit.Values[0], best, 0.02*sd)
			within(t, "highest log-likelihood", r.BestFit.LogLikelihood, highest, 1e-3)
			if len(r.Warnings) > 0 {
				t.Error(r.Warnings)
			}
		}
	}
}

// The data see only k², so the prior alone sets the shares.
func TestSeparateModesAreReportedWithTheirShares(t *testing.T) {
	p := with(decay(t, smc.Normal(0.7, 1), 0.01), func(p *smc.Problem) { p.Model = equations(t, "x: -k^2*x") })
	r := run(t, filters.NewIBIS(), p, smc.Options{Seed: 1})
	if !slices.Equal(codes(r), []string{"several-modes"}) || len(r.Modes) != 2 {
		t.Fatalf("%d modes, and %v", len(r.Modes), r.Warnings)
	}
	root := math.Sqrt(0.8)
	within(t, "larger share", r.Modes[0].Share, 1/(1+math.Exp(-2*0.7*root)), 0.03)
	within(t, "its place", r.Modes[0].Quantities[0].Mean, root, 0.02)
	within(t, "the other's place", r.Modes[1].Quantities[0].Mean, -root, 0.02)
}

// A line meets two points exactly, so the posterior narrows without end as the sd falls.
func TestTheNeckOfAFunnelGetsItsShare(t *testing.T) {
	skipIfShort(t)
	y := []float64{1, 2.5}
	p := &smc.Problem{
		Model: equations(t, "x: k"), Initial: initial("x: start"), Observe: formulas("y: normal(x, s)"), Data: series("y", grid(1, 2), y...),
		Parameters: []smc.Parameter{{Name: "k", Prior: smc.Normal(0, 3)}, {Name: "start", Prior: smc.Normal(0, 3)}, {Name: "s", Prior: smc.Exponential(0.5)}},
	}
	var total, neck float64
	for s := 0.005; s < 40; s += 0.01 {
		given := regress(mat.NewDense(2, 2, []float64{1, 1, 2, 1}), y, []float64{9, 9}, s*s)
		total += 0.01 * 0.5 * math.Exp(-0.5*s-(given.logDeterminant+given.distance)/2) / (2 * math.Pi)
		if s < 0.2 {
			neck = total
		}
	}
	for seed := range uint64(20) {
		r := run(t, filters.NewIBIS(), p, smc.Options{Seed: seed})
		share := stat.CDF(0.2, stat.Empirical, slices.Sorted(slices.Values(r.Quantity("s").Draws)), nil)
		within(t, "share of the neck", share, neck/total, 0.04)
		within(t, "log evidence", r.LogEvidence, math.Log(total), 0.04)
	}
}

func TestReportedErrorsAreHonest(t *testing.T) {
	skipIfShort(t)
	const seeds = 100
	groups := population(t, 5, 3, smc.Parameter{Name: "tau", Prior: smc.Exponential(1)}, map[string]float64{"mu": 1, "slope": 0.3, "tau": 0.5})
	for name, p := range map[string]*smc.Problem{"neuron": neuron(t, 40), "walk": changingRate(t, 10), "groups": groups} {
		estimates, errors, warned := smc.NewBlock(4, seeds), smc.NewBlock(4, seeds), 0
		for seed := range seeds {
			r := run(t, &filters.IBIS{Particles: 512}, p, smc.Options{Seed: uint64(seed), Threads: 1})
			for j, q := range r.Quantities[:3] {
				estimates[j][seed], errors[j][seed] = stat.Mean(q.Draws, nil), q.MeanError
			}
			estimates[3][seed], errors[3][seed] = r.LogEvidence, r.LogEvidenceError
			if slices.Contains(codes(r), "missed-mode") || slices.Contains(codes(r), "moves-stalled") {
				warned++
			}
		}
		for j := range estimates {
			ratio := stat.StdDev(estimates[j], nil) / stat.Mean(errors[j], nil)
			within(t, fmt.Sprint(name, ": log of the spread over the reported error, of estimate ", j), math.Log(ratio), 0, math.Log(1.5))
		}
		if warned > 0 {
			t.Errorf("%s: %d runs warned", name, warned)
		}
	}
}
