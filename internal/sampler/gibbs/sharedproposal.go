package gibbs

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// sharedProposal is what proposes the shared unknowns.
type sharedProposal struct {
	// history has their z in the latest iterations, to which proposals is fitted.
	history   smc.Block
	proposals mixture.Mixture
	style     mixture.Style
	proposer  *mixture.Proposer
}

// record adds the chains to the history, which keeps that many copies of them.
func (s *gibbs) record(copies int) {
	if s.history == nil {
		s.history = make(smc.Block, s.Shared())
	}
	for j, column := range s.history {
		s.history[j] = slices.Concat(column[max(len(column)-(copies-1)*chains, 0):], s.shared.z[j])
	}
}

// iterateWithMeanShift makes one iteration of chains that are still on their way, and refits the proposals. Fitted to
// the chains alone, those would narrow in the very direction in which the chains have to go, since each keeps the
// better of two points. So they are also fitted to a copy that is ahead by a multiple of the last
// shift of the mean: the anticipated mean shift of Bosman, Grahl and Thierens (2008).
func (s *gibbs) iterateWithMeanShift() error {
	before := s.shared.z.Clone()
	if err := s.iterate(); err != nil {
		return err
	}
	s.record(1)
	for j, column := range s.history {
		ahead := make([]float64, chains)
		vec.Shift(ahead, column, s.tuning.MeanShift*(vec.Sum(column)-vec.Sum(before[j]))/chains)
		s.history[j] = append(column, ahead...)
	}
	s.fitSharedProposals()
	return nil
}

// fitSharedProposals fits them to the history. Each long tail, as of the logarithm of an sd that may be
// near zero, gets a component that reaches further, since chains would otherwise only creep into it.
func (s *gibbs) fitSharedProposals() {
	t, n := &s.tuning, s.history.Len()
	if n == 0 {
		return
	}
	fitter := s.space.NewFitter(n)
	parts, weights := []mixture.Mixture{fitter.Fit(s.history, indices(n), t.Components)}, []float64{1}
	for j, column := range s.history {
		stretched, tail := t.stretchTail(column)
		if len(tail) > 2*len(s.history)+t.SpareTailPoints && len(parts) <= t.MostTails {
			points := slices.Clone(s.history)
			points[j] = stretched
			parts = append(parts, fitter.Fit(points, tail, 1))
			weights = append(weights, t.TailShare)
		}
	}
	s.proposals = mixture.Join(weights, parts...)
}

// stretchTail lists the points in a sample's long tail, if it has one, and returns a copy of
// the sample with those moved further out by the quantiles of an exponential distribution.
func (t *Tuning) stretchTail(sample []float64) (stretched []float64, tail []int32) {
	q := smc.Summarize(sample)
	reach, other := q.Q05-q.Q50, q.Q95-q.Q50
	if other > -reach {
		reach, other = other, reach
	}
	if math.Abs(reach) <= t.LongTail*math.Abs(other) {
		return nil, nil
	}
	stretched = slices.Clone(sample)
	tail = slices.DeleteFunc(indices(len(sample)), func(i int32) bool { return (sample[i]-q.Q50)/reach < t.TailStart })
	for k, i := range tail {
		stretched[i] -= t.TailStretch * reach * math.Log((float64(k)+0.5)/float64(len(tail)))
	}
	return stretched, tail
}

func indices(n int) []int32 {
	all := make([]int32, n)
	for i := range all {
		all[i] = int32(i)
	}
	return all
}
