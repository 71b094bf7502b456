// Package smc2 samples the exact posterior of a model with process noise. Each particle is a set of
// parameters with a particle filter's unbiased estimate of their likelihood, so that weights and moves
// are exact for any size of filter (Chopin, Jacob and Papaspiliopoulos 2013). A scout takes the rows
// in growing batches, with small filters. An exact stage then tempers from a mixture fitted to it
// (Duan and Fulop 2015), with filters whose log-likelihood has a variance of about one.
package smc2

import (
	"cmp"
	"context"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/pfilter"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// The phases of a run, in order.
const (
	scouting = iota
	sizing
	weighing
	drawing
	finished
)

// Settings are those of filters.SMC2, checked.
type Settings struct{ Particles, StateParticles, MaxStateParticles int }

// An Outcome has draws whose Z are the values of the unknowns on their own scales.
type Outcome struct {
	sampler.Outcome
	// Last has each draw's states at the last data time.
	Last smc.Block
	// StateParticles is the size of a typical filter, and LikelihoodVariance the variance of its log-likelihood.
	StateParticles     int
	LikelihoodVariance float64
	// Noisiness warns if that variance is too large. It is not among the Warnings.
	Noisiness []smc.Warning
	// Losses are those of the filters of the final moves.
	Losses density.Losses
}

// Run returns draws from the posterior of a process.
func Run(ctx context.Context, frame *sampler.Frame, process density.Process, settings Settings) (Outcome, error) {
	s := newSMC2(ctx, frame, process, settings)
	snapshot, err := frame.Run(s.state, func() bool { return s.phase == finished }, s.advance)
	if err != nil {
		return Outcome{}, err
	}
	return s.outcome(snapshot)
}

func (s *smc2) advance() error {
	switch s.phase {
	case scouting:
		return s.scout()
	case sizing:
		return s.launch()
	case weighing:
		return s.weigh()
	}
	return s.draw()
}

// smc2 is the sampler's state.
type smc2 struct {
	*sampler.Frame
	process density.Process
	Settings
	ctx context.Context
	// d counts the unknowns, and steps the data times. scouts and walkers are the sizes of the two clouds.
	d, steps, scouts, walkers int
	bank                      *pfilter.Bank
	mover                     *temper.Mover

	// reached counts the steps that the scout has taken in, and evaluations the clouds evaluated.
	phase, reached, evaluations int
	path                        temper.Path
	// found is the scout's last cloud.
	found smc.Block
	// warp leads from the engine's z to that of the exact cloud. Two variances that can stand in for
	// each other make a ridge that is long and bent in their logarithms, and short in themselves.
	warp     warp.Warp
	unwarper *warp.Unwarper
	noisiness
	rule sizeRule
	drawState
	// The draws have what their particles carry after their unknowns.
	draws sampler.Draws
}

func newSMC2(ctx context.Context, frame *sampler.Frame, process density.Process, settings Settings) *smc2 {
	inPairs := func(n int) int { return sampler.CeilDiv(n, 2*sampler.BlockSize) * 2 * sampler.BlockSize }
	d, n := len(frame.Unknowns), settings.Particles
	s := &smc2{
		Frame: frame, process: process, Settings: settings, ctx: ctx, d: d, steps: len(frame.Times),
		scouts: inPairs(max(min(n/16, 4096), 64*min(d, 16), 1)), walkers: inPairs(max(n/copies, min(n, 512))), draws: sampler.NewDraws(d, n),
	}
	s.draws.Z = smc.NewBlock(d+process.States()+1, n)
	s.draws.Steps = sampler.BlankSteps(s.Times, 0)
	most := max(s.scouts, s.walkers)
	if d > 0 {
		s.mover = temper.NewMover(mixture.NewSpace(d), s.newCloud(most), most, s.Options.Seed)
	}
	s.bank = pfilter.NewBank(process, s.Pool, cmp.Or(settings.StateParticles, min(firstSize, settings.MaxStateParticles)))
	return s
}

// newCloud returns particles that carry a last state, and then their filter's strain.
func (s *smc2) newCloud(n int) *temper.Cloud { return temper.NewCloud(s.d, s.process.States()+1, n) }

func strainOf(c *temper.Cloud) []float64 { return c.Carried[len(c.Carried)-1] }
