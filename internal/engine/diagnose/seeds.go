package diagnose

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/smc"
)

// Seeds refuses a stochastic stepper that surely misuses them.
func Seeds(ctx context.Context, p *engine.Plan) error {
	const copies = 64
	if !p.StepsItself() || !p.Paths.HasRandomSteps() {
		return nil
	}
	w, err := p.NewWorker(copies)
	if err != nil {
		return err
	}
	w.Unrelaxed = true
	values := p.Priors.Medians(w.Group, nil)
	for k, column := range values {
		values[k] = slices.Repeat(column, copies)
	}
	var ends [2]smc.Block
	for seed := range ends {
		w.Seed(uint64(seed))
		on := w.NewPaths(values, copies)
		for step := range min(len(p.Times), 2) {
			if _, err := w.Advance(ctx, step, on); err != nil || path.CountLost(on.X) > 0 {
				return err
			}
		}
		ends[seed] = on.X
	}
	parted := slices.ContainsFunc(slices.Concat(ends[:]...), func(x []float64) bool { return slices.Min(x) != slices.Max(x) })
	switch same := slices.EqualFunc(ends[0], ends[1], slices.Equal); {
	case same && parted:
		return smc.Mistakef([]string{"model"}, "the stochastic model gives the same paths whatever its seed; take all randomness from the seed or generator of each call")
	case !same && !parted:
		return smc.Mistakef([]string{"model"}, "the stochastic model moves all particles alike; draw a random number for each")
	}
	return nil
}
