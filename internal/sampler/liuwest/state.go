package liuwest

import (
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/smc"
)

// Settings are those of filters.ELW, checked and with their defaults filled in.
type Settings struct {
	// Name marks the snapshots.
	Name string
	// LooksAhead draws each state with its observation in view. Without it the
	// filter is the bootstrap.
	LooksAhead        bool
	Particles, Passes int
	Relaxation        []float64
	Shrinkage         float64
	Resampler         smc.Resampler
}

// Columns is about how many numbers each particle needs.
func Columns(p *engine.Plan) int {
	return 2*(p.Estimated+2*len(p.States)+2*len(p.Pools)+2) + len(p.Problem.Derived)
}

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
	recorder *engine.Recorder
	// sample is what a band is taken from.
	sample      *cloud
	sampleTheta smc.Block
}

func newLiuWest(r *Loop, settings Settings) *liuWest {
	f := &liuWest{
		Loop: r, name: settings.Name, passes: settings.Passes, shrinkage: settings.Shrinkage,
		formulas:  newFormulas(r.Plan, settings, len(r.Workers)),
		selection: selection{resampler: settings.Resampler},
		diverged:  make([]int, len(r.Workers)), capped: make([]int, len(r.Workers)),
	}
	f.now, f.next = f.newCloud(r.Particles), f.newCloud(r.Particles)
	for i := range r.Workers {
		f.workers = append(f.workers, f.newWorker(i))
	}
	for k, median := range r.Plan.Medians()[:r.Plan.Estimated] {
		f.centre = append(f.centre, r.Plan.Free[k].Transform().Unconstrain(median[0]))
	}
	if r.Options.Bands {
		f.recorder, f.sample = r.Plan.NewRecorder(engine.BandSample, r.Options.Seed), f.newCloud(engine.BandSample)
		f.recorder.Bands.Filtered, f.sampleTheta = true, smc.NewBlock(r.Plan.Estimated, engine.BandSample)
	}
	return f
}
