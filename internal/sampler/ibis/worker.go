package ibis

import (
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// looseTolerance is that of all solving but the exact stage's.
const looseTolerance = 1e-4

// A worker is what one goroutine needs to work on a batch of particles.
type worker struct {
	exact, loose density.Evaluator
	trace        func(step int, logLikelihood []float64, lost, capped int)
	lost, capped int
	densities    *density.Values
	*temper.Mover
	unwarper *warp.Unwarper
	// unwarped holds the engine's z of a batch.
	unwarped smc.Block
	// The columns of a Hamiltonian trajectory.
	momentum, force, gradient smc.Block
}

func (s *ibis) worker(index int) (w *worker, err error) {
	if s.workers[index] == nil {
		w = &worker{densities: density.NewValues(s.Lanes), Mover: temper.NewMover(s.space, temper.NewCloud(s.d, 0, s.Lanes), max(s.scouts, s.walkers), s.Options.Seed)}
		if w.exact, err = s.target.NewEvaluator(s.Lanes, 0); err != nil {
			return nil, err
		}
		if w.loose, err = s.target.NewEvaluator(s.Lanes, looseTolerance); err != nil {
			return nil, err
		}
		s.workers[index] = w
	}
	if w = s.workers[index]; s.strict > 0 {
		w.loose = w.exact
	}
	return w, nil
}

// batches shares n particles among the workers.
func (s *ibis) batches(n int, work func(w *worker, lo, hi int) error) error {
	return s.Batches(n, func(index, lo, hi int) error {
		w, err := s.worker(index)
		if err != nil {
			return err
		}
		return work(w, lo, hi)
	})
}

// tasks shares other work among them.
func (s *ibis) tasks(n int, work func(w *worker, task int) error) error {
	return s.Pool.Run(n, func(index, task int) error {
		w, err := s.worker(index)
		if err != nil {
			return err
		}
		return work(w, task)
	})
}

// unwarp returns the engine's z of a tempering's points, and adds the log Jacobian to a density.
func (s *ibis) unwarp(w *worker, t *tempering, points smc.Block, logDensity []float64) smc.Block {
	if t.warp.IsNone() {
		return points
	}
	if w.unwarper == nil {
		w.unwarper, w.unwarped = warp.NewUnwarper(), smc.NewBlock(s.d, s.Lanes)
	}
	z := w.unwarped.Window(nil, 0, len(logDensity))
	w.unwarper.Back(t.warp, z, points, logDensity)
	return z
}

// unwarped returns a copy of a cloud with the engine's z, and to as the density of that.
func (s *ibis) unwarped(w *worker, t *tempering) *temper.Cloud {
	c := t.Clone()
	sampler.EachBlock(0, c.Size(), func(_, lo, hi int) {
		jacobian := make([]float64, hi-lo)
		for j, column := range s.unwarp(w, t, t.Z.Window(nil, lo, hi), jacobian) {
			copy(c.Z[j][lo:], column)
		}
		vec.Sub.Apply(c.To[lo:hi], c.To[lo:hi], jacobian, nil)
	})
	return c
}

// leastWarped is the number of unknowns up to which mixtures follow curved ridges well enough.
const leastWarped = 7

// warpable says how each unknown may be warped.
func (s *ibis) warpable() []warp.Kind {
	kinds := make([]warp.Kind, s.d)
	for j := range kinds {
		if s.d > leastWarped && !s.isRescaled(j) {
			kinds[j] = warp.KindOf(s.Unknowns[j].Transform)
		}
	}
	return kinds
}
