package liuwest

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/sampler"
)

// propagate builds the particles lo to hi of the next cloud.
func (f *liuWest) propagate(ctx context.Context, w *worker, lo, hi int) error {
	f.EachBlock(lo, hi, func(block, first, last int) {
		rng, part := w.enter(f.next, first, last, lo), &w.part
		rng.Seed(f.key(sampler.StepStream, block))
		f.inherit(w, &f.selection, first, f.Particles, rng)
		if len(f.jitter) > 0 {
			w.jitter.Bind(part.z, w.normals(len(part.z), rng), w.theta).Set(f.jitter...).Run(last - first)
		} else {
			w.constrain.Bind(part.z, w.theta).Run(last - first)
		}
	})
	w.enter(f.next, lo, hi, lo)
	w.Unrelaxed = true
	if f.Plan.Paths.Random {
		w.Seed(f.key(sampler.MoveStream, lo))
	}
	capped, err := w.Advance(ctx, f.Times, path.Paths{Theta: w.theta, X: w.part.x, Memory: w.part.memory})
	if err != nil {
		return err
	}
	f.capped[w.index] += capped
	f.diverged[w.index] += path.CountLost(w.part.x)
	f.EachBlock(lo, hi, func(block, first, last int) {
		rng := w.enter(f.next, first, last, lo)
		f.weighing.weigh(w, rng)
		f.next.weights.Set(block, w.logWeight[0], w.part.z, f.now.weights.Moments.Mean, w.scratch)
	})
	return nil
}

// inherit fills the worker's block, which begins at particle first of n, with
// children of the cloud. It completes the last observation for them, and leaves
// in logWeight what that could not account for.
func (f *liuWest) inherit(w *worker, from *selection, first, n int, rng *vec.Stream) {
	part := &w.part
	if f.Times == 0 {
		for j, column := range part.carried {
			copy(column, f.now.carried[j][first:])
		}
		vec.Fill(w.logWeight[0], 0)
		return
	}
	parents := from.parents(w.parents, f.now.weights, first, part.x.Len(), n)
	vec.GatherColumns(part.carried, f.now.carried, parents)
	f.settling.settle(w, rng)
	for k, pool := range f.Plan.Pools {
		if pool.Known == 0 {
			f.Plan.Model.Noise.Draw(part.variances[k], f.Counts[k], part.squares[k], rng)
		}
	}
}

func (f *liuWest) key(purpose uint64, block int) (seed, use, pass, step, place uint64) {
	return f.Options.Seed, purpose, uint64(f.pass), uint64(f.Times), uint64(block)
}

func (f *liuWest) seeded(w *worker, purpose uint64, block int) *vec.Stream {
	w.spare.Seed(f.key(purpose, block))
	return &w.spare
}
