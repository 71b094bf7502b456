package ibis

import (
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

const (
	// mostEvidenceGap is how far the two estimates may differ beyond their errors.
	mostEvidenceGap = 2
	// An unbiased estimate exceeds the evidence by this much, on the log scale, less
	// than once in e⁵ runs, and in practice only if a mode is missing.
	mostExcess = 5
	// mostLeftOut is the share of the evidence that may lie in modes that were dropped.
	mostLeftOut = 0.01
	// Moves have stalled if they leave this much dependence between draws.
	mostDependence = 0.5
)

func (s *ibis) warnings() []smc.Warning {
	warnings := slices.Concat(sampler.CheckCap(s.draws.Steps, s.scouts, s.capped), sampler.CheckDiverged(s.diverged))
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, sampler.Warningf(code, format, args...))
	}
	const advice = "use more particles, or priors that start nearer the best fit, and compare seeds"
	switch {
	case s.excess > mostExcess:
		warn("missed-mode", "a trial move found values that fit far better than the draws do, by enough to raise the log evidence by %.0f, so the posterior lies elsewhere; %s", s.excess, advice)
	case s.gap > mostEvidenceGap:
		warn("missed-mode", "two estimates of the log evidence differ by %.1f beyond their errors, so the sampler found a mode late or lost one, and may have missed another; %s", s.gap, advice)
	case s.leftOut > mostLeftOut:
		warn("missed-mode", "the posterior has more separate modes than the %d that the sampler can follow; if parameters can swap roles, order them by their priors", mostFindings)
	}
	if s.launches > 1 {
		warn("uncertain-evidence", "the particles went on finding more of the posterior long after they had reached it, as on a thin ridge, so its far ends may be missing and the log evidence low by more than its error; use more particles or narrower priors, and compare seeds")
	}
	if s.restarts > mostRestarts {
		warn("moves-stalled", "the particles were still drifting when the draws were taken, so the posterior is wider than they are, or lies elsewhere; %s", advice)
	} else if s.dependence > mostDependence {
		warn("moves-stalled", "the moves left the draws %.0f%% dependent on each other, so the posterior may be too narrow or miss a mode; use more particles, fix a parameter that the data cannot tell from another, or for a chaotic model use elw", 100*s.dependence)
	}
	return warnings
}
