// Package ibis samples the exact posterior of an ODE. Cheap scouts look for its modes, by
// iterated batch importance sampling (Chopin 2002) and by climbing. An exact stage then tempers
// from a mixture of what they found to the posterior itself (Del Moral, Doucet and Jasra 2006),
// so nothing that the scouts got wrong remains in the draws, but for a mode that all missed.
package ibis

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
)

// The phases of a run, in order.
const (
	scouting = iota
	searching
	weighing
	drawing
	finished
)

// Run returns that many draws from a posterior with at least one unknown.
func Run(ctx context.Context, frame *sampler.Frame, target density.Density, particles int) (sampler.Outcome, error) {
	s := newIBIS(ctx, frame, target, particles)
	if err := s.prepare(); err != nil {
		return sampler.Outcome{}, err
	}
	snapshot, err := frame.Run(s.state, func() bool { return s.phase == finished }, s.advance)
	return sampler.Outcome{Draws: &s.draws, Warnings: s.warnings(), Snapshot: snapshot}, err
}

func (s *ibis) advance() error {
	switch s.phase {
	case scouting:
		return s.scout()
	case searching:
		return s.search()
	case weighing:
		return s.weigh()
	}
	return s.draw()
}

// ibis is the sampler's state.
type ibis struct {
	*sampler.Frame
	ctx                 context.Context
	target              density.Density
	spreads, dependents []int
	// d counts the unknowns, and steps the data times.
	d, steps int
	// scouts is the size of a scouting cloud, and walkers that of the exact one.
	scouts, walkers int
	// scales are the prior's spreads on the unconstrained scale.
	scales      []float64
	hasGradient bool
	// leapCost is the work of a gradient, counted in evaluations.
	leapCost float64
	space    *mixture.Space
	workers  []*worker

	phase int
	// strict is 0 while a loose tolerance will do, and 1 once it has proved not to.
	strict int
	scoutState
	found []finding
	// path is the tempering under way, in any phase but the search.
	path *tempering
	drawState
	draws sampler.Draws
}

func newIBIS(ctx context.Context, frame *sampler.Frame, target density.Density, particles int) *ibis {
	inBlocks := func(n int) int { return sampler.CeilDiv(n, 2*sampler.BlockSize) * 2 * sampler.BlockSize }
	s := &ibis{
		Frame: frame, target: target, ctx: ctx, d: len(frame.Unknowns), steps: len(frame.Times), space: mixture.NewSpace(len(frame.Unknowns)), draws: sampler.NewDraws(len(frame.Unknowns), particles),
		scouts: inBlocks(max(min(particles/8, 16384), 384)), walkers: inBlocks(max(particles/4, min(max(particles, 512), 1024))),
	}
	s.workers = make([]*worker, s.Pool.Workers())
	return s
}

func (s *ibis) prepare() error {
	w, err := s.worker(0)
	if err != nil {
		return err
	}
	s.scales = sampler.PriorScales(s.target, vec.NewStream(s.Options.Seed, sampler.StartStream, 1))
	s.leapCost = density.GradientCost(w.loose)
	s.hasGradient = s.leapCost > 0
	if rescaler, ok := w.exact.(density.Rescaler); ok {
		s.spreads, s.dependents = rescaler.Spreads()
	}
	return nil
}
