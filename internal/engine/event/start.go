package event

import (
	"maps"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/model"
)

// start compiles Set.Start. One state's expression may read another's initial value.
func (c compiler) start() *program.Formula {
	g := new(graph.Graph)
	values, clock := g.Inputs(graph.Fixed, len(c.Free)), c.Inputs.NewClock(g)
	s := c.ConstantScope(g, values[:c.Estimated], clock)
	s.Nodes["t"] = clock[0]
	s.Bind(c.Inputs.Names(), c.Inputs.Nodes(values, clock))
	for k := c.Estimated; k < len(c.Free); k++ {
		s.Nodes[c.Free[k].Name], s.Nodes[c.States[c.Free[k].State]] = values[k], values[k]
	}
	maps.Copy(s.Formulas, c.Initial)
	x := make(nodes, len(c.States))
	for j, state := range c.States {
		at := model.Path{"initial", state}
		x[j] = s.Lookup(state)
		c.Check(at, s.Err())
		if !vec.IsFinite(x[j].Value) && !c.Failed() {
			c.Fail(at, "the starting value of %s comes to %g", state, x[j].Value)
		}
	}
	s.NoteReads(c.Reads, x)
	return program.NewFormula(program.Spec{Columns: values, Scalars: clock, Outputs: x})
}

func (c compiler) restart() *Action {
	for _, free := range c.Free[c.Estimated:] {
		c.Fail(free.At, "the data reset the states, which needs each as an expression; give its prior to a parameter, and name that here")
	}
	if c.Failed() {
		return nil
	}
	s := c.NewScope()
	after := s.Graph.Substitute(c.Start.Outputs, slices.Concat(c.Start.Columns, c.Start.Scalars), slices.Concat(s.Theta, s.Clock))
	for j := range after {
		after[j] = after[j].Poisoned(s.X[j])
	}
	scalars := slices.Concat(s.Graph.Inputs(graph.Uniform, 4), s.Clock)
	return &Action{IsDose: true, Jump: program.NewFormula(program.Spec{Columns: slices.Concat(s.X, s.Theta), Scalars: scalars, Updates: after})}
}
