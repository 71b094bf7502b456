package symbol

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
)

type nodes = []*graph.Node

// A Scope writes a model's expressions into a graph, at one point of a path.
type Scope struct {
	*ode.Scope
	table *Table
	// Theta are the estimated parameters and X the states. Clock is as in [signal.Inputs].
	Theta, X, Clock nodes
}

// NewScope returns a scope on the inputs of a new graph.
func (t *Table) NewScope() *Scope {
	g := new(graph.Graph)
	return t.Scope(g, g.Inputs(graph.Fixed, t.Estimated), g.Inputs(graph.Varying, len(t.States)), t.Inputs.NewClock(g))
}

// Scope returns a scope with the given nodes.
func (t *Table) Scope(g *graph.Graph, theta, x, clock nodes) *Scope {
	s := t.ScopeAt(g, theta, x, clock[0], t.Inputs.Nodes(theta, clock))
	s.Clock = clock
	return s
}

// ScopeAt is Scope with a node for the time and for each input, and no clock.
func (t *Table) ScopeAt(g *graph.Graph, theta, x nodes, now *graph.Node, inputs nodes) *Scope {
	s := t.parameterScope(g, theta)
	s.X, s.Nodes["t"] = x, now
	s.Bind(t.States, x)
	s.Bind(t.Inputs.Names(), inputs)
	return s
}

// NewConstantScope returns a [Table.ConstantScope] on the inputs of a new graph.
func (t *Table) NewConstantScope() *Scope {
	g := new(graph.Graph)
	return t.ConstantScope(g, g.Inputs(graph.Fixed, t.Estimated), t.Inputs.NewClock(g))
}

// ConstantScope knows what stays the same along a path: the parameters and covariates.
func (t *Table) ConstantScope(g *graph.Graph, theta, clock nodes) *Scope {
	s := t.parameterScope(g, theta)
	s.Clock = clock
	s.Bind(t.Covariates, clock[len(s.MovingClock()):])
	return s
}

// GroupScope is a ConstantScope in which the clock, and so each covariate, has the numbers of one group.
func (t *Table) GroupScope(g *graph.Graph, theta nodes, clock []float64) *Scope {
	constants := make(nodes, len(clock))
	for i, value := range clock {
		constants[i] = g.Const(value)
	}
	return t.ConstantScope(g, theta, constants)
}

func (t *Table) parameterScope(g *graph.Graph, theta nodes) *Scope {
	s := &Scope{Scope: ode.NewScope(g), table: t, Theta: theta}
	s.Bind(t.FreeNames()[:t.Estimated], theta)
	for _, v := range t.Fixed {
		s.Nodes[v.Name] = g.Const(v.Value)
	}
	// A name that the dynamics lack has been reported there, once.
	for _, name := range t.missing {
		s.Nodes[name] = g.Const(1)
	}
	maps.Copy(s.Formulas, t.formulas)
	s.Unknown = func(name string) error {
		if meaning := t.Meanings[name]; meaning != "" {
			return fmt.Errorf("%s is %s, which cannot be used here", name, meaning)
		}
		if name == "t" {
			return errors.New("the time t cannot be used here")
		}
		return fmt.Errorf("unknown name %q%s", name, spell.Hint(name, t.Readable()))
	}
	return s
}

// CheckConstant reports an expression that reads more than parameters and covariates. It may be nil.
func (t *Table) CheckConstant(at model.Path, tree *expr.Tree, r *model.Report) {
	if tree != nil {
		s := t.NewConstantScope()
		s.Eval(tree)
		r.Check(at, s.Err())
	}
}

// MovingClock is the part of the clock that changes along a path: all but the covariates.
func (s *Scope) MovingClock() nodes { return s.Clock[:len(s.Clock)-len(s.table.Covariates)] }

// EvalAll adds expressions to the graph.
func (s *Scope) EvalAll(trees []*expr.Tree) nodes {
	values := make(nodes, len(trees))
	for i, tree := range trees {
		values[i] = s.Eval(tree)
	}
	return values
}

// LookupAll returns the nodes of some names.
func (s *Scope) LookupAll(names []string) nodes {
	values := make(nodes, len(names))
	for i, name := range names {
		values[i] = s.Lookup(name)
	}
	return values
}

// Drift writes the right-hand side of the dynamics.
func (s *Scope) Drift() nodes { return s.Apply(ode.FieldOf(s.table.Dynamics)) }

// Apply writes a field that takes the parameters of the dynamics.
func (s *Scope) Apply(field ode.Field) nodes {
	return field(s.Nodes["t"], s.X, s.LookupAll(s.table.Dynamics.Describe().Parameters))
}

// NoteReads marks the states and inputs on which some formulas depend.
func (s *Scope) NoteReads(reads map[string]bool, formulas nodes) {
	names := map[*graph.Node]string{}
	for _, name := range slices.Concat(s.table.States, s.table.Inputs.Names()) {
		names[s.Nodes[name]] = name
	}
	graph.Walk(formulas, func(n *graph.Node) bool {
		if name, named := names[n]; named {
			reads[name] = true
		}
		return true
	})
}
