package smc2

import (
	"context"
	"errors"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/pipeline"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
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

// Run returns draws from the posterior of a process. If no path can explain the data, the error is a [*density.Extinct].
func Run(ctx context.Context, frame *sampler.Frame, process density.Process, settings Settings) (Outcome, error) {
	return DefaultTuning(len(frame.Unknowns), settings.Particles).Run(ctx, frame, process, settings)
}

// Run is the package's, with these constants.
func (t Tuning) Run(ctx context.Context, frame *sampler.Frame, process density.Process, settings Settings) (Outcome, error) {
	frame.Version = version
	e := newEstimator(frame, process, settings, &t)
	if len(frame.Unknowns) == 0 {
		return e.average(ctx)
	}
	p, err := pipeline.New(ctx, frame, e, settings.Particles, &t.Search, &t.Tempering)
	if err != nil {
		return Outcome{}, err
	}
	s := &smc2{Pipeline: p, estimator: e}
	snapshot, err := frame.Run(s.archive, p.IsFinished, func() error { return s.advance(ctx) })
	if impossible := new(density.Impossible); errors.As(err, &impossible) {
		return Outcome{}, e.extinction(ctx, impossible.Points)
	}
	if err != nil {
		return Outcome{}, err
	}
	return e.outcome(p.Stage.Draws, t.warnings(p.Stage.Diagnostics, e.isUnreliable()), snapshot)
}

// smc2 is the state of a run with unknowns.
type smc2 struct {
	*pipeline.Pipeline
	*estimator
}

// advance sizes the filters between the scout and the exact stage, and checks them after it.
func (s *smc2) advance(ctx context.Context) error {
	t := s.tuning
	if s.Phase == pipeline.Searching {
		if err := s.calibrate(ctx, s.Search.Scout.Z, t.ExactVariance, t.ExactProbes); err != nil {
			return err
		}
		if s.isUnreliable() || s.bank.Size > t.CostlySize {
			t.Tempering.Particles = t.SmallCloud
		}
		s.limitWork()
	}
	if err := s.Advance(); err != nil || !s.IsFinished() {
		return err
	}
	stage := s.Stage
	sampler.Settle(stage.Draws.Steps, stage.Draws.LogEvidence)
	stage.LabelModes(0)
	return s.probeEdge(ctx, stage.Final.Z, stage.Final.Carried)
}

// limitWork cuts the exact stage short where the likelihood is too noisy for more work to mend it.
func (s *smc2) limitWork() {
	if !s.isUnreliable() {
		return
	}
	search, tempering := &s.tuning.Search, &s.tuning.Tempering
	for _, goal := range []*tempered.Goal{&search.Settling, &tempering.Tempering, &tempering.Drawing, &tempering.Quick} {
		goal.MostWork = s.tuning.UnreliableWork
	}
	tempering.MostLaunches = 1
	tempering.MostRestarts = 0
}

// outcome takes draws with the columns that they carry.
func (e *estimator) outcome(draws sampler.Draws, warnings []smc.Warning, snapshot *smc.Snapshot) (Outcome, error) {
	d, n := len(e.frame.Unknowns), len(draws.Island)
	z, last := draws.Z[:d], draws.Z[d:][:e.States()]
	draws.Z = smc.NewBlock(d, n)
	err := e.Constrain(draws.Z, make([]float64, n), z)
	return Outcome{
		Outcome: sampler.Outcome{Draws: &draws, Warnings: warnings, Snapshot: snapshot}, Last: last,
		StateParticles: e.bank.Size, LikelihoodVariance: e.variance, Noisiness: e.checkNoisiness(), Losses: e.losses,
	}, err
}
