package filters

import (
	"context"
	"errors"

	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/smc"
)

func init() {
	smc.Filters.Register("smc2", "SMC²: the exact posterior and the evidence of a model with process noise", func() smc.Filter { return NewSMC2() })
}

const mostStateParticles = 1 << 22

// SMC2 samples the exact posterior of a model with process noise, through the unbiased likelihoods of
// particle filters (Chopin, Jacob and Papaspiliopoulos 2013). Start from [NewSMC2].
type SMC2 struct {
	Particles         int `json:"particles" help:"number of posterior draws; the clouds that make them grow with it"`
	StateParticles    int `json:"state_particles" help:"size of each particle filter; 0 chooses it from the variance of the likelihood"`
	MaxStateParticles int `json:"max_state_particles" help:"the largest size that may be chosen, which bounds memory and time"`
}

// NewSMC2 returns the filter with its default settings.
func NewSMC2() *SMC2 { return &SMC2{Particles: 4096, MaxStateParticles: 4096} }

// Validate implements [smc.Validator].
func (f *SMC2) Validate() error {
	within := func(key string, n, least int) error {
		if n < least || n > mostStateParticles {
			return smc.Mistakef([]string{key}, "%s must be between %d and the limit of %d, not %d", key, least, mostStateParticles, n)
		}
		return nil
	}
	return errors.Join(method.ValidateParticles(f.Particles), within("state_particles", f.StateParticles, 0), within("max_state_particles", f.MaxStateParticles, 1))
}

// Check implements [smc.Checker].
func (f *SMC2) Check(problem *smc.Problem) error { return check(method.SMC2(*f), f, problem) }

// Run implements [smc.Filter].
func (f *SMC2) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	return run(ctx, method.SMC2(*f), f, problem, options)
}
