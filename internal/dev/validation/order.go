package main

import (
	"context"
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

type method struct {
	name       string
	order      int
	integrator func(substeps int) smc.Integrator
}

func methods() []method {
	return []method{
		{"euler", 1, integrators.Euler}, {"heun", 2, integrators.Heun}, {"rk3", 3, integrators.RK3},
		{"rk4", 4, integrators.RK4}, {"rk5", 5, integrators.RK5},
	}
}

// The initial state and the noise are held at their true values. With nothing
// left to estimate, a filter returns the likelihood free of Monte Carlo error,
// which would otherwise hide all but Euler's.
const trueStart, trueVariance = 20, 25

// posteriorErrors returns the total variation between the exact posterior of
// (k, ambient) and that with 1, 2, 4 and 8 substeps, on a grid of points².
func posteriorErrors(ctx context.Context, cooling *model.Model, integrator func(int) smc.Integrator, points int) (distances []float64, err error) {
	data := cooling.Groups[0].Data
	k, ambient := grid(points)
	exact, solved := make([]float64, len(k)), make([]float64, len(k))
	for i := range k {
		for j, t := range data.Times {
			residual := data.Series[0].Values[j] - ambient[i] - (trueStart-ambient[i])*math.Exp(k[i]*t)
			exact[i] -= residual * residual / (2 * trueVariance)
		}
	}
	for _, substeps := range []int{1, 2, 4, 8} {
		for i := range k {
			result, err := (&filters.IBIS{Particles: 16}).Run(ctx, &smc.Problem{
				Model: ode.DynamicsOf(cooling), Data: data, Integrator: integrator(substeps), Noise: gamma.Known(trueVariance, 1),
				Parameters: []smc.Parameter{{Name: "k", Value: k[i]}, {Name: "ambient", Value: ambient[i]}},
				Initial:    []smc.Initial{{State: "T", Expression: strconv.Itoa(trueStart)}},
			}, smc.Options{Threads: 1})
			if err != nil {
				return nil, err
			}
			solved[i] = result.LogEvidence
		}
		distances = append(distances, floats.Distance(normalised(exact), normalised(solved), 1)/2)
	}
	return distances, nil
}

// measuredOrder is the mean number of halvings of the error for each halving of
// the step.
func measuredOrder(distances []float64) float64 {
	last := len(distances) - 1
	return math.Log2(distances[0]/distances[last]) / float64(last)
}
