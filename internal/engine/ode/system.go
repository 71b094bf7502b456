package ode

import (
	"context"
	"slices"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/smc"
)

// A Field writes f(x, t; θ) into the graph of its arguments.
type Field func(t *graph.Node, x, theta []*graph.Node) []*graph.Node

// A System is a model given by a Field.
type System struct {
	description smc.Description
	field       Field
	// opaque says that the field makes calls.
	opaque bool
	noise  smc.Chance
	// intensities is nil without any.
	intensities        Field
	derivatives, rates func() *evaluator
	built              sync.Map
}

// NewSystem returns the model of a field. opaque says that the field makes calls.
func NewSystem(description smc.Description, field Field, opaque bool) *System {
	s := &System{description: description, field: field, opaque: opaque}
	s.derivatives = sync.OnceValue(func() *evaluator { return s.newEvaluator(s.field) })
	s.rates = sync.OnceValue(func() *evaluator { return s.newEvaluator(s.intensities) })
	return s
}

// An evaluator runs a field for any number of goroutines.
type evaluator struct{ machines sync.Pool }

func (s *System) newEvaluator(field Field) *evaluator {
	g := new(graph.Graph)
	t, x, theta := g.Input(graph.Varying), g.Inputs(graph.Varying, len(s.description.States)), g.Inputs(graph.Fixed, len(s.description.Parameters))
	compiled := program.Compile(program.Spec{Columns: slices.Concat([]*graph.Node{t}, x, theta), Outputs: field(t, x, theta)})
	return &evaluator{sync.Pool{New: func() any { return compiled.NewWideMachine(Lanes(s)) }}}
}

func (e *evaluator) run(ctx context.Context, dst smc.Block, t []float64, x, theta smc.Block) error {
	m := e.machines.Get().(*program.Machine)
	defer e.machines.Put(m)
	return m.Bind([][]float64{t}, x, theta, dst).RunCalls(ctx, len(t))
}

// Describe implements smc.Model.
func (s *System) Describe() smc.Description { return s.description }

// Derivative implements smc.Model.
func (s *System) Derivative(ctx context.Context, dx smc.Block, t []float64, x, theta smc.Block) error {
	return s.derivatives().run(ctx, dx, t, x, theta)
}

// systemOf sees through the package's own models only. A type that embeds one
// may have replaced its Derivative.
func systemOf(model smc.Model) *System {
	switch m := model.(type) {
	case *System:
		return m
	case *Equations:
		return m.System
	}
	return nil
}

// Shared builds something from a model once for each key, however many solvers ask for it. It
// keeps nothing for a model that is not the package's own.
func Shared[T any](model smc.Model, key any, build func() T) T {
	s := systemOf(model)
	if s == nil {
		return build()
	}
	once, _ := s.built.LoadOrStore(key, sync.OnceValue(build))
	return once.(func() T)()
}

// IsOpaque reports whether the model's field makes calls, and so has no
// derivatives.
func IsOpaque(model smc.Model) bool {
	s := systemOf(model)
	return s == nil || s.opaque
}

// FieldOf returns the field of any model.
func FieldOf(model smc.Model) Field {
	if s := systemOf(model); s != nil {
		return s.field
	}
	return calling(model.Derivative, len(model.Describe().States))
}

// calling returns the field that calls a method with that many results.
func calling(method func(ctx context.Context, dst smc.Block, t []float64, x, theta smc.Block) error, results int) Field {
	return func(t *graph.Node, x, theta []*graph.Node) []*graph.Node {
		run := func(ctx context.Context, dst, args [][]float64) error {
			return method(ctx, dst, args[0], args[1:1+len(x)], args[1+len(x):])
		}
		return t.Graph().Call(run, slices.Concat([]*graph.Node{t}, x, theta), results)
	}
}

// Lanes is how many particles to hand the model at once: its batch size, as far
// as a solver's working columns then stay within some tens of megabytes.
func Lanes(model smc.Model) int {
	d := model.Describe()
	return program.RoundUp(max(program.Lanes, min(d.BatchSize, (1<<18)/max(len(d.States), 1))))
}

// withParameters returns the model with other parameters, from which its own follow.
func withParameters(model smc.Model, names []string, own func(t *graph.Node, given []*graph.Node) []*graph.Node) *System {
	through := func(field Field) Field {
		return func(t *graph.Node, x, given []*graph.Node) []*graph.Node { return field(t, x, own(t, given)) }
	}
	d := model.Describe()
	d.Parameters = names
	return NewSystem(d, through(FieldOf(model)), IsOpaque(model)).WithNoise(NoiseOf(model), through(IntensitiesOf(model)))
}

// Fix returns the model with the given parameters folded in as constants.
func Fix(model smc.Model, values map[string]float64) *System {
	names := model.Describe().Parameters
	rest := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, fixed := values[name]
		return fixed
	})
	return withParameters(model, rest, func(t *graph.Node, free []*graph.Node) []*graph.Node {
		theta := make([]*graph.Node, len(names))
		for j, name := range names {
			if value, fixed := values[name]; fixed {
				theta[j] = t.Graph().Const(value)
			} else {
				theta[j], free = free[0], free[1:]
			}
		}
		return theta
	})
}

// withRamps returns the model with θ_j + slope_j·(t − start) for each listed
// parameter. The slopes, and then the start, are further parameters.
func withRamps(model smc.Model, ramps []int) *System {
	names := slices.Clone(model.Describe().Parameters)
	q := len(names)
	for _, j := range ramps {
		names = append(names, "slope of "+names[j])
	}
	s := withParameters(model, append(names, "start of the slopes"), func(t *graph.Node, all []*graph.Node) []*graph.Node {
		theta, elapsed := slices.Clone(all[:q]), t.Sub(all[len(all)-1])
		for k, j := range ramps {
			theta[j] = theta[j].Add(all[q+k].Mul(elapsed))
		}
		return theta
	})
	s.noise.Timed = s.noise.Timed || s.opaque
	return s
}
