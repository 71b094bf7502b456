package smc2

import (
	"context"
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// average serves a process with nothing to estimate, by the mean of many filters' likelihoods.
func (e *estimator) average(ctx context.Context) (Outcome, error) {
	draws, finished := sampler.NewDraws(e.Carried(), e.settings.Particles), false
	archive := func(a *sampler.Archive) {
		migrate(a, e)
		a.Numbers("averaged", &finished)
		if finished {
			e.archive(a)
			draws.Archive(a, "", len(draws.Island))
			a.Require(len(draws.Steps) == len(e.frame.Times), "its steps are damaged")
		}
	}
	snapshot, err := e.frame.Run(archive, func() bool { return finished }, func() error {
		finished = true
		return e.drawAverage(ctx, &draws)
	})
	if err != nil {
		return Outcome{}, err
	}
	return e.outcome(draws, nil, snapshot)
}

// drawAverage gives the draws their evidence, their record of the steps, and last states drawn by the filters' likelihoods.
func (e *estimator) drawAverage(ctx context.Context, draws *sampler.Draws) error {
	t, steps := e.tuning, len(e.frame.Times)
	if err := e.calibrate(ctx, nil, t.LoneVariance, t.LoneProbes); err != nil {
		return err
	}
	n := min(max(t.WorkPerDraw*e.settings.Particles/(e.bank.Size*steps), t.LeastFilters), t.MostFilters)
	v, weights := e.newValues(n), make([]float64, n)
	h, err := e.trace(ctx, nil, e.wholeSpan(), v)
	for err == nil && allZero(v.Whole) {
		if !e.Refine() {
			return e.extinction(ctx, nil)
		}
		h, err = e.trace(ctx, nil, e.wholeSpan(), v)
	}
	if err != nil {
		return err
	}
	for step, logLikelihood := range h.logLikelihood {
		logMean, ess := sampler.Weigh(weights, logLikelihood)
		lost, capped := int(h.lost[step].Load()), int(h.capped[step].Load())
		draws.Steps = append(draws.Steps, smc.Step{Pass: 1, Time: e.frame.Times[step], ESS: ess, LogLikelihood: logMean - draws.LogEvidence, Diverged: lost - capped, Capped: capped})
		draws.LogEvidence = logMean
		draws.EvidenceError = math.Sqrt(max(1/ess-1/float64(n), 0))
	}
	parents, chosen, islands := make([]int32, n), make([]int32, len(draws.Island)), make([]float64, n)
	sampler.Resample(parents, weights, vec.NewStream(e.frame.Options.Seed, sampler.ResampleStream))
	for i := range chosen {
		chosen[i] = parents[i*n/len(chosen)]
	}
	new(sampler.Islands).Found(islands)
	vec.GatherColumns(draws.Z, v.Carried, chosen)
	vec.Gather(draws.Island, islands, chosen)
	return nil
}
