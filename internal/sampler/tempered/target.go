package tempered

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// A Tracer returns the trace of the particles lo to hi. It is called before they are evaluated, and
// logPrior will have theirs by the time that the trace is.
type Tracer func(lo, hi int, logPrior []float64) density.Trace

// Evaluate gives every particle its two densities. tracer may be nil. While every estimate of a noisy
// likelihood is zero, it has them made more precise and tries again.
func (p *Path) Evaluate(tracer Tracer) error {
	s := p.sampler
	for {
		err := s.Batches(p.Size(), func(worker, lo, hi int) error {
			var trace density.Trace
			if tracer != nil {
				trace = tracer(lo, hi, s.workers[worker].room(hi-lo).Prior)
			}
			return p.evaluate(worker, p.Window(lo, hi), trace)
		})
		if err != nil || s.Noisy == nil || !math.IsInf(vec.Largest(p.To), -1) || !s.Noisy.Refine() {
			return err
		}
	}
}

func (p *Path) evaluate(worker int, c *kernel.Cloud, trace density.Trace) error {
	s := p.sampler
	e, err := s.Evaluator(worker, p.accuracy)
	if err != nil {
		return err
	}
	w := &s.workers[worker]
	v := w.room(c.Size())
	v.Carried = c.Carried
	vec.Fill(c.To, 0)
	if err := e.Evaluate(s.Context, w.unwarp(p.Warp, c.Z, c.To), density.Span{Early: p.Early, Steps: p.Steps, Trace: trace}, v); err != nil {
		return err
	}
	p.diverged.Add(int64(v.Lost - v.Capped))
	p.capped.Add(int64(v.Capped))
	vec.Add.Apply(c.To, c.To, v.Prior, nil)
	vec.Add.Apply(c.To, c.To, v.Whole, nil)
	vec.Sanitize(c.To)
	if p.reference == nil {
		vec.Add.Apply(c.From, v.Prior, v.Early, nil)
		return nil
	}
	sampler.EachBlock(0, c.Size(), func(_, lo, hi int) {
		s.Kernels.Proposer(worker).LogDensity(c.From[lo:hi], c.Z.Window(nil, lo, hi), p.reference)
	})
	return nil
}

// target is the tempered density at the present exponent, as the kernels see it.
func (p *Path) target() kernel.Target {
	return kernel.Target{
		Exponent: p.Exponent, Batches: p.sampler.Batches,
		Evaluate: func(worker int, c *kernel.Cloud) error { return p.evaluate(worker, c, nil) },
		Gradient: p.gradient, Walls: p.Warp.Walls(), Spreads: p.sampler.Spreads, Rescale: p.rescale,
	}
}

// gradient writes that of a path with a reference, at the loose tolerance, and with zeros where there is none.
func (p *Path) gradient(worker int, z, gradient smc.Block) error {
	s := p.sampler
	e, err := s.Evaluator(worker, Loose)
	if err != nil {
		return err
	}
	w := &s.workers[worker]
	v := w.room(z.Len())
	if err := e.(density.Differentiable).Gradient(s.Context, density.Posterior, w.unwarp(p.Warp, z, v.Whole), p.Steps, v, gradient); err != nil {
		return err
	}
	if !p.Warp.IsNone() {
		w.unwarper.Chain(p.Warp, gradient, z, smc.Block{v.Prior, v.Whole})
	}
	layer := s.Tuning.WallLayer
	for j, column := range gradient {
		for i, slope := range column {
			atWall := p.Warp.IsBox(j) && (z[j][i] < layer || z[j][i] > warp.BoxWidth-layer)
			if atWall || math.IsNaN(slope) || math.IsInf(slope, 0) {
				slope = 0
			}
			column[i] = p.Exponent * slope
		}
	}
	if p.Exponent < 1 {
		sampler.EachBlock(0, z.Len(), func(_, lo, hi int) {
			s.Kernels.Proposer(worker).AddGradient(gradient.Window(nil, lo, hi), z.Window(nil, lo, hi), p.reference, 1-p.Exponent)
		})
	}
	return nil
}

// rescale maps warped points. The coordinates that it changes are never warped, so their Jacobian is the density's.
func (p *Path) rescale(worker int, moved smc.Block, logJacobian []float64, z, steps smc.Block) error {
	s, shared := p.sampler, p.sampler.Shared()
	e, err := s.Evaluator(worker, p.accuracy)
	if err != nil {
		return err
	}
	w := &s.workers[worker]
	unwarped := w.unwarp(p.Warp, z, w.room(z.Len()).Whole)
	e.(density.Rescaler).Rescale(moved[:shared], logJacobian, unwarped[:shared], steps[:shared])
	for j, column := range z {
		if !s.isRescaled(j) {
			copy(moved[j], column)
		}
	}
	return nil
}
