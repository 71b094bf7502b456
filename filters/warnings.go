package filters

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

func warningf(code, format string, args ...any) smc.Warning {
	return smc.Warning{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Capped particles may have mattered if they were a large share of the cloud at
// any time, or even a small one of what was near the posterior.
const mostCappedEver, mostCappedLate = 0.1, 0.01

// checkCap takes the share of particles near the posterior that ran out of steps.
func (r *run) checkCap(late float64) []smc.Warning {
	total, worst := 0, smc.Step{}
	for _, step := range r.steps {
		if total += step.Capped; step.Capped > worst.Capped {
			worst = step
		}
	}
	const advice = "they were given weight zero, though they may fit the data; raise integrator.max_steps, use the integrator auto, or narrow the priors"
	switch {
	case float64(worst.Capped) > mostCappedEver*float64(r.particles):
		return []smc.Warning{warningf("work-cap", "%d particles ran out of solver steps, %d of %d at t = %g; %s", total, worst.Capped, r.particles, worst.Time, advice)}
	case late > mostCappedLate:
		return []smc.Warning{warningf("work-cap", "%.0f%% of the particles near the posterior ran out of solver steps; %s", 100*late, advice)}
	}
	return nil
}

// The cloud has collapsed if fewer particles than this, or than a tenth of it, carry its weight.
const leastESS = 30

func (r *run) checkESS(advice string) []smc.Warning {
	worst := slices.MinFunc(r.steps, func(a, b smc.Step) int { return cmp.Compare(a.ESS, b.ESS) })
	if worst.ESS >= min(leastESS, float64(r.particles)/10) {
		return nil
	}
	return []smc.Warning{warningf("ess-collapse",
		"the effective sample size fell to %.3g of %d at t = %g, so the result rests on a few particles and may change with the seed; %s",
		worst.ESS, r.particles, worst.Time, advice)}
}
