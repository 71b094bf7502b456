package ibis

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// rescale makes a Metropolis step in one spread of each particle, such as that of a random walk,
// and scales what hangs on it alike. Where the data say little of those, they make a funnel that
// other moves cannot go down and this one passes freely (Yu and Meng 2011).
func (s *ibis) rescale(t *tempering, count int) error {
	return s.batches(t.Size(), func(w *worker, lo, hi int) error {
		n := hi - lo
		part, trial, steps, moved := t.Window(lo, hi), w.Trial.Window(0, n), smc.NewBlock(s.Shared(), n), smc.NewBlock(s.Shared(), n)
		logSlope, logUniform := w.Before[:n], w.Kept[:n]
		sampler.EachBlock(lo, hi, func(block, first, last int) {
			w.Stream.Seed(s.Options.Seed, sampler.HarvestStream, t.Key, uint64(t.Stage), uint64(count), uint64(block))
			for i := first - lo; i < last-lo; i++ {
				// Steps of up to 3 on the log scale, and most of them much shorter.
				u := 2*w.Stream.Uniform() - 1
				steps[s.spreads[int(w.Stream.Uniform()*float64(len(s.spreads)))]][i], logUniform[i] = 3*u*math.Abs(u), math.Log(w.Stream.Uniform())
			}
		})
		w.exact.(density.Rescaler).Rescale(moved, logSlope, s.unwarp(w, t, part.Z, w.After[:n])[:s.Shared()], steps)
		for j, column := range part.Z {
			if s.isRescaled(j) {
				column = moved[j]
			}
			copy(trial.Z[j], column)
		}
		vec.Sub.Apply(logUniform, logUniform, logSlope, nil)
		if err := s.evaluate(w, t, trial); err != nil {
			return err
		}
		for i := range n {
			if mixture.Accepts(part.LogTarget(i, t.Exponent), trial.LogTarget(i, t.Exponent), logUniform[i]) {
				part.Accept(i, trial)
			}
		}
		return nil
	})
}

func (s *ibis) isRescaled(unknown int) bool {
	return s.spreads != nil && (slices.Contains(s.spreads, unknown) || slices.Contains(s.dependents, unknown))
}
