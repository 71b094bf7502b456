package explore

import (
	"errors"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// NextBatch takes the next batch of rows into the scout, and reports whether the scouting is over. A short series has a
// smooth likelihood, so the cloud follows a mode as it sharpens. record has an entry for each step, which it fills in.
func (e *Search) NextBatch(record []smc.Step) (over bool, err error) {
	t := e.tuning
	steps, stages := min(max(e.Reached+1, int(t.BatchGrowth*float64(e.Reached)+t.BatchRounding)), e.steps), t.LaterStages
	if e.Reached == 0 {
		copy(record, sampler.BlankSteps(e.s.Times, t.Particles))
		if e.d > t.MostScouted && e.s.GradientCost > 0 {
			return true, nil
		}
		e.NewScout()
		e.s.Density.DrawPrior(e.Scout.Z, e.stream(scoutPlace, uint64(e.Attempts)))
		steps, stages = e.firstBatch(), t.FirstStages
	}
	p := e.Scout
	p.Early, p.Steps = e.Reached, steps
	p.Exponent = 0
	before := p.LogEvidence
	err = e.extend(record[p.Early:p.Steps])
	for stage := 1; err == nil && p.Exponent < 1 && stage <= stages; stage++ {
		err = e.scoutStage(&record[p.Steps-1], stage == stages)
	}
	extinct := errors.Is(err, tempered.ErrExtinct)
	switch {
	case extinct && e.s.Noisy != nil:
		return false, p.Impossible()
	case err != nil && !extinct:
		return false, err
	case p.Exponent == 1:
		sampler.Settle(record[p.Early:p.Steps], p.LogEvidence-before)
		e.Reached = p.Steps
		over = e.Reached == e.steps
	case t.SecondAttempt && e.Attempts == 0 && p.Steps < e.steps && e.Reached <= e.steps/2:
		e.Reached = 0
		e.Attempts++
	default:
		over = true
	}
	e.s.Progress(scoutProgress * float64(e.Reached) / float64(e.steps))
	return over, nil
}

// NewScout makes room for the scout of the present attempt.
func (e *Search) NewScout() { e.Scout = e.s.NewPath(e.tuning.Particles, uint64(e.Attempts)) }

// firstBatch is the number of steps that the scout begins with.
func (e *Search) firstBatch() int {
	if e.Attempts > 0 {
		return e.steps
	}
	return min(sampler.CeilDiv((e.d+e.tuning.SpareCells)*e.steps, e.s.Cells()), e.steps)
}

// scoutStage is one rise, and then a resampling and moves if the cloud needs them. It adds the moves to a step's record.
func (e *Search) scoutStage(record *smc.Step, isLast bool) error {
	p, noisy, share := e.Scout, e.s.Noisy != nil, e.tuning.ESS
	if noisy && isLast {
		share = 0 // no climbers will follow, so the scout may not give up
	}
	degenerate, err := p.Rise(share)
	// The estimates of a noisy density are adapted at the end in any case, and the moves are left to settleScout.
	atEnd := noisy && p.Exponent == 1 && p.Steps == e.steps
	if err != nil || !degenerate && !atEnd {
		return err
	}
	p.Resample()
	if noisy {
		if err := e.adaptEstimates(); err != nil || atEnd {
			return err
		}
	}
	moves, err := p.Move(e.tuning.Scouting)
	if moves.Sweeps > 0 {
		record.Acceptance = (record.Acceptance*float64(record.Moves) + moves.Acceptance*float64(moves.Sweeps)) / float64(record.Moves+moves.Sweeps)
		record.Moves += moves.Sweeps
	}
	return err
}

func (e *Search) adaptEstimates() error {
	p := e.Scout
	better, err := e.s.Noisy.Adapt(e.s.Context, p.Z, p.Carried, density.Span{Early: p.Early, Steps: p.Steps}, p.Exponent)
	if err != nil || !better {
		return err
	}
	return p.Evaluate(nil)
}
