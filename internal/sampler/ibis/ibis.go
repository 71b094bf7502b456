package ibis

import (
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/explore"
	"github.com/smcctl/smcctl/internal/sampler/pipeline"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// Run returns that many draws from a posterior with at least one unknown.
func Run(ctx context.Context, frame *sampler.Frame, target density.Density, draws int) (sampler.Outcome, error) {
	return DefaultTuning(len(frame.Unknowns), draws).Run(ctx, frame, target, draws)
}

// Run is the package's, with these constants.
func (t Tuning) Run(ctx context.Context, frame *sampler.Frame, target density.Density, draws int) (sampler.Outcome, error) {
	p, err := pipeline.New(ctx, frame, target, draws, &t.Search, &t.Tempering)
	if err != nil {
		return sampler.Outcome{}, err
	}
	snapshot, err := frame.Run(p.Archive, p.IsFinished, func() error {
		if err := p.Advance(); err != nil || !p.IsFinished() {
			return err
		}
		return t.finish(p.Search, p.Stage)
	})
	if err != nil {
		return sampler.Outcome{}, err
	}
	warnings := t.warnings(p.Stage.Diagnostics, p.Search.LeftOut, p.Stage.Draws.Steps)
	return sampler.Outcome{Draws: &p.Stage.Draws, Warnings: warnings, Snapshot: snapshot}, nil
}

// finish gives the draws their best fit and their modes.
func (t Tuning) finish(search *explore.Search, stage *tempered.Stage) error {
	draws, total := &stage.Draws, 0.0
	for _, step := range draws.Steps {
		total += step.LogLikelihood
	}
	// The scout gave up, or missed a mode.
	if !(math.Abs(total-draws.LogEvidence) < t.MostScoutError) {
		sampler.Settle(draws.Steps, draws.LogEvidence)
	}
	return stage.Pool.Run(2, func(worker, task int) (err error) {
		if task == 0 {
			draws.Best, err = bestFit(worker, search, stage)
		} else {
			stage.LabelModes(worker)
		}
		return err
	})
}

// bestFit climbs the likelihood from the highest peaks and the best particle.
func bestFit(worker int, search *explore.Search, stage *tempered.Stage) ([]float64, error) {
	cloud, d := stage.Final, len(stage.Unknowns)
	peaks, best := len(search.BestPeaks)/d, slices.Index(cloud.To, vec.Largest(cloud.To))
	starts := smc.NewBlock(d, peaks+1)
	for j, column := range starts {
		for i := range peaks {
			column[i] = search.BestPeaks[i*d+j]
		}
		column[peaks] = cloud.Z[j][best]
	}
	exact, err := stage.Evaluator(worker, tempered.Exact)
	if err != nil {
		return nil, err
	}
	return stage.Polish(stage.Context, exact, starts, cloud.Z, search.Scales)
}
