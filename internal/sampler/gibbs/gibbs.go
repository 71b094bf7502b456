// Package gibbs samples the exact posterior of many groups that have unknowns of their own, by
// Metropolis within Gibbs on many chains at once.
//
// Given the shared unknowns the groups are independent, so each is moved apart, by solving only
// it. The shared unknowns are moved with every group held at its place in a normal approximation
// of its conditional posterior. That holds a group's values where its data are strong and its
// standardised values where they are weak, so neither makes a funnel (Papaspiliopoulos, Roberts
// and Sköld 2007).
package gibbs

import (
	"cmp"
	"context"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// The phases of a run, in order.
const (
	starting = iota
	annealing
	settling
	searching
	weighing
	drawing
	finished
)

// chains is their number. Each is a lane of the solver.
const chains = 256

// manyUnknowns is the most for which a best fit is sought.
const manyUnknowns = 100

// Run returns that many draws from the posterior of a hierarchy.
func Run(ctx context.Context, frame *sampler.Frame, target density.Hierarchy, particles int) (sampler.Outcome, error) {
	s := newGibbs(ctx, frame, target, particles)
	if _, err := s.worker(0); err != nil {
		return sampler.Outcome{}, err
	}
	snapshot, err := frame.Run(s.state, func() bool { return s.phase == finished }, s.advance)
	if err != nil {
		return sampler.Outcome{}, err
	}
	return sampler.Outcome{Draws: &s.draws, Warnings: s.warnings(), Snapshot: snapshot}, nil
}

// advance goes from one safe point to the next.
func (s *gibbs) advance() error {
	switch s.phase {
	case starting: // draw from the priors
		return s.start()
	case annealing: // raise the likelihood's exponent towards 1, and resample the chains
		return s.anneal()
	case settling: // move, and refit the approximations, until the chains no longer drift
		return s.settle()
	case searching: // look for further modes of each group
		return s.findGroupModes()
	case weighing: // integrate the groups out, for the evidence and to check the chains
		return s.weigh()
	}
	// Move with the approximations fixed, and keep a copy as draws; then begin again in any further mode.
	return s.draw()
}

// iterate moves each group, and then the shared unknowns.
func (s *gibbs) iterate(times int) (err error) {
	for ; times > 0 && err == nil; times-- {
		s.iteration++
		err = cmp.Or(s.eachGroup(s.moveGroup), s.moveShared())
		s.Progress(0)
	}
	return err
}

// gibbs is the sampler's state.
type gibbs struct {
	*sampler.Frame
	ctx             context.Context
	target          density.Hierarchy
	workers         []*worker
	programs        *programs
	space, ownSpace *mixture.Space
	proposer        *mixture.Proposer

	phase, iteration int
	exponent         float64
	shared, trial    *shared
	groups           []*group
	// sharpness has the slopes in the shared z, and then the intercept, of the log of a factor on
	// all sites. Through it they narrow as the noise does.
	sharpness []float64
	sharedMoves
	progress
	branches
	draws sampler.Draws
}

// shared is the shared unknowns of all chains.
type shared struct {
	z, values smc.Block
	logPrior  []float64
}

func newShared(d int) *shared {
	return &shared{smc.NewBlock(d, chains), smc.NewBlock(d, chains), make([]float64, chains)}
}

// own is one group's unknowns in all chains, with their densities.
type own struct {
	all, z                  smc.Block
	logPrior, logLikelihood []float64
}

func newOwn(d int) own {
	all := smc.NewBlock(d+2, chains)
	return own{all, all[:d:d], all[d], all[d+1]}
}

// A group has its chains, room for a proposal, and what has been learnt of its posterior.
type group struct {
	density.Unit
	index int
	own
	trial own
	// gain is each chain's share in the log ratio of a shared move.
	gain []float64
	site
	groupModes
	// v and gradients are what the site is being fitted to.
	v, gradients smc.Block
	mixture.Style
	lost, capped int
}

func newGibbs(ctx context.Context, frame *sampler.Frame, target density.Hierarchy, particles int) *gibbs {
	s := &gibbs{
		Frame: frame, target: target, ctx: ctx, programs: compile(target), space: mixture.NewSpace(frame.Shared()), ownSpace: mixture.NewSpace(frame.Own), draws: sampler.NewDraws(len(frame.Unknowns), particles),
		sharpness: make([]float64, frame.Shared()+1), shared: newShared(frame.Shared()), trial: newShared(frame.Shared()), sharedMoves: sharedMoves{Style: mixture.Style{Independent: 0.5, Step: 0.7}},
	}
	s.proposer = s.space.NewProposer()
	s.split, s.workers = make([]float64, len(frame.Units)), make([]*worker, s.Pool.Workers())
	for index, unit := range frame.Units {
		s.groups = append(s.groups, &group{
			Unit: unit, index: index, own: newOwn(frame.Own), trial: newOwn(frame.Own), gain: make([]float64, chains),
			site: newSite(frame.Own, frame.Shared()), Style: mixture.Style{Independent: 0.7, Step: 0.7},
		})
	}
	return s
}

func (s *gibbs) stream(purpose uint64, place int) *vec.Stream {
	return vec.NewStream(s.Options.Seed, purpose, uint64(s.iteration), uint64(place))
}
