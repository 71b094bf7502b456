package gibbs

import (
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

const (
	// Moves have stalled if they leave this much correlation between draws.
	mostDependence = 0.75
	// mostExcess is the log ratio of a leap that shows that the chains are in the wrong place.
	mostExcess = 12
)

// flaws are the signs that a branch's draws may be wrong.
type flaws struct {
	// drift is that of the latest window, and doubts counts the times that the weighted draws disagreed.
	drift, doubts float64
	// dependence is the largest correlation between successive draws, and excess the log ratio of
	// the best leap towards zero.
	dependence, excess float64
	// lost and capped are shares of the solutions while drawing.
	lost, capped float64
}

func (f *flaws) fields() []any {
	return []any{&f.drift, &f.doubts, &f.dependence, &f.excess, &f.lost, &f.capped}
}

func (f *flaws) add(g flaws) {
	*f = flaws{max(f.drift, g.drift), max(f.doubts, g.doubts), max(f.dependence, g.dependence), max(f.excess, g.excess), max(f.lost, g.lost), max(f.capped, g.capped)}
}

func (s *gibbs) warnings() []smc.Warning {
	f := s.worst
	warnings := slices.Concat(s.modeWarning(), s.minorWarnings(), sampler.CheckCap(nil, chains, f.capped), sampler.CheckDiverged(f.lost))
	if f.excess > mostExcess {
		warnings = append(warnings, sampler.Warningf("missed-mode",
			"far smaller values of a shared parameter fit much better than the draws do, but its prior is so wide that no chain came near; use narrower priors, or loguniform"))
	}
	if f.doubts > mostDoubts {
		warnings = append(warnings, sampler.Warningf("moves-stalled",
			"the chains have not spread over the posterior of the shared parameters, so it is wider than they are, or lies elsewhere; write each group's effect as a prior that reads the shared parameters"))
	} else if f.dependence > mostDependence || f.drift > mostDrift {
		warnings = append(warnings, sampler.Warningf("moves-stalled",
			"the chains move slowly, leaving successive draws %.0f%% correlated, so the posterior may be too narrow or miss a mode; use narrower priors, or fix a parameter that the data cannot tell from another", 100*f.dependence))
	}
	return warnings
}
