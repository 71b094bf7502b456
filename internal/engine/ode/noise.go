package ode

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/smc"
)

// WithNoise gives a new system its sources of randomness, and the field of their intensities.
func (s *System) WithNoise(noise smc.Chance, intensities Field) *System {
	s.noise, s.intensities = noise, intensities
	return s
}

// Chance implements [smc.RandomModel].
func (s *System) Chance() smc.Chance {
	noise := s.noise
	if len(noise.Reactions) > 0 && !s.opaque {
		g := new(graph.Graph)
		t := g.Input(graph.Varying)
		all := s.intensities(t, g.Inputs(graph.Varying, len(s.description.States)), g.Inputs(graph.Fixed, len(s.description.Parameters)))
		noise.Timed = slices.ContainsFunc(all[len(noise.Diffusing):], graph.Reads(t))
	}
	return noise
}

// Intensities implements [smc.RandomModel].
func (s *System) Intensities(ctx context.Context, dst smc.Block, t []float64, x, theta smc.Block) error {
	if len(dst) == 0 {
		return nil
	}
	return s.rates().run(ctx, dst, t, x, theta)
}

// NoiseOf returns the sources of randomness of any model. Timed may be missing from that of a system.
func NoiseOf(model smc.Model) smc.Chance {
	if s := systemOf(model); s != nil {
		return s.noise
	}
	if random, ok := model.(smc.RandomModel); ok {
		return random.Chance()
	}
	return smc.Chance{}
}

// IntensitiesOf returns the field of any model's intensities.
func IntensitiesOf(model smc.Model) Field {
	noise := NoiseOf(model)
	count := len(noise.Diffusing) + len(noise.Reactions)
	if count == 0 {
		return func(*graph.Node, []*graph.Node, []*graph.Node) []*graph.Node { return nil }
	}
	if s := systemOf(model); s != nil {
		return s.intensities
	}
	return calling(model.(smc.RandomModel).Intensities, count)
}

// IsStochastic reports an integrator whose paths are random.
func IsStochastic(integrator smc.Integrator) bool {
	_, is := integrator.(smc.StochasticIntegrator)
	return is
}

// Counted lists the states that some reaction changes.
func Counted(noise smc.Chance) (states []int) {
	for _, r := range noise.Reactions {
		for j, change := range r.Changes {
			if change != 0 {
				states = append(states, j)
			}
		}
	}
	slices.Sort(states)
	return slices.Compact(states)
}
