package sampler

import (
	"fmt"

	"github.com/smcctl/smcctl/smc"
)

// Warningf returns a warning with a formatted message.
func Warningf(code, format string, args ...any) smc.Warning {
	return smc.Warning{Code: code, Message: fmt.Sprintf(format, args...)}
}

// CheckCap takes the steps of a cloud of that many particles, and the share of those near the
// posterior that ran out of solver steps.
func CheckCap(steps []smc.Step, particles int, late float64) []smc.Warning {
	total, worst := 0, smc.Step{}
	for _, step := range steps {
		total += step.Capped
		if step.Capped > worst.Capped {
			worst = step
		}
	}
	const advice = "they were given weight zero, though they may fit the data; raise integrator.max_steps, use the integrator auto, or narrow the priors"
	switch {
	case float64(worst.Capped) > DefaultTuning().MostCappedEver*float64(particles):
		return []smc.Warning{Warningf("work-cap", "%d particles ran out of solver steps, %d of %d at t = %g; %s", total, worst.Capped, particles, worst.Time, advice)}
	case late > DefaultTuning().MostCappedLate:
		return []smc.Warning{Warningf("work-cap", "%.0f%% of the particles near the posterior ran out of solver steps; %s", 100*late, advice)}
	}
	return nil
}

// CheckDiverged takes the share of the final proposals that have no finite path.
func CheckDiverged(share float64) []smc.Warning {
	if share <= DefaultTuning().MostDiverged {
		return nil
	}
	return []smc.Warning{Warningf("paths-diverge",
		"%.0f%% of the values tried near the posterior have a path that is infinite or NaN, so the posterior may be cut off where the equations fail; look for a root, log or power of a number that reaches zero, or take smaller steps",
		100*share)}
}
