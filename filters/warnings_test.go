package filters_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

func decay(t *testing.T, prior *smc.Prior, variance float64) *smc.Problem {
	return simulated(t, &smc.Problem{
		Model: equations(t, "x: -k*x"), Initial: initial("x: 10"), Noise: gamma.Known(variance, 1),
		Parameters: []smc.Parameter{{Name: "k", Prior: prior}},
	}, grid(0.5, 10), map[string]float64{"k": 0.8})
}

func with(p *smc.Problem, change func(*smc.Problem)) *smc.Problem {
	change(p)
	return p
}

func TestSoundRunsHaveNoWarnings(t *testing.T) {
	skipIfShort(t)
	for _, p := range []*smc.Problem{neuron(t, 100), decay(t, smc.Uniform(0, 5), 0.1)} {
		for name, f := range map[string]smc.Filter{"elw": elw(10000, twoPasses), "ibis": &filters.IBIS{Particles: 2048}} {
			if r := run(t, f, p, smc.Options{}); len(r.Warnings) > 0 {
				t.Errorf("%s: %v", name, r.Warnings)
			}
		}
	}
}

func TestWarnings(t *testing.T) {
	skipIfShort(t)
	ibis, wide := &filters.IBIS{Particles: 1024}, smc.Uniform(0, 5)
	coarse := with(decay(t, wide, 0.01), func(p *smc.Problem) { p.Integrator = integrators.Euler(1) })
	coarse.Model = equations(t, "x: -k*x + 0.5*x*sin(3*t)")
	for _, c := range []struct {
		code    string
		filter  smc.Filter
		problem *smc.Problem
	}{
		{"step-too-large", ibis, cooling(t, integrators.RK4(1))},
		{"step-too-large", elw(2000), coarse},
		{"tolerance-too-loose", ibis, with(decay(t, wide, 1e-11), func(p *smc.Problem) { p.Integrator = integrators.Dopri5(1e-2, 0) })},
		{"prior-bound", ibis, decay(t, smc.Uniform(0, 0.7), 0.1)},
		{"prior-bound", ibis, decay(t, smc.LogUniform(0.9, 100), 0.1)},
		{"ess-collapse", elw(2000), with(decay(t, wide, 0.1), func(p *smc.Problem) { p.Data.Series[0].Values[4] = 500 })},
		{"islands-disagree", &filters.IBIS{Particles: 16}, decay(t, wide, 0.1)},
		{"work-cap", ibis, with(decay(t, smc.LogUniform(0.1, 1e7), 0.1), func(p *smc.Problem) {
			p.Model, p.Integrator = equations(t, "x: k*(cos(t) - x)"), integrators.Dopri5(1e-6, 0)
		})},
		{"paths-diverge", ibis, with(decay(t, wide, 0.1), func(p *smc.Problem) { p.Model = equations(t, "x: -k*x + 1e-9*log(k - 0.8)") })},
		{"noise-prior", ibis, with(decay(t, wide, 1e-6), func(p *smc.Problem) { p.Noise = nil })},
		{"noise-prior", elw(2000), with(decay(t, wide, 1e-6), func(p *smc.Problem) { p.Noise = nil })},
		{"noise-prior", elw(2000), with(decay(t, wide, 1e10), func(p *smc.Problem) { p.Noise, p.Initial = nil, nil })},
		{"not-finite", ibis, with(decay(t, wide, 0.1), func(p *smc.Problem) { p.Derived = formulas("odd: log(-k)") })},
		{"unused-parameter", ibis, with(decay(t, wide, 0.1), func(p *smc.Problem) { p.Parameters = append(p.Parameters, smc.Parameter{Name: "K"}) })},
		{"long-first-window", ibis, with(decay(t, wide, 0.1), func(p *smc.Problem) { p.Reset, p.T0 = []string{"x"}, -5 })},
	} {
		if r := run(t, c.filter, c.problem, smc.Options{}); !slices.Contains(codes(r), c.code) {
			t.Errorf("%T: want %s, got %v", c.filter, c.code, r.Warnings)
		}
	}
}

// The first row all but rules out the mode that the second one favours.
func TestALateModeIsFoundOrWarnedOf(t *testing.T) {
	skipIfShort(t)
	p := &smc.Problem{
		Model: equations(t, "x: 0"), Initial: initial("x: 0"), Parameters: []smc.Parameter{{Name: "k", Prior: smc.Normal(0, 1)}},
		Observe: formulas("y: normal(ifelse(t < 2, k, 30*(k < 4)), 1)"), Data: series("y", grid(1, 2), 0, 0), Integrator: integrators.Euler(1),
	}
	for seed := range uint64(20) {
		r := run(t, &filters.IBIS{Particles: 20000}, p, smc.Options{Seed: seed})
		if k := summary(r, "k").Q05; k < 4 && !slices.Contains(codes(r), "missed-mode") {
			t.Errorf("seed %d: k reaches down to %.2f, with the warnings %v", seed, k, codes(r))
		}
	}
}

func TestDivergedParticlesAreCounted(t *testing.T) {
	// x = 1/(1 − kt) is infinite by t = 1 for half of the prior.
	p := &smc.Problem{
		Model: equations(t, "x: k*x^2"), Initial: initial("x: 1"), Noise: gamma.Known(0.01, 1), Data: series("x", []float64{1}, 2),
		Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(0, 2)}},
	}
	for name, f := range allFilters(4000) {
		r := run(t, f, p, smc.Options{})
		// The steps of ibis are those of its scout.
		n := map[bool]float64{true: 512, false: 4000}[name == "ibis"]
		within(t, name+": diverged", float64(r.Steps[0].Diverged), n/2, 4*math.Sqrt(n/4))
		within(t, name+": k", summary(r, "k").Mean, 0.496, 0.006)
	}
}

type panicky struct{ smc.Model }

func (panicky) Derivative(context.Context, smc.Block, []float64, smc.Block, smc.Block) error {
	panic("out of order")
}

func TestFailuresSayWhereAndWhy(t *testing.T) {
	for name, f := range allFilters(600) {
		p := &smc.Problem{
			Model: equations(t, "x: -k*x"), Initial: initial("x: 0.5"), Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(0, 1)}},
			Observe: formulas("fine: normal(x, 1); hits: binomial(10, x); later: normal(x, 1)"),
			Data: smc.Data{Times: []float64{1, 2}, Series: []smc.Series{
				{Name: "fine", Values: []float64{0, 0}}, {Name: "hits", Values: []float64{3, 11}}, {Name: "later", Values: []float64{0, 0}},
			}},
		}
		var e *smc.Extinction
		if _, err := f.Run(t.Context(), p, smc.Options{}); !errors.As(err, &e) || *e != (smc.Extinction{Time: 2, Series: "hits", Value: 11}) {
			t.Errorf("%s: %v", name, err)
		}
		p.Model = equations(t, "x: sqrt(-k)")
		if _, err := f.Run(t.Context(), p, smc.Options{}); !errors.As(err, &e) || *e != (smc.Extinction{Time: 1}) {
			t.Errorf("%s: %v", name, err)
		}
		p.Model = panicky{p.Model}
		if _, err := f.Run(t.Context(), p, smc.Options{}); err == nil || !strings.Contains(err.Error(), "out of order") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
