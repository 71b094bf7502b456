package ibis

import (
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// warnings takes the exact stage's diagnostics, the share of the evidence that the search left out, and the scout's record.
func (t Tuning) warnings(d tempered.Diagnostics, leftOut float64, steps []smc.Step) []smc.Warning {
	warnings := slices.Concat(sampler.CheckCap(steps, t.Search.Particles, d.Capped), sampler.CheckDiverged(d.Diverged))
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, sampler.Warningf(code, format, args...))
	}
	const advice = "use more particles, or priors that start nearer the best fit, and compare seeds"
	switch {
	case d.Excess > t.MostExcess:
		warn("missed-mode", "a trial move found values that fit far better than the draws do, by enough to raise the log evidence by %.0f, so the posterior lies elsewhere; %s", d.Excess, advice)
	case d.Gap > t.MostGap:
		warn("missed-mode", "two estimates of the log evidence differ by %.1f beyond their errors, so the sampler found a mode late or lost one, and may have missed another; %s", d.Gap, advice)
	case leftOut > t.MostLeftOut:
		warn("missed-mode", "the posterior has more separate modes than the %d that the sampler can follow; if parameters can swap roles, order them by their priors", t.Tempering.MostFindings)
	}
	if d.Launches > 1 {
		warn("uncertain-evidence", "the particles went on finding more of the posterior long after they had reached it, as on a thin ridge, so its far ends may be missing and the log evidence low by more than its error; use more particles or narrower priors, and compare seeds")
	}
	if d.Restarts > t.Tempering.MostRestarts {
		warn("moves-stalled", "the particles were still drifting when the draws were taken, so the posterior is wider than they are, or lies elsewhere; %s", advice)
	} else if d.Dependence > t.MostDependence {
		warn("moves-stalled", "the moves left the draws %.0f%% dependent on each other, so the posterior may be too narrow or miss a mode; use more particles, fix a parameter that the data cannot tell from another, or for a chaotic model use elw", 100*d.Dependence)
	}
	return warnings
}
