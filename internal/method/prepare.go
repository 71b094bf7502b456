package method

import (
	"errors"

	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/memory"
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

// Defaults are the parts of a problem that names none.
func Defaults() engine.Defaults {
	return engine.Defaults{Noise: gamma.SharedPrecision(1, 1, 1), Integrator: integrators.Auto(1e-6, 0)}
}

// ValidateParticles checks the setting particles.
func ValidateParticles(n int) error {
	if n < leastParticles || n > mostParticles {
		return smc.Mistakef([]string{"particles"}, "particles must be between %d and the limit of %d, not %d", leastParticles, mostParticles, n)
	}
	return nil
}

// Compile checks a problem together with a filter's settings.
func Compile(problem *smc.Problem, settings smc.Validator) (*engine.Plan, error) {
	plan, err := engine.Compile(problem, Defaults())
	err = errors.Join(engine.Under("filter", settings.Validate()), err)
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
