package kernel

import (
	"math"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
)

// Rescale makes a Metropolis step in one spread of each particle, such as that of a random walk, and scales
// the unknowns that depend on it alike. Where the data say little of those, they make a funnel that
// other moves cannot go down and this one passes freely (Yu and Meng 2011).
func (k *Workspace) Rescale(target Target, c *Cloud, key Key) error {
	return target.Batches(c.Size(), func(worker, lo, hi int) error {
		w, batch := &k.workers[worker], c.Window(lo, hi)
		trial, spare := w.borrow(batch, 2+len(c.Z))
		logJacobian, logUniform, steps := spare[0], spare[1], spare[2:]
		for _, column := range steps {
			clear(column)
		}
		w.eachBlock(key, sampler.HarvestStream, lo, hi, func(_, a, b int) {
			for i := a; i < b; i++ {
				u := 2*w.stream.Uniform() - 1
				spread := target.Spreads[int(w.stream.Uniform()*float64(len(target.Spreads)))]
				steps[spread][i] = k.tuning.LongestRescaling * u * math.Abs(u)
				logUniform[i] = math.Log(w.stream.Uniform())
			}
		})
		if err := target.Rescale(worker, trial.Z, logJacobian, batch.Z, steps); err != nil {
			return err
		}
		if err := target.Evaluate(worker, trial); err != nil {
			return err
		}
		for i := range batch.Size() {
			if mixture.Accepts(batch.LogTarget(i, target.Exponent), trial.LogTarget(i, target.Exponent), logUniform[i]-logJacobian[i]) {
				batch.accept(i, trial)
			}
		}
		return nil
	})
}
