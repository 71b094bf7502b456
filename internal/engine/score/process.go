package score

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A Process is a plan with explicit noise and no groups, as a [density.Process].
type Process struct {
	Prior
	// Parts, if above zero, cuts each interval into that many, to compare step sizes. The last noise of
	// a diffusion is then not deferred, since that would favour long steps.
	Parts int
}

// States implements [density.Process].
func (pr Process) States() int { return len(pr.plan.States) }

// Cells implements [density.Process].
func (pr Process) Cells(step int) int { return len(pr.plan.Groups[0].CellsAt(step)) }

// Constrain implements [density.Process].
func (pr Process) Constrain(values smc.Block, logPrior []float64, z smc.Block) error {
	priors := pr.plan.Priors
	priors.Shared.Forward().NewMachine().Bind(z, values, smc.Block{logPrior}).Set(priors.Scalars(nil, pr.plan.Groups[0])...).Run(len(logPrior))
	vec.Sanitize(logPrior)
	return nil
}

// NewSimulator implements [density.Process].
func (pr Process) NewSimulator(lanes int) (density.Simulator, error) {
	w, err := NewWorker(pr.plan, lanes, nil)
	if err != nil {
		return nil, err
	}
	w.Parts = max(pr.Parts, 1)
	return &simulator{w, pr.Parts == 0}, nil
}

type simulator struct {
	*Worker
	defersDiffusion bool
}

func (s *simulator) Start(values, paths smc.Block, seed uint64) {
	states := len(s.plan.States)
	s.Seed(seed)
	s.Worker.Start(values, paths[:states], paths[states:])
	s.Prepare(values[:s.plan.Estimated], paths.Len())
}

func (s *simulator) Advance(ctx context.Context, step int, paths smc.Block) (capped int, deferred bool, err error) {
	states := len(s.plan.States)
	return s.AdvanceDeferring(ctx, step, path.Paths{Theta: s.theta, X: paths[:states], Memory: paths[states:]}, s.defersDiffusion)
}

func (s *simulator) Score(step, cell int, states smc.Block, logWeights []float64) {
	s.ScoreCell(step, s.Group.CellsAt(step)[cell], states, logWeights)
}

func (s *simulator) CanLookAhead(step, index int) bool {
	cell := s.Group.CellsAt(step)[index]
	return s.plan.LookAheads[cell.Column].Formula != nil && cell.Tail == 0
}

func (s *simulator) LookAhead(step, index int, states smc.Block, logWeights []float64) {
	cell := s.Group.CellsAt(step)[index]
	look := s.plan.LookAheads[cell.Column]
	s.totals = [2][]float64{logWeights, s.Pending(look.State)}
	s.Machines.Of(look.Forward()).Bind(s.totals[:], states, s.theta).Set(s.cellScalars(step, cell)...).Run(states.Len())
}
