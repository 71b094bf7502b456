package integrators

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// A tracing is a model written into a fresh graph, for a method to build its step on.
type tracing struct {
	*graph.Graph
	x, theta vector
	f        field
	// polynomials remembers which nodes are polynomials in the states.
	polynomials map[*graph.Node]bool
}

func trace(model smc.Model) *tracing {
	d, g, f := model.Describe(), new(graph.Graph), ode.FieldOf(model)
	tr := &tracing{Graph: g, x: g.Inputs(graph.Varying, len(d.States)), theta: g.Inputs(graph.Fixed, len(d.Parameters)), polynomials: map[*graph.Node]bool{}}
	tr.f = func(t *graph.Node, x vector) vector { return f(t, x, tr.theta) }
	return tr
}

// hoist returns the terms of the results that depend on parameters alone, but for
// those given, and a program that computes them from θ, once for a whole interval.
func (tr *tracing) hoist(results, given vector) (terms vector, prologue *program.Program) {
	terms = slices.DeleteFunc(graph.Hoist(results), func(n *graph.Node) bool { return slices.Contains(given, n) })
	return terms, program.Compile(program.Spec{Columns: tr.theta, Outputs: terms})
}

// A compiled step comes with the program of its hoisted terms, and their number.
type compiled struct {
	step, prologue *program.Program
	terms          int
}

// A purpose is the key under which all solvers of a model share a program.
type purpose struct {
	name    string
	tableau *tableau
	// stiff is for the Rosenbrock step, and switching for a step that tests whether to change method.
	stiff, switching bool
}
