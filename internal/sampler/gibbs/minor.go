package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// A branch with less than [sampler.LeastModeShare] of the evidence is named but not drawn from: its
// few draws would rule every sd, and be too few to measure it. One with less than this is not named.
const leastNamedShare = 1e-4

// leaveBranch goes on without the present branch's draws.
func (s *gibbs) leaveBranch() error {
	if s.share() > 0 {
		s.noteMinor(s.draws.LogEvidence, s.shared.z)
	}
	return s.nextBranch()
}

func (s *gibbs) noteMinor(logEvidence float64, z smc.Block) {
	var centre []float64
	for _, column := range z[:len(s.shared.z)] {
		centre = append(centre, smc.Summarize(column).Q50)
	}
	// Two climbers may lead to one mode, which has then one evidence.
	for mode := range slices.Chunk(s.minor, 1+len(centre)) {
		if math.Abs(mode[0]-logEvidence) < 0.3 && floats.Distance(mode[1:], centre, math.Inf(1)) < 0.3 {
			return
		}
	}
	s.minor = append(append(s.minor, logEvidence), centre...)
}

// addMinorEvidence makes the evidence that of all modes.
func (s *gibbs) addMinorEvidence() {
	for mode := range slices.Chunk(s.minor, 1+len(s.shared.z)) {
		s.draws.LogEvidence = floats.LogSumExp([]float64{s.draws.LogEvidence, mode[0]})
	}
}

// minorWarnings names each mode that is left out, by the shared unknown that sets it apart most.
func (s *gibbs) minorWarnings() (warnings []smc.Warning) {
	for mode := range slices.Chunk(s.minor, 1+len(s.shared.z)) {
		share, apart := math.Exp(mode[0]-s.draws.LogEvidence), make([]float64, len(s.shared.z))
		if share < leastNamedShare {
			continue
		}
		for j, z := range mode[1:] {
			q := smc.Summarize(s.draws.Z[j])
			apart[j] = math.Abs(z-q.Q50) / q.SD
			vec.Fill(s.trial.z[j], z)
		}
		s.constrain(s.trial)
		telling := floats.MaxIdx(apart)
		warnings = append(warnings, sampler.Warningf("minor-mode",
			"a separate mode, with %s near %.3g, holds %.2g%% of the posterior; it counts in the evidence, but the draws and their summaries leave it out; a narrower prior can choose it",
			s.Unknowns[telling].Name, s.trial.values[telling][0], 100*share))
	}
	return warnings
}
