package ibis

import (
	"slices"

	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

const (
	// A peak fits poorly if its residuals have this many times the variance that they should.
	poorFit = 3
	// The search goes on for so many rounds without a gain, while the fit is poor and once it is not.
	poorRounds, soundRounds = 140, 8
	mostPersistence         = 200
	// keptPeaks is how many the rounds hand on.
	keptPeaks = 20
)

// persist climbs on where there are many unknowns and the best peak fits poorly. The model may be
// wrong, but more often the true mode is a speck that few starts lead to.
func (s *ibis) persist(peaks []climb.Summit) ([]climb.Summit, error) {
	meter, ok := s.workers[0].exact.(density.MisfitMeter)
	if !ok || s.d <= leastWarped || len(peaks) == 0 {
		return peaks, nil
	}
	patience := 0
	for round, quiet := mostRounds, 0; round < mostPersistence; round++ {
		if quiet == 0 {
			misfit, err := meter.Misfit(s.ctx, climb.PointsOf(peaks[:1]))
			if patience = min(patience, soundRounds); err != nil {
				return nil, err
			} else if misfit > poorFit {
				patience = poorRounds
			}
		}
		if quiet >= patience {
			break
		}
		known := slices.Clone(peaks[:min(len(peaks), keptPeaks)])
		fresh, err := s.climbOn(round, known)
		if err != nil || len(fresh) == 0 {
			return fresh, err
		}
		if peaks = s.distinct(fresh); peaks[0].Value > known[0].Value+1 {
			quiet = 0
		} else {
			quiet++
		}
		s.Progress(0)
	}
	return peaks, nil
}

// climbOn takes turns between changing the best peaks and fresh starts that take in the rows from
// the first. A path that fits those is seldom on the plateau where the model dies out or blows up.
func (s *ibis) climbOn(round int, known []climb.Summit) ([]climb.Summit, error) {
	if round%2 == 1 {
		return s.climbRound(round, nil, known)
	}
	starts, err := s.chooseStarts(round, nil)
	if err != nil {
		return nil, err
	}
	var batches []int
	for steps := max(s.steps/16, 1); steps < s.steps; steps = max(steps+1, steps*3/2) {
		batches = append(batches, steps)
	}
	return s.climbAll(starts, [teams][]int{batches, batches}, known)
}

func (s *ibis) distinct(peaks []climb.Summit) (kept []climb.Summit) {
	for _, peak := range peaks {
		if !slices.ContainsFunc(kept, func(other climb.Summit) bool { return s.isSame(peak, other) }) {
			kept = append(kept, peak)
		}
	}
	return kept
}
