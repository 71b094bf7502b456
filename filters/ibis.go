package filters

import (
	"context"

	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/smc"
)

func init() {
	smc.Filters.Register("ibis", "iterated batch importance sampling: the exact posterior and the evidence", func() smc.Filter { return NewIBIS() })
}

// IBIS samples the exact posterior of the ODE, and needs no tuning. It scouts for the
// modes by iterated batch importance sampling (Chopin 2002) and by climbing, and then
// tempers from what it has found to the posterior, with Hamiltonian moves where needed.
// A population of groups is moved one group at a time.
type IBIS struct {
	Particles int `json:"particles" help:"number of posterior draws; the clouds that make them grow with it"`
}

// NewIBIS returns the filter with its default settings.
func NewIBIS() *IBIS { return &IBIS{Particles: 4096} }

// Validate implements [smc.Validator].
func (f *IBIS) Validate() error { return method.ValidateParticles(f.Particles) }

// Check implements [smc.Checker].
func (f *IBIS) Check(problem *smc.Problem) error { return check(method.IBIS(*f), f, problem) }

// Run implements [smc.Filter].
func (f *IBIS) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	return run(ctx, method.IBIS(*f), f, problem, options)
}
