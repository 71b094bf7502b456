package liuwest

import (
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/smc"
)

// liuWest is the filter's state.
//
// Between steps the cloud is weighted and not yet resampled. Each step finishes
// the observation before (resample, draw x, draw γ) and begins its own (jitter,
// propagate, weigh) in one visit to each block, so threads meet once per step.
type liuWest struct {
	*Loop
	name      string
	passes    int
	shrinkage float64
	formulas  *formulas
	// now is the cloud, and next is where a step builds the one after.
	now, next *cloud
	workers   []*worker
	selection selection
	// jitter is the mean and the factor of the kernel at this step.
	jitter []float64
	// settling and weighing are the programs for the last observation and this one.
	settling, weighing *observation
	diverged, capped   []int

	// pass counts from zero. The evidence covers the first evidenceTimes data times.
	pass, evidenceTimes int
	// centre is the point about which the cloud's moments were summed.
	centre []float64
	// anchors follow one typical particle's state through the pass.
	anchors  []float64
	recorder *predict.Recorder
	// sample is what a band is taken from.
	sample      *cloud
	sampleTheta smc.Block
}

func newLiuWest(r *Loop, settings settings) *liuWest {
	f := &liuWest{
		Loop: r, name: settings.name, passes: settings.Passes, shrinkage: settings.shrinkage(),
		formulas: newFormulas(r.Plan, settings, len(r.Workers)),
		diverged: make([]int, len(r.Workers)), capped: make([]int, len(r.Workers)),
	}
	f.selection.resampler, _ = smc.Resamplers.New(settings.Resampler)
	f.now, f.next = f.newCloud(r.Particles), f.newCloud(r.Particles)
	for i := range r.Workers {
		f.workers = append(f.workers, f.newWorker(i))
	}
	for k, median := range r.Plan.Priors.Medians(r.Plan.Groups[0], nil)[:r.Plan.Estimated] {
		f.centre = append(f.centre, r.Plan.Priors.Each[k].Transform.Unconstrain(median[0]))
	}
	if r.Options.Bands {
		f.recorder, f.sample = predict.NewRecorder(r.Plan, r.Plan.Groups[0], predict.BandSample, r.Options.Seed), f.newCloud(predict.BandSample)
		f.recorder.Bands.Filtered, f.sampleTheta = true, smc.NewBlock(r.Plan.Estimated, predict.BandSample)
	}
	return f
}
