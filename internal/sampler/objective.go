package sampler

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// Objective returns a function of all the unknowns on the first steps, for climbers.
func (f *Frame) Objective(ctx context.Context, e density.Evaluator, objective density.Objective, steps int, scales []float64) climb.Function {
	densities := density.NewValues(f.Lanes)
	inBatches := func(points smc.Block, values []float64, gradient smc.Block) (err error) {
		for lo := 0; lo < len(values) && err == nil; lo += f.Lanes {
			hi := min(lo+f.Lanes, len(values))
			z, d := points.Window(nil, lo, hi), densities.First(hi-lo)
			if gradient != nil {
				err = e.(density.Differentiable).Gradient(ctx, objective, z, steps, d, gradient.Window(nil, lo, hi))
			} else {
				err = e.Evaluate(ctx, z, density.Span{Steps: steps}, d)
				if profiler, ok := e.(density.Profiler); ok && objective == density.Likelihood {
					profiler.Profile(d.Whole)
				}
			}
			for i, prior := range d.Prior {
				values[lo+i] = d.Whole[i]
				if objective == density.Posterior || math.IsInf(prior, 0) {
					values[lo+i] += prior
				}
			}
		}
		return err
	}
	if len(scales) > DefaultTuning().MostDifferenced && density.GradientCost(e) > 0 {
		return inBatches
	}
	return climb.DefaultTuning().ByDifferences(func(points smc.Block, values []float64) error { return inBatches(points, values, nil) }, scales)
}

// Polish returns the z of the highest likelihood that is reached from some starts, near a cloud.
func (f *Frame) Polish(ctx context.Context, e density.Evaluator, starts, cloud smc.Block, scales []float64) ([]float64, error) {
	tuning := DefaultTuning()
	settings := climb.Settings{Scales: scales, Inverse: blockwise.Covariance(cloud), Calls: tuning.PolishCalls + tuning.PolishCallsPerUnknown*len(scales), Tolerance: tuning.PolishTolerance}
	peaks, err := climb.DefaultTuning().From(f.Objective(ctx, e, density.Likelihood, len(f.Times), scales), starts, settings)
	if err != nil {
		return nil, err
	}
	return slices.MaxFunc(peaks, func(a, b climb.Peak) int { return cmp.Compare(a.Value, b.Value) }).Point, nil
}
