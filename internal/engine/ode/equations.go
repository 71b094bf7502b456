package ode

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Equations is the system of some typed equations.
type Equations struct {
	*System
	Source *model.Equations
}

// DynamicsOf returns a model's dynamics as integrators take them.
func DynamicsOf(m *model.Model) smc.Model {
	if m.Equations == nil {
		return m.External
	}
	return FromEquations(m.Equations)
}

// FromEquations writes the drift and the intensities of equations.
func FromEquations(e *model.Equations) *Equations {
	index := map[string]int{}
	for j, state := range e.States {
		index[state] = j
	}
	scope := func(t *graph.Node, x, theta []*graph.Node) *Scope {
		s := NewScope(t.Graph())
		s.Formulas = model.ByName(e.Lets)
		s.Bind(slices.Concat([]string{"t"}, e.States, e.Parameters), slices.Concat([]*graph.Node{t}, x, theta))
		return s
	}
	drift := func(t *graph.Node, x, theta []*graph.Node) (dx []*graph.Node) {
		s := scope(t, x, theta)
		for _, f := range e.Derivatives {
			dx = append(dx, s.Eval(f.Tree))
		}
		for len(dx) < len(x) {
			dx = append(dx, s.Graph.Const(0))
		}
		for _, r := range e.Reactions {
			rate := s.Eval(r.Rate)
			for _, c := range r.Changes {
				dx[index[c.State]] = dx[index[c.State]].Add(rate.Times(c.Count))
			}
		}
		return dx
	}
	intensities := func(t *graph.Node, x, theta []*graph.Node) (all []*graph.Node) {
		s := scope(t, x, theta)
		for _, f := range e.Diffusion {
			all = append(all, s.Eval(f.Tree))
		}
		for _, r := range e.Reactions {
			all = append(all, s.Eval(r.Rate))
		}
		return all
	}
	system := NewSystem(smc.Description{States: e.States, Parameters: e.Parameters}, drift, false)
	return &Equations{system.WithNoise(sourcesOfNoise(e, index), intensities), e}
}

func sourcesOfNoise(e *model.Equations, index map[string]int) (noise smc.Chance) {
	for j, f := range e.Derivatives {
		if !f.Tree.Is(0) {
			noise.Flowing = append(noise.Flowing, j)
		}
	}
	for _, r := range e.Reactions {
		changes := make([]float64, len(e.States))
		for _, c := range r.Changes {
			changes[index[c.State]] = c.Count
		}
		noise.Reactions = append(noise.Reactions, smc.Reaction{Name: r.Scheme, Changes: changes})
	}
	for _, f := range e.Diffusion {
		noise.Diffusing = append(noise.Diffusing, index[f.Name])
	}
	return noise
}
