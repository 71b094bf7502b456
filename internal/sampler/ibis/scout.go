package ibis

import (
	"errors"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/temper"
)

const (
	// Each batch of rows makes the scout's data longer by this factor, so that its work is
	// linear in them.
	batchGrowth = 1.25
	// A scout gives up after this many stages in its first batch, and in any later one.
	firstStages, laterStages = 80, 14
	// With more unknowns than this, moves without gradients are too slow to be worth making.
	mostScouted = 20
)

// scoutState is how far the scout has come.
type scoutState struct {
	// reached counts the steps that its cloud has taken in, and attempts the times it gave up.
	reached, attempts int
}

// scout takes the next batch of rows into the scouting cloud. A short series has a smooth
// likelihood, so the cloud follows a mode as it sharpens.
func (s *ibis) scout() error {
	if s.reached == 0 {
		s.draws.Steps = sampler.BlankSteps(s.Times, s.scouts)
		if s.d > mostScouted && s.hasGradient {
			s.phase = searching
			return nil
		}
		s.path = s.newTempering(s.scouts, uint64(s.attempts))
		s.target.DrawPrior(s.path.Z, vec.NewStream(s.Options.Seed, sampler.StartStream, 2, uint64(s.attempts)))
	}
	t, most := s.path, laterStages
	t.Early, t.Steps, t.Exponent, t.ESS = s.reached, min(max(s.reached+1, int(batchGrowth*float64(s.reached))), s.steps), 0, float64(t.Size())
	if s.reached == 0 {
		t.Steps, most = s.firstBatch(), firstStages
	}
	before, record := t.LogEvidence, &s.draws.Steps[t.Steps-1]
	err := s.extend(t)
	for ; err == nil && t.Exponent < 1 && most > 0; most-- {
		var o outcome
		if o, err = s.stage(t, s.scoutGoal()); o.sweeps > 0 {
			record.Acceptance = (record.Acceptance*float64(record.Moves) + o.acceptance*float64(o.sweeps)) / float64(record.Moves+o.sweeps)
			record.Moves += o.sweeps
		}
	}
	switch {
	case err != nil && !errors.Is(err, temper.ErrExtinct):
		return err
	case t.Exponent == 1:
		sampler.Settle(s.draws.Steps[t.Early:t.Steps], t.LogEvidence-before)
		if s.reached = t.Steps; s.reached == s.steps {
			s.phase = searching
		}
	case s.attempts == 0 && t.Steps < s.steps && s.reached <= s.steps/2:
		// The first rows alone may have no proper posterior, so it tries all of them at once.
		s.reached, s.attempts = 0, 1
	default:
		s.phase = searching
	}
	s.Progress(0.25 * float64(s.reached) / float64(s.steps))
	return nil
}

// firstBatch has more cells than there are unknowns, since fewer make a funnel.
func (s *ibis) firstBatch() int {
	if s.attempts > 0 {
		return s.steps
	}
	return min(sampler.CeilDiv((s.d+2)*s.steps, s.Cells()), s.steps)
}

// A rowSum is what the weights of one block would be after one step.
type rowSum struct {
	logMean, ess float64
	lost, capped int
}

// extend evaluates the cloud on its new batch, and records how each row alone would weigh it.
func (s *ibis) extend(t *tempering) error {
	sums := make([][]rowSum, sampler.CeilDiv(t.Size(), sampler.BlockSize))
	err := s.batches(t.Size(), func(w *worker, lo, hi int) error {
		part, d, logWeights := t.Window(lo, hi), w.densities.First(hi-lo), w.Before[:hi-lo]
		before := slices.Clone(part.To)
		w.trace = func(_ int, logLikelihood []float64, lost, capped int) {
			for i := range logWeights {
				if logWeights[i] = part.LogWeight[i] + logLikelihood[i]; t.Early > 0 {
					logWeights[i] += d.Prior[i] - before[i]
				}
			}
			vec.Sanitize(logWeights)
			sampler.EachBlock(lo, hi, func(block, first, last int) {
				logMean, ess := sampler.Weigh(w.Kept[:last-first], logWeights[first-lo:last-lo])
				sums[block], lost, capped = append(sums[block], rowSum{logMean, ess, lost, capped}), 0, 0
			})
		}
		defer func() { w.trace = nil }()
		return s.evaluate(w, t, part)
	})
	logMeans, means, before, lostBefore := make([]float64, len(sums)), make([]float64, len(sums)), 0.0, 0
	for row := 0; row < len(sums[0]) && err == nil; row++ {
		step, squares, lost := &s.draws.Steps[t.Early+row], 0.0, 0
		for block := range sums {
			logMeans[block], lost, step.Capped = sums[block][row].logMean, lost+sums[block][row].lost, step.Capped+sums[block][row].capped
		}
		logMean, alive := sampler.Weigh(means, logMeans)
		if step.Diverged, step.ESS, lostBefore = max(lost-lostBefore-step.Capped, 0), 0, lost; alive == 0 {
			break
		}
		for block, mean := range means {
			squares += mean * mean / max(sums[block][row].ess, 1)
		}
		step.ESS, step.LogLikelihood, before = math.Pow(vec.Sum(means), 2)/squares, logMean-before, logMean
	}
	return err
}
