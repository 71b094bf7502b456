package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/smc"
)

// A minor mode has less than [sampler.LeastModeShare] of the evidence. It is counted and named, but not drawn
// from: its few draws would rule every sd, and be too few to measure it.

// skipMode goes on to the next mode without drawing from the present one, which is minor or already known.
func (s *gibbs) skipMode() error {
	if s.modeShare() > 0 {
		s.addMinorMode(s.draws.LogEvidence, s.shared.z)
	}
	return s.nextMode()
}

// addMinorMode takes points in it, of which it reads the shared z.
func (s *gibbs) addMinorMode(logEvidence float64, z smc.Block) {
	record := []float64{logEvidence}
	for _, column := range z[:s.Shared()] {
		record = append(record, smc.Summarize(column).Q50)
	}
	// Two climbers may lead to one mode, whose evidence must count once.
	for known := range slices.Chunk(s.minor, len(record)) {
		if floats.Distance(known, record, math.Inf(1)) < s.tuning.SameMinorMode {
			return
		}
	}
	s.minor = append(s.minor, record...)
}

// addMinorEvidence makes the evidence that of all modes.
func (s *gibbs) addMinorEvidence() {
	for mode := range slices.Chunk(s.minor, 1+s.Shared()) {
		s.draws.LogEvidence = floats.LogSumExp([]float64{s.draws.LogEvidence, mode[0]})
	}
}
