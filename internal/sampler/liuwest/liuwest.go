package liuwest

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// Run filters the data of a plan, once for each pass.
func (settings settings) Run(ctx context.Context, plan *engine.Plan, options smc.Options) (*smc.Result, error) {
	if err := settings.Check(plan); err != nil {
		return nil, err
	}
	if err := diagnose.Seeds(ctx, plan); err != nil {
		return nil, err
	}
	loop, err := NewLoop(plan, options, settings.Particles, blockwise.BlockSize)
	if err != nil {
		return nil, err
	}
	defer loop.Close()
	f := newLiuWest(loop, settings)
	if options.Resume != nil && !f.hasOutgrown(options.Resume) {
		err = f.resume()
	} else {
		err = f.start()
	}
	if err != nil {
		return nil, err
	}
	propagate := f.Batches(f.Particles, func(worker, lo, hi int) error { return f.propagate(ctx, f.workers[worker], lo, hi) })
	snapshot, times := f.snapshot, len(plan.Times)
	for f.pass < f.passes-1 || f.Times < times {
		if f.Times == times {
			err = f.nextPass()
		} else {
			err = f.step(propagate)
		}
		if err = f.Between(ctx, err, snapshot); err != nil {
			return nil, err
		}
		f.Progress(f.pass*times+f.Times, f.passes*times)
	}
	result, err := f.result(ctx)
	if err != nil {
		return nil, f.Between(ctx, err, snapshot)
	}
	return result, nil
}

// step takes in the next data time: resample, jitter, propagate, weigh.
func (f *liuWest) step(propagate func() error) error {
	if f.Times > 0 {
		if err := f.selection.draw(f.now.weights, f.Particles, f.seeded(f.workers[0], sampler.ResampleStream, 0)); err != nil {
			return err
		}
	}
	f.aim()
	f.weighing = f.formulas.at(f.Times)
	clear(f.diverged)
	clear(f.capped)
	if err := propagate(); err != nil {
		return err
	}
	record := smc.Step{Pass: f.pass + 1, Time: f.Plan.Times[f.Times]}
	for worker := range f.workers {
		record.Diverged += f.diverged[worker] - f.capped[worker]
		record.Capped += f.capped[worker]
	}
	weights := f.next.weights
	if !weights.Reduce(f.now.weights.Moments.Mean) {
		return diagnose.Extinction(f.Plan, f.Plan.Groups[0], f.Times, f.theta(f.next), f.next.x, record.Capped)
	}
	copy(f.centre, f.now.weights.Moments.Mean)
	f.now, f.next, f.settling = f.next, f.now, f.weighing
	f.Plan.AddCounts(f.Counts, f.Plan.Groups[0].CellsAt(f.Times))
	f.Times++
	if f.Times > f.evidenceTimes {
		f.LogEvidence, f.evidenceTimes = f.LogEvidence+weights.LogMean, f.Times
	}
	record.ESS, record.LogLikelihood = weights.ESS, weights.LogMean
	f.Steps = append(f.Steps, record)
	if f.pass == f.passes-1 {
		return f.follow()
	}
	return nil
}

// aim sets the jitter from the cloud's weighted moments. A time with no data
// needs no jitter, since it costs no diversity.
func (f *liuWest) aim() {
	f.jitter = f.jitter[:0]
	if moments := f.now.weights.Moments; f.shrinkage < 1 && len(f.Plan.Groups[0].CellsAt(f.Times)) > 0 {
		f.jitter = append(append(f.jitter, moments.Mean...), moments.Factor...)
	}
}
