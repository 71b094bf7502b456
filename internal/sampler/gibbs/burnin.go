package gibbs

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// burnIn refits the approximations and makes one window of iterations. How far that moves the chains
// decides whether they have converged, and sets the thinning.
func (s *gibbs) burnIn() error {
	t, before := &s.tuning, s.monitored()
	if err := s.fitSites(); err != nil {
		return err
	}
	// While the chains drift, their history would hold them back.
	drifting := s.windows == 0 || s.drift > t.ClearDrift
	iterate := s.iterate
	if drifting {
		iterate = s.iterateWithMeanShift
	}
	for i := 1; i <= t.Window; i++ {
		if err := iterate(); err != nil {
			return err
		}
		if !drifting && i%t.HistoryStride == 0 {
			s.record(t.Window)
		}
	}
	s.fitSharedProposals()
	s.windows++

	after := s.monitored()
	s.drift = driftBetween(before, after)
	s.thinning = t.thinningFor(largestCorrelation(before, after))
	converged := s.windows >= max(t.LeastWindows, s.thinning/t.ThinningPerWindow) && !(s.drift > t.MostDrift)
	if converged || s.windows >= t.MostWindows {
		s.phase = searching + s.searched
	}
	s.Progress(burntInProgress - (burntInProgress-annealedProgress)/float64(s.windows))
	return nil
}

// resumeBurnIn goes back to it, with chains that count as drifting.
func (s *gibbs) resumeBurnIn() {
	s.phase = burningIn
	s.drift = 2 * s.tuning.ClearDrift
}

// monitored returns a copy of what shows whether the chains move: the shared z and the log-likelihood.
func (s *gibbs) monitored() smc.Block { return append(s.shared.z.Clone(), s.logLikelihoods()) }

// thinningFor takes the correlation ρ that one window leaves. n iterations then leave ρ^(n/window).
func (t *Tuning) thinningFor(correlation float64) int {
	if correlation >= 1 {
		return t.MostThinning
	}
	iterations := float64(t.Window) * math.Log(t.DrawCorrelation) / math.Log(max(correlation, t.LeastCorrelation))
	return max(int(min(math.Round(iterations), float64(t.MostThinning))), t.LeastThinning)
}

// driftBetween is the largest change of an sd, on the log scale, or of a mean, in sds. The means are whitened by
// the later covariance, so that a drift across a thin ridge shows.
func driftBetween(before, after smc.Block) (drift float64) {
	factor, shifts := blockwise.Factor(after), make([]float64, len(after))
	for j, column := range after {
		was, is := smc.Summarize(before[j]), smc.Summarize(column)
		shifts[j] = is.Mean - was.Mean
		if is.SD > 0 {
			drift = max(drift, math.Abs(math.Log(is.SD/was.SD)))
		}
		if row := factor.RawRowView(j); row[j] > 0 {
			shifts[j] = (shifts[j] - floats.Dot(row[:j], shifts[:j])) / row[j]
			drift = max(drift, math.Abs(shifts[j]))
		}
	}
	return drift
}

// largestCorrelation ignores columns that are constant.
func largestCorrelation(before, after smc.Block) (largest float64) {
	for j, column := range after {
		if correlation := stat.Correlation(before[j], column, nil); correlation > largest {
			largest = correlation
		}
	}
	return largest
}
