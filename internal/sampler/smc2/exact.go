package smc2

import (
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

const (
	// copies is the number of times that the cloud is moved and kept as draws.
	copies = 4
	// exactShare is that of the particles below which the ESS may not fall. The filters' noise alone leaves 1/e.
	exactShare = 0.2
	// mostFilters bounds those that are averaged where nothing is unknown.
	mostFilters = 4096
	// wildWalkers is the size of a cloud whose likelihood is too noisy, or whose filters are above costlySize.
	costlySize                             = 1024
	wildWalkers                            = 2 * sampler.BlockSize
	mostStages, mostRestarts, mostLaunches = 200, 6, 2
	// settledGoal is the dependence left in a cloud to which the mixture is to be fitted. The stage is
	// launched again if its log evidence has an error above mostError.
	settledGoal, mostError = 0.15, 0.15
)

// drawState is what the exact stage has learnt beside its draws.
type drawState struct {
	// stages counts those of the latest of the launches, drawn the draws so far, and restarts the times that the cloud has drifted.
	launches, stages, drawn, restarts int
	// dependence is the most that the moves between draws left, and gap how far two estimates of the
	// evidence differ beyond their errors.
	dependence, gap float64
	losses
}

func (s *smc2) isWild() bool { return s.variance > wildVariance }

// reference chooses the warp, and returns a mixture fitted to the scout under it.
func (s *smc2) reference() mixture.Mixture {
	kinds := make([]warp.Kind, s.d)
	for j, unknown := range s.Unknowns {
		kinds[j] = warp.KindOf(unknown.Transform)
	}
	s.warp = warp.Fit(s.found, kinds)
	return s.mover.Fit(s.warp.Forth(s.found), temper.NoFold, mixture.MostJoined)
}

// launch begins the exact stage.
func (s *smc2) launch() error {
	t, n := &s.path, s.walkers
	if t.Early = 0; s.d == 0 {
		return s.average()
	}
	if err := s.sizeExact(exactVariance, 32); err != nil {
		return err
	}
	if s.isWild() || s.bank.Size > costlySize {
		n = wildWalkers
	}
	// Fresh filters have worn the scout away where the likelihood is noisiest, and moves bring it back.
	if _, err := s.move(settledGoal, s.mostSweeps()); err != nil {
		return err
	}
	return s.relaunch(n)
}

// relaunch draws n particles from a mixture fitted to the present cloud.
func (s *smc2) relaunch(n int) error {
	t := &s.path
	s.found, s.launches, s.stages = s.unwarp(t.Z, t.LogWeight), s.launches+1, 0
	*t = temper.NewPath(s.newCloud(n), s.steps, uint64(s.launches))
	s.phase, t.Reference = weighing, s.reference()
	s.mover.Launch(t, 0, n)
	return s.revive(nil)
}

// average serves a problem with nothing to estimate, by the mean of many filters' likelihoods.
func (s *smc2) average() error {
	t, d := &s.path, &s.draws
	if err := s.sizeExact(loneVariance, 6); err != nil {
		return err
	}
	// The work is in proportion to the draws that were asked for, as far as the error can still be told.
	const leastFilters, workPerDraw = 32, 2000
	n := min(max(workPerDraw*s.Particles/(s.bank.Size*s.steps), leastFilters), mostFilters)
	*t = temper.NewPath(s.newCloud(n), s.steps, 0)
	trace := smc.NewBlock(s.steps, n)
	if err := s.revive(trace); err != nil {
		return err
	}
	s.record(trace)
	t.LogWeight = append(t.LogWeight[:0], t.To...)
	logMean, ess := sampler.Weigh(make([]float64, t.Size()), t.To)
	d.LogEvidence, d.EvidenceError = logMean, math.Sqrt(max(1/ess-1/float64(t.Size()), 0))
	t.Resample(s.Options.Seed)
	s.keep(len(d.Island))
	s.phase = finished
	return nil
}

// mostSweeps bounds the moves of one stage.
func (s *smc2) mostSweeps() int {
	if s.isWild() {
		return 4
	}
	return 30 + 3*s.d
}

// goal is the dependence that moves may leave. A cloud that needed few rises is already a good
// importance sample, and its moves need only part the copies that resampling made.
func (s *smc2) goal() float64 {
	if s.stages > 2 {
		return 0.35
	}
	return 0.58
}

// weigh makes one stage of the exact tempering.
func (s *smc2) weigh() error {
	t := &s.path
	if _, err := t.Rise(exactShare); err != nil {
		return s.extinction()
	}
	if s.stages++; s.stages > mostStages {
		return fmt.Errorf("after %d stages of tempering the posterior is still out of reach; it may be improper, or the likelihood too noisy", mostStages)
	}
	t.Resample(s.Options.Seed)
	if t.Islands.Maintain(t.Island); t.Exponent == 1 && s.launches < mostLaunches && !s.isWild() && t.Islands.Variance(t.Island) > mostError*mostError {
		// The mixture missed a part of the posterior, on which a few particles then stumbled.
		if _, err := s.move(settledGoal, s.mostSweeps()); err != nil {
			return err
		}
		return s.relaunch(t.Size())
	} else if t.Exponent == 1 {
		s.phase, t.Bridge = drawing, new(temper.Bridge)
	}
	_, err := s.move(s.goal(), s.mostSweeps())
	s.Progress(0.4 + 0.2*t.Exponent)
	return err
}

// keep copies the cloud to the draws, until there are that many.
func (s *smc2) keep(until int) {
	for kept := slices.Concat(s.draws.Z, smc.Block{s.draws.Island}).Window(nil, 0, until); s.drawn < until; {
		s.drawn = s.path.Keep(kept, s.drawn)
	}
}

// draw moves the particles, and keeps them as draws.
func (s *smc2) draw() error {
	t, d := &s.path, &s.draws
	o, err := s.move(s.goal(), s.mostSweeps())
	if err != nil {
		return err
	}
	s.dependence, s.losses = max(s.dependence, o.dependence), o.losses
	// Moves that are fitted to a cloud which is too narrow widen it only little by little.
	if s.drawn >= t.Size() && !s.isWild() && temper.HasDrifted(d.Z[:s.d].Window(nil, 0, t.Size()), t.Z) {
		if s.restarts++; s.restarts <= mostRestarts {
			s.stages, s.drawn, s.dependence, t.Bridge = s.stages+2, 0, 0, new(temper.Bridge)
			return nil
		}
	}
	s.keep(min(s.drawn+max(t.Size(), sampler.CeilDiv(len(d.Island), copies)), len(d.Island)))
	if s.Progress(0.6 + 0.3*float64(s.drawn)/float64(len(d.Island))); s.drawn < len(d.Island) {
		return nil
	}
	if err := s.probeEdge(); err != nil {
		return err
	}
	d.LogEvidence, d.EvidenceError, s.gap = t.Evidence()
	sampler.Settle(d.Steps, d.LogEvidence)
	s.phase, d.Mode = finished, s.mover.Proposer.Cluster(d.Z[:s.d], s.mover.Fit(t.Z, temper.NoFold, mixture.MostJoined))
	return nil
}
