package method

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A process is a plan with explicit noise as a [density.Process].
type process struct {
	prior
	// parts, if above zero, divides each interval, to compare step sizes.
	parts int
	joint *engine.Joint
}

func newProcess(plan *engine.Plan, parts int) *process {
	return &process{prior: priorOf(plan), parts: parts}
}

func (p *process) States() int { return len(p.plan.States) }

func (p *process) Cells(step int) int { return len(p.plan.Cells(step)) }

func (p *process) Constrain(values smc.Block, logPrior []float64, z smc.Block) (err error) {
	const lanes = 1024
	if p.joint == nil {
		if p.joint, err = p.plan.NewJoint(lanes, 0); err != nil {
			return err
		}
	}
	for lo := 0; lo < len(logPrior); lo += lanes {
		hi := min(lo+lanes, len(logPrior))
		p.joint.Constrain(z.Window(nil, lo, hi), logPrior[lo:hi])
		for k, column := range p.joint.Values {
			copy(values[k][lo:], column)
		}
	}
	return nil
}

func (p *process) NewSimulator(lanes int) (density.Simulator, error) {
	w, err := p.plan.NewWorker(lanes)
	if err != nil {
		return nil, err
	}
	if p.parts > 0 {
		w.Divide(p.parts)
	}
	return &simulator{plan: p.plan, worker: w}, nil
}

type simulator struct {
	plan   *engine.Plan
	worker *engine.Worker
	theta  smc.Block
}

var _ density.LookAhead = (*simulator)(nil)

func (s *simulator) Memory() int { return s.worker.Memory() }

func (s *simulator) Start(values, paths smc.Block, seed uint64) {
	states := len(s.plan.States)
	s.theta = values[:s.plan.Estimated]
	s.worker.Seed(seed)
	s.worker.Start(values, paths[:states], paths[states:])
	s.worker.Prepare(s.theta, paths.Len())
}

func (s *simulator) Advance(ctx context.Context, step int, paths smc.Block) (capped int, deferred bool, err error) {
	states := len(s.plan.States)
	return s.worker.AdvanceOpen(ctx, step, s.theta, paths[:states], paths[states:])
}

func (s *simulator) Score(step, cell int, states smc.Block, logWeights []float64) {
	s.worker.ScoreCell(step, s.plan.Cells(step)[cell], states, logWeights)
}

func (s *simulator) CanLookAhead(step, cell int) bool {
	return s.plan.LooksAhead(s.plan.Cells(step)[cell])
}

func (s *simulator) LookAhead(step, cell int, states smc.Block, logWeights []float64) {
	s.worker.LookAhead(step, s.plan.Cells(step)[cell], states, logWeights)
}

func (s *simulator) Inherit(parents []int32) { s.worker.Inherit(parents) }

func (s *simulator) AddNoise(states smc.Block) { s.worker.Jolt(states) }
