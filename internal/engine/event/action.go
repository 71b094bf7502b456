package event

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
)

type nodes = []*graph.Node

// An Action is a change of states, apart from when it happens.
type Action struct {
	// Index is its place in Set.Actions.
	Index   int
	Changes []Change
	// Offset delays it, Over spreads it, and When is its condition. Each may be nil.
	Offset, Over, When               *expr.Tree
	IsDose, ObservedAfter, MayPileUp bool
	// Holds is nil unless it runs the states to a steady state.
	Holds map[string]*expr.Tree
	// Jump makes the change at once, from the states and θ. Timing gives, from θ, the start, the end,
	// and for each change the rate between those. The scalars of both are an occurrence's amount,
	// length and time, 1 if the offset is still to be added, and then the clock.
	Jump, Timing *program.Formula
}

// A Change adds to a state, or sets it.
type Change struct {
	State int
	Adds  bool
	Tree  *expr.Tree
	at    model.Path
}

// After writes the states after a jump. It does not revive a particle that has diverged.
func (a *Action) After(s *symbol.Scope) nodes {
	after := slices.Clone(s.X)
	for _, c := range a.Changes {
		value := s.Eval(c.Tree)
		if c.Adds {
			value = value.Add(s.X[c.State])
		}
		after[c.State] = value.Poisoned(s.X[c.State])
	}
	return after
}

func (c compiler) changes(at model.Path, formulas []model.Formula, adds bool) (changes []Change) {
	for _, f := range formulas {
		if j := c.StateIndex(at.To(f.Name), f.Name, c.Report); j >= 0 {
			changes = append(changes, Change{j, adds, f.Tree, at.To(f.Name)})
		}
	}
	return changes
}

// add compiles an action, and lists it.
func (c compiler) add(a Action) *Action {
	s := c.NewScope()
	occurrence := s.Graph.Inputs(graph.Uniform, 4)
	start, isFloating := occurrence[2], occurrence[3]
	s.Bind([]string{symbol.DoseAmount, symbol.DoseLength}, occurrence)
	sizes := make(nodes, len(a.Changes))
	for i, change := range a.Changes {
		sizes[i] = s.Eval(change.Tree)
		c.Check(change.at, s.Err())
		switch {
		case a.Over == nil:
		case graph.Reads(s.X...)(sizes[i]):
			c.Fail(change.at, "an amount that is spread by over cannot read a state")
		case a.Offset != nil && !a.IsDose && graph.Reads(s.MovingClock()...)(sizes[i]):
			c.Fail(change.at, "an amount that is spread by over from an estimated time cannot read t or an input")
		}
	}
	s.NoteReads(c.Reads, sizes)
	scalars := slices.Concat(occurrence, s.Clock)
	a.Jump = program.NewFormula(program.Spec{Columns: slices.Concat(s.X, s.Theta), Scalars: scalars, Updates: a.After(s)})
	if a.Offset != nil {
		start = start.Add(isFloating.Choose(s.Eval(a.Offset), s.Graph.Const(0)))
	}
	timing := nodes{start, start}
	if a.Over != nil {
		timing[1] = start.Add(s.Eval(a.Over))
		for _, size := range sizes {
			// Nothing, over no time, has the rate zero.
			timing = append(timing, size.Choose(size.Div(timing[1].Sub(start)), s.Graph.Const(0)))
		}
	}
	a.Timing = program.NewFormula(program.Spec{Columns: s.Theta, Scalars: scalars, Outputs: timing})
	a.Index = len(c.Actions)
	c.Actions = append(c.Actions, &a)
	return &a
}
