package method

import (
	"context"
	"errors"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/smc"
)

const (
	leastParticles = 16
	mostParticles  = 500_000_000
	// mostBytes bounds the memory of the particles.
	mostBytes = 16 << 30
	// headroom allows for snapshots, the draws and garbage yet to be collected.
	headroom = 1.4
)

// A Method is a built-in filter as it takes a plan. Its settings have been validated.
type Method interface {
	// Check refuses a plan that the method cannot fit.
	Check(p *engine.Plan) error
	// Run checks a plan and fits it.
	Run(ctx context.Context, p *engine.Plan, options smc.Options) (*smc.Result, error)
}

// ValidateParticles checks the setting particles.
func ValidateParticles(n int) error {
	if n < leastParticles || n > mostParticles {
		return smc.Mistakef([]string{"particles"}, "particles must be between %d and the limit of %d, not %d", leastParticles, mostParticles, n)
	}
	return nil
}

// Compile checks a problem of the public API, together with a filter's settings unless those are nil.
func Compile(stated *smc.Problem, settings smc.Validator) (plan *engine.Plan, err error) {
	m, err := problem.Read(stated)
	if m != nil {
		var further error
		plan, further = engine.Compile(m, engine.Fitting)
		err = errors.Join(err, further)
	}
	if settings != nil {
		err = errors.Join(model.Under("filter", settings.Validate()), err)
	}
	if err != nil {
		return nil, err
	}
	return plan, nil
}

// CheckMemory refuses more particles, of that many columns each, than there is memory for.
func CheckMemory(particles, columns int) error {
	need := 8 * float64(particles) * float64(columns)
	if need > mostBytes {
		return smc.Mistakef([]string{"filter", "particles"}, "%d particles × %d columns would need %.0f GiB, above the memory limit of %d GiB; use fewer particles",
			particles, columns, need/(1<<30), mostBytes>>30)
	}
	if err := memory.Require(headroom * need); err != nil {
		return smc.Mistakef([]string{"filter", "particles"}, "%d particles %v; use fewer particles", particles, err)
	}
	return nil
}
