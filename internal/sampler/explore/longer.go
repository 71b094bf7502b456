package explore

import (
	"slices"

	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
)

// searchLonger climbs on where there are many unknowns and the best peak fits the data poorly. The model may be
// wrong, but more often the true mode is a narrow one that few starts lead to.
func (e *Search) searchLonger(peaks []climb.Peak) ([]climb.Peak, error) {
	t := e.tuning
	exact, err := e.s.Evaluator(0, tempered.Exact)
	meter, ok := exact.(density.MisfitMeter)
	if !ok || e.d <= t.LongSearchAbove || len(peaks) == 0 {
		return peaks, err
	}
	// idle counts the rounds since the last gain, of which mostIdle end the search.
	idle, mostIdle := 0, 0
	for round := t.MostRounds; round < t.LongRounds; round++ {
		if idle == 0 {
			misfit, err := meter.Misfit(e.s.Context, climb.PointsOf(peaks[:1]))
			if err != nil {
				return nil, err
			}
			mostIdle = min(mostIdle, t.SoundRounds)
			if misfit > t.PoorFit {
				mostIdle = t.PoorRounds
			}
		}
		if idle >= mostIdle {
			break
		}
		known := slices.Clone(peaks[:min(len(peaks), t.KeptPeaks)])
		fresh, err := e.climbOn(round, known)
		if err != nil || len(fresh) == 0 {
			return fresh, err
		}
		peaks = e.distinct(fresh)
		idle++
		if peaks[0].Value > known[0].Value+t.SameHeight {
			idle = 0
		}
		e.s.Progress(0)
	}
	return peaks, nil
}

// climbOn takes turns between starts near the best peaks, and fresh starts that take in the rows from the first.
func (e *Search) climbOn(round int, known []climb.Peak) ([]climb.Peak, error) {
	if round%2 == 1 {
		return e.climbRound(round, known)
	}
	starts, err := e.chooseStarts(round, nil)
	if err != nil {
		return nil, err
	}
	var batches []int
	for steps := max(e.steps/e.tuning.FirstRows, 1); steps < e.steps; steps = max(steps+1, int(e.tuning.RowGrowth*float64(steps))) {
		batches = append(batches, steps)
	}
	return e.climbAll(starts, schedule{batches, batches}, known)
}

func (e *Search) distinct(peaks []climb.Peak) (kept []climb.Peak) {
	for _, peak := range peaks {
		if !e.isAmong(peak, kept) {
			kept = append(kept, peak)
		}
	}
	return kept
}
