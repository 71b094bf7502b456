package filters

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/internal/sampler/liuwest"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

func init() {
	smc.Filters.Register("elw", "extended Liu-West filter on the relaxed ODE: approximate, and linear in the rows", func() smc.Filter { return NewELW() })
	smc.Filters.Register("bootstrap", "elw with states drawn blind from the transition: the ablation", func() smc.Filter { return (*Bootstrap)(NewELW()) })
}

const mostPasses = 100

// ELW is the extended Liu-West filter on the relaxed ODE (Lee, Lee and Dass). It
// is approximate however many particles it has, and its cost is linear in the data.
// Start from [NewELW].
type ELW struct {
	Particles int `json:"particles" help:"number of particles"`
	// Relaxation is u², for all states or for each.
	Relaxation []float64 `json:"relaxation" help:"variance u² added to the states in each interval: one number, or one per state"`
	// Shrinkage is a in the jitter θ ← aθ + (1 − a)·mean + N(0, (1 − a²)·covariance).
	// Discount δ is another way to give it, a = (3δ − 1)/2δ. With neither, a = 0.95.
	Shrinkage float64 `json:"shrinkage" help:"a in the Liu-West jitter; 1 switches it off, and 0 means 0.95"`
	Discount  float64 `json:"discount" help:"δ, in place of shrinkage: a = (3δ − 1)/2δ"`
	// Passes above one start again from the last pass's parameters, and so use the
	// data more than once.
	Passes    int    `json:"passes" help:"passes over the data; more than one uses the data again and narrows the posterior"`
	Resampler string `json:"resampler" help:"systematic, stratified, multinomial or residual"`
}

// Bootstrap is [ELW] with each state drawn from the transition before it is
// weighed, and not with the observation in view.
type Bootstrap ELW

// NewELW returns the filter with its default settings.
func NewELW() *ELW {
	return &ELW{Particles: 20000, Relaxation: []float64{liuwest.DefaultRelaxation}, Passes: 1, Resampler: "systematic"}
}

// Validate implements [smc.Validator].
func (f *ELW) Validate() error {
	mistakes := []error{method.ValidateParticles(f.Particles)}
	require := func(key string, holds bool, format string, args ...any) {
		if !holds {
			mistakes = append(mistakes, smc.Mistakef([]string{key}, format, args...))
		}
	}
	bad := func(u float64) bool { return !(u >= 0 && u <= math.MaxFloat64) }
	require("relaxation", !slices.ContainsFunc(f.Relaxation, bad), "relaxation is a variance, and must be zero or more")
	require("shrinkage", f.Shrinkage >= 0 && f.Shrinkage <= 1, "shrinkage must be above 0 and at most 1, not %g", f.Shrinkage)
	require("discount", f.Discount == 0 || f.Discount > 1.0/3 && f.Discount <= 1, "discount must be above 1/3 and at most 1, not %g", f.Discount)
	require("discount", f.Discount == 0 || f.Shrinkage == 0, "shrinkage and discount set the same thing; give only one")
	require("passes", f.Passes >= 1 && f.Passes <= mostPasses, "passes must be between 1 and %d, not %d", mostPasses, f.Passes)
	require("resampler", slices.Contains(smc.Resamplers.Names(), f.Resampler), "unknown resampler %q%s", f.Resampler, spell.Hint(f.Resampler, smc.Resamplers.Names()))
	return errors.Join(mistakes...)
}

// Check implements [smc.Checker].
func (f *ELW) Check(problem *smc.Problem) error {
	return check(liuwest.ELW(liuwest.Settings(*f)), f, problem)
}

// Run implements [smc.Filter].
func (f *ELW) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	return run(ctx, liuwest.ELW(liuwest.Settings(*f)), f, problem, options)
}

// Validate implements [smc.Validator].
func (f *Bootstrap) Validate() error { return (*ELW)(f).Validate() }

// Check implements [smc.Checker].
func (f *Bootstrap) Check(problem *smc.Problem) error { return (*ELW)(f).Check(problem) }

// Run implements [smc.Filter].
func (f *Bootstrap) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	return run(ctx, liuwest.Bootstrap(liuwest.Settings(*f)), f, problem, options)
}
