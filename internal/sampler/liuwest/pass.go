package liuwest

import (
	"errors"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// start begins a pass: the first from the priors, and a later one from the
// parameters and noise of the cloud, with fresh initial states.
func (f *liuWest) start() error {
	p := f.Plan
	f.Times, f.Counts = 0, p.PriorCounts()
	err := f.Batches(f.Particles, func(worker, lo, hi int) error {
		w := f.workers[worker]
		f.EachBlock(lo, hi, func(block, first, last int) {
			w.enter(f.now, first, last, lo)
			rng, part := f.seeded(w, sampler.StartStream, block), &w.part
			values := w.values(last - first)
			if f.pass == 0 {
				p.Priors.DrawVariances(part.variances, rng)
				p.Priors.Draw(values, w.Group, part.variances, 0, rng)
				p.Priors.Unconstrain(part.z, w.Group, values)
			} else {
				p.Priors.Draw(values, w.Group, part.variances, p.Estimated, rng)
			}
			w.constrain.Bind(part.z, values[:p.Estimated]).Run(last - first)
			w.Start(values, part.x, part.memory)
			p.Priors.DefaultSquares(part.squares, w.Group, values)
			vec.Fill(w.logWeight[0], 0)
			f.now.weights.Set(block, w.logWeight[0], part.z, f.centre, w.scratch)
		})
		return nil
	})()
	f.now.weights.Reduce(f.centre)
	return err
}

func (f *liuWest) nextPass() error {
	correction, err := f.harvest(f.next, sampler.HarvestStream)
	if err != nil {
		return err
	}
	if f.pass == 0 {
		f.LogEvidence += correction
	}
	copy(f.centre, f.now.weights.Moments.Mean)
	f.now, f.next, f.pass = f.next, f.now, f.pass+1
	return f.start()
}

// harvest fills dst with equally weighted particles given the data so far, and
// leaves the cloud as it is. It returns what the evidence still lacks.
func (f *liuWest) harvest(dst *cloud, purpose uint64) (logCorrection float64, err error) {
	n, from := dst.x.Len(), &f.selection
	if err := from.draw(f.now.weights, n, f.seeded(f.workers[0], purpose, blockwise.Blocks(n))); err != nil {
		return 0, err
	}
	err = f.Batches(n, func(worker, lo, hi int) error {
		w := f.workers[worker]
		f.EachBlock(lo, hi, func(block, first, last int) {
			w.enter(dst, first, last, lo)
			f.inherit(w, from, first, n, f.seeded(w, purpose, block))
			dst.weights.Set(block, w.logWeight[0], w.part.z, f.centre, w.scratch)
		})
		return nil
	})()
	if err != nil || !f.settling.corrects {
		return 0, err
	}
	if !dst.weights.Reduce(f.centre) {
		return 0, errors.Join(diagnose.Extinction(f.Plan, f.Plan.Groups[0], f.Times-1, f.theta(dst), dst.x, 0), errors.New("a smaller filter.relaxation may help"))
	}
	parents := dst.weights.Systematic(make([]int32, n+1), 0, n, n, f.seeded(f.workers[0], purpose, blockwise.Blocks(n)+1).Uniform())
	spare := dst.weights.Running
	for _, column := range dst.carried {
		vec.Gather(spare, column, parents)
		copy(column, spare)
	}
	return dst.weights.LogMean, nil
}

// follow records what the last pass shows of the time just taken in.
func (f *liuWest) follow() error {
	typical := f.now.weights.Systematic(f.workers[0].parents, 0, 1, 1, 0.5)
	for _, column := range f.now.x {
		f.anchors = append(f.anchors, column[typical[0]])
	}
	if f.recorder == nil {
		return nil
	}
	if _, err := f.harvest(f.sample, sampler.BandStream); err != nil {
		return err
	}
	f.workers[0].constrain.Bind(f.sample.z, f.sampleTheta).Run(predict.BandSample)
	f.recorder.Record(f.Plan.Times[f.Times-1], observe.Sample{Theta: f.sampleTheta, X: f.sample.x, Variances: f.sample.variances})
	return nil
}

func (f *liuWest) theta(s *cloud) smc.Block {
	theta := smc.NewBlock(len(s.z), s.x.Len())
	f.workers[0].constrain.Bind(s.z, theta).Run(s.x.Len())
	return theta
}
