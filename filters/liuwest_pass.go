package filters

import (
	"errors"

	"github.com/smcctl/smcctl/internal/cloud"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

// start begins a pass: the first from the priors, and a later one from the
// parameters and noise of the cloud, with fresh initial states.
func (f *liuWest) start() error {
	p := f.plan
	f.times, f.counts = 0, p.PriorCounts()
	err := f.batches(f.particles, func(worker, lo, hi int) error {
		h := f.hands[worker]
		f.eachBlock(lo, hi, func(block, first, last int) {
			h.enter(f.now, first, last, lo)
			rng, part := f.seeded(h, startStream, block), &h.part
			values := h.values(last - first)
			if f.pass == 0 {
				p.DrawVariances(part.variances, rng)
				p.DrawFree(values, part.variances, 0, rng)
				unconstrain(p.Free, part.z, values)
			} else {
				p.DrawFree(values, part.variances, p.Estimated, rng)
			}
			h.constrain.Bind(part.z, values[:p.Estimated]).Run(last - first)
			h.Start(values, part.x, part.memory)
			p.PriorSquares(part.squares, values)
			vec.Fill(h.logWeight[0], 0)
			f.now.weights.Set(block, h.logWeight[0], part.z, f.centre, h.scratch)
		})
		return nil
	})()
	f.now.weights.Reduce(f.centre)
	return err
}

func unconstrain(free []engine.Free, z, values smc.Block) {
	for k, column := range z {
		transform := free[k].Transform()
		for i, value := range values[k] {
			// A draw from a very vague prior can overflow, and would spoil all moments.
			column[i] = min(max(transform.Unconstrain(value), -1e100), 1e100)
		}
	}
}

func (f *liuWest) nextPass() error {
	correction, err := f.harvest(f.next, harvestStream)
	if err != nil {
		return err
	}
	if f.pass == 0 {
		f.logEvidence += correction
	}
	copy(f.centre, f.now.weights.Moments.Mean)
	f.now, f.next, f.pass = f.next, f.now, f.pass+1
	return f.start()
}

// harvest fills dst with equally weighted particles given the data so far, and
// leaves the cloud as it is. It returns what the evidence still lacks.
func (f *liuWest) harvest(dst *swarm, purpose uint64) (logCorrection float64, err error) {
	n, from := dst.x.Len(), &f.selection
	if err := from.draw(f.now.weights, n, f.seeded(f.hands[0], purpose, cloud.Blocks(n))); err != nil {
		return 0, err
	}
	err = f.batches(n, func(worker, lo, hi int) error {
		h := f.hands[worker]
		f.eachBlock(lo, hi, func(block, first, last int) {
			h.enter(dst, first, last, lo)
			f.inherit(h, from, first, n, f.seeded(h, purpose, block))
			dst.weights.Set(block, h.logWeight[0], h.part.z, f.centre, h.scratch)
		})
		return nil
	})()
	if err != nil || !f.settling.corrects {
		return 0, err
	}
	if !dst.weights.Reduce(f.centre) {
		return 0, errors.Join(f.hands[0].Extinction(f.times-1, f.theta(dst), dst.x, 0), errors.New("a smaller filter.relaxation may help"))
	}
	parents := dst.weights.Systematic(make([]int32, n+1), 0, n, n, f.seeded(f.hands[0], purpose, cloud.Blocks(n)+1).Uniform())
	spare := dst.weights.Running
	for _, column := range dst.carried {
		vec.Gather(spare, column, parents)
		copy(column, spare)
	}
	return dst.weights.LogMean, nil
}

// follow records what the last pass shows of the time just taken in.
func (f *liuWest) follow() error {
	typical := f.now.weights.Systematic(f.hands[0].parents, 0, 1, 1, 0.5)
	for _, column := range f.now.x {
		f.anchors = append(f.anchors, column[typical[0]])
	}
	if f.recorder == nil {
		return nil
	}
	if _, err := f.harvest(f.sample, bandStream); err != nil {
		return err
	}
	f.hands[0].constrain.Bind(f.sample.z, f.sampleTheta).Run(engine.BandSample)
	f.recorder.Record(f.plan.Times[f.times-1], engine.Sample{Theta: f.sampleTheta, X: f.sample.x, Variances: f.sample.variances})
	return nil
}

func (f *liuWest) theta(s *swarm) smc.Block {
	theta := smc.NewBlock(len(s.z), s.x.Len())
	f.hands[0].constrain.Bind(s.z, theta).Run(s.x.Len())
	return theta
}
