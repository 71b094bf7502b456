package filters

import (
	"context"

	"github.com/smcctl/smcctl/internal/cloud"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

// Purposes keep apart the random streams of one seed, pass and step.
const (
	startStream uint64 = iota
	resampleStream
	stepStream
	harvestStream
	bandStream
	checkStream
	moveStream
)

// liuWest is a run of ELW or Bootstrap.
//
// Between steps the cloud is weighted and not yet resampled. Each step finishes
// the observation before (resample, draw x, draw γ) and begins its own (jitter,
// propagate, weigh) in one visit to each block, so threads meet once per step.
type liuWest struct {
	*run
	name      string
	passes    int
	shrinkage float64
	formulas  *formulas
	// now is the cloud, and next is where a step builds the one after.
	now, next *swarm
	hands     []*hand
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
	sample      *swarm
	sampleTheta smc.Block
}

func runLiuWest(ctx context.Context, settings *ELW, name string, looksAhead bool, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	plan, err := settings.prepare(problem)
	if err != nil {
		return nil, err
	}
	r, err := newRun(plan, options, settings.Particles, cloud.BlockSize)
	if err != nil {
		return nil, err
	}
	defer r.pool.Close()
	f := newLiuWest(r, settings, name, looksAhead)
	if options.Resume != nil {
		err = f.resume()
	} else {
		err = f.start()
	}
	if err != nil {
		return nil, err
	}
	propagate := f.batches(f.particles, func(worker, lo, hi int) error { return f.propagate(ctx, f.hands[worker], lo, hi) })
	snapshot, times := f.snapshot, len(plan.Times)
	for f.pass < f.passes-1 || f.times < times {
		if f.times == times {
			err = f.nextPass()
		} else {
			err = f.step(propagate)
		}
		if err = f.between(ctx, err, snapshot); err != nil {
			return nil, err
		}
		f.progress(f.pass*times+f.times, f.passes*times)
	}
	result, err := f.result(ctx)
	if err != nil {
		return nil, f.between(ctx, err, snapshot)
	}
	return result, nil
}

func newLiuWest(r *run, settings *ELW, name string, looksAhead bool) *liuWest {
	f := &liuWest{
		run: r, name: name, passes: settings.Passes, shrinkage: settings.shrinkage(),
		formulas:  newFormulas(r.plan, settings, looksAhead, len(r.workers)),
		selection: selection{resampler: settings.resampler()},
		diverged:  make([]int, len(r.workers)), capped: make([]int, len(r.workers)),
	}
	f.now, f.next = f.newSwarm(r.particles), f.newSwarm(r.particles)
	for i := range r.workers {
		f.hands = append(f.hands, f.newHand(i))
	}
	for _, free := range r.plan.Free[:r.plan.Estimated] {
		f.centre = append(f.centre, free.Transform().Unconstrain(free.Prior.Quantile(0.5)))
	}
	if r.options.Bands {
		f.recorder, f.sample = r.plan.NewRecorder(engine.BandSample, r.options.Seed), f.newSwarm(engine.BandSample)
		f.recorder.Bands.Filtered, f.sampleTheta = true, smc.NewBlock(r.plan.Estimated, engine.BandSample)
	}
	return f
}

// step takes in the next data time.
func (f *liuWest) step(propagate func() error) error {
	if f.times > 0 {
		if err := f.selection.draw(f.now.weights, f.particles, f.seeded(f.hands[0], resampleStream, 0)); err != nil {
			return err
		}
	}
	f.aim()
	f.weighing = f.formulas.at(f.times)
	clear(f.diverged)
	clear(f.capped)
	if err := propagate(); err != nil {
		return err
	}
	record := smc.Step{Pass: f.pass + 1, Time: f.plan.Times[f.times]}
	for worker := range f.hands {
		record.Diverged += f.diverged[worker] - f.capped[worker]
		record.Capped += f.capped[worker]
	}
	weights := f.next.weights
	if !weights.Reduce(f.now.weights.Moments.Mean) {
		return f.hands[0].Extinction(f.times, f.theta(f.next), f.next.x, record.Capped)
	}
	copy(f.centre, f.now.weights.Moments.Mean)
	f.now, f.next, f.settling = f.next, f.now, f.weighing
	f.plan.AddCounts(f.counts, f.times)
	if f.times++; f.times > f.evidenceTimes {
		f.logEvidence, f.evidenceTimes = f.logEvidence+weights.LogMean, f.times
	}
	record.ESS, record.LogLikelihood = weights.ESS, weights.LogMean
	f.steps = append(f.steps, record)
	if f.pass == f.passes-1 {
		return f.follow()
	}
	return nil
}

// aim sets the jitter from the cloud's weighted moments. A time with no data
// needs no jitter, since it costs no diversity.
func (f *liuWest) aim() {
	f.jitter = f.jitter[:0]
	if moments := f.now.weights.Moments; f.shrinkage < 1 && len(f.plan.Cells(f.times)) > 0 {
		f.jitter = append(append(f.jitter, moments.Mean...), moments.Factor...)
	}
}

// propagate builds the particles lo to hi of the next cloud.
func (f *liuWest) propagate(ctx context.Context, h *hand, lo, hi int) error {
	f.eachBlock(lo, hi, func(block, first, last int) {
		rng, part := h.enter(f.next, first, last, lo), &h.part
		rng.Seed(f.key(stepStream, block))
		f.inherit(h, &f.selection, first, f.particles, rng)
		if len(f.jitter) > 0 {
			h.jitter.Bind(part.z, h.normals(len(part.z), rng), h.theta).Set(f.jitter...).Run(last - first)
		} else {
			h.constrain.Bind(part.z, h.theta).Run(last - first)
		}
	})
	h.enter(f.next, lo, hi, lo)
	capped, err := h.Advance(ctx, f.times, h.theta, h.part.x, h.part.memory)
	if err != nil {
		return err
	}
	f.capped[h.index] += capped
	f.diverged[h.index] += engine.CountDiverged(h.part.x)
	f.eachBlock(lo, hi, func(block, first, last int) {
		rng := h.enter(f.next, first, last, lo)
		f.weighing.weigh(h, rng)
		f.next.weights.Set(block, h.logWeight[0], h.part.z, f.now.weights.Moments.Mean, h.scratch)
	})
	return nil
}

// inherit fills the hand's block, which begins at particle first of n, with
// children of the cloud. It completes the last observation for them, and leaves
// in logWeight what that could not account for.
func (f *liuWest) inherit(h *hand, from *selection, first, n int, rng *vec.Stream) {
	part := &h.part
	if f.times == 0 {
		for j, column := range part.carried {
			copy(column, f.now.carried[j][first:])
		}
		vec.Fill(h.logWeight[0], 0)
		return
	}
	parents := from.parents(h.parents, f.now.weights, first, part.x.Len(), n)
	vec.GatherColumns(part.carried, f.now.carried, parents)
	f.settling.settle(h, rng)
	for k, pool := range f.plan.Pools {
		if pool.Known == 0 {
			f.plan.Noise.Draw(part.variances[k], f.counts[k], part.squares[k], rng)
		}
	}
}

func (f *liuWest) key(purpose uint64, block int) (seed, use, pass, step, place uint64) {
	return f.options.Seed, purpose, uint64(f.pass), uint64(f.times), uint64(block)
}

func (f *liuWest) seeded(h *hand, purpose uint64, block int) *vec.Stream {
	h.spare.Seed(f.key(purpose, block))
	return &h.spare
}
