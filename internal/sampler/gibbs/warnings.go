package gibbs

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// diagnostics are the signs that the draws of one mode may be wrong. In each, more is worse.
type diagnostics struct {
	// drift is that of the latest window, or since the first draws.
	drift float64
	// disagreements counts the times that the importance sample differed from the chains.
	disagreements float64
	// correlation is the largest between successive draws.
	correlation float64
	// probeGain is the best log ratio of densities that the probe towards zero found.
	probeGain float64
	// diverged and capped are the shares of solutions, while drawing, that were not finite or ran out of solver steps.
	diverged, capped float64
}

// fields lists them in the order of a snapshot.
func (d *diagnostics) fields() []any {
	return []any{&d.drift, &d.disagreements, &d.correlation, &d.probeGain, &d.diverged, &d.capped}
}

// include keeps the worse of each.
func (d *diagnostics) include(other diagnostics) {
	*d = diagnostics{
		max(d.drift, other.drift), max(d.disagreements, other.disagreements), max(d.correlation, other.correlation),
		max(d.probeGain, other.probeGain), max(d.diverged, other.diverged), max(d.capped, other.capped),
	}
}

func (s *gibbs) warnings() []smc.Warning {
	return slices.Concat(s.groupModeWarnings(), s.minorModeWarnings(), s.worst.warnings(&s.tuning))
}

func (d *diagnostics) warnings(t *Tuning) []smc.Warning {
	warnings := slices.Concat(sampler.CheckCap(nil, chains, d.capped), sampler.CheckDiverged(d.diverged))
	if d.probeGain > t.MostProbeGain {
		warnings = append(warnings, sampler.Warningf("missed-mode",
			"far smaller values of a shared parameter fit much better than the draws do, but its prior is so wide that no chain came near; use narrower priors, or loguniform"))
	}
	if d.disagreements > float64(t.MostRestarts) {
		warnings = append(warnings, sampler.Warningf("moves-stalled",
			"the chains have not spread over the posterior of the shared parameters, so it is wider than they are, or lies elsewhere; write each group's effect as a prior that reads the shared parameters"))
	} else if d.correlation > t.MostCorrelation || d.drift > t.MostDrift {
		warnings = append(warnings, sampler.Warningf("moves-stalled",
			"the chains move slowly, leaving successive draws %.0f%% correlated, so the posterior may be too narrow or miss a mode; use narrower priors, or fix a parameter that the data cannot tell from another", 100*d.correlation))
	}
	return warnings
}

// groupModeWarnings names the first few groups that have several modes.
func (s *gibbs) groupModeWarnings() []smc.Warning {
	const mostNamed = 4
	var labels []string
	for _, g := range s.groups {
		if s.multimodal[g.index] > 0 {
			labels = append(labels, g.Label)
		}
	}
	count := len(labels)
	if count == 0 {
		return nil
	}
	if count > mostNamed {
		labels = append(labels[:mostNamed], "…")
	}
	return []smc.Warning{sampler.Warningf("several-modes",
		"in %d of the groups (%s) the parameters have separate modes, so their means describe none of them; look at their draws, and a narrower prior can choose one",
		count, strings.Join(labels, ", "))}
}

// minorModeWarnings names each mode that is left out, by the shared unknown that sets it apart most.
func (s *gibbs) minorModeWarnings() (warnings []smc.Warning) {
	for mode := range slices.Chunk(s.minor, 1+s.Shared()) {
		share := math.Exp(mode[0] - s.draws.LogEvidence)
		if share < s.tuning.LeastNamedShare {
			continue
		}
		distances := make([]float64, s.Shared())
		for j, z := range mode[1:] {
			q := smc.Summarize(s.draws.Z[j])
			distances[j] = math.Abs(z-q.Q50) / q.SD
			vec.Fill(s.trial.z[j], z)
		}
		s.constrain(s.trial)
		furthest := floats.MaxIdx(distances)
		warnings = append(warnings, sampler.Warningf("minor-mode",
			"a separate mode, with %s near %.3g, holds %.2g%% of the posterior; it counts in the evidence, but the draws and their summaries leave it out; a narrower prior can choose it",
			s.Unknowns[furthest].Name, s.trial.values[furthest][0], 100*share))
	}
	return warnings
}
