package event

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// event returns no actions after a mistake.
func (c compiler) event(at model.Path, e model.Event) (actions []*Action) {
	timed, changes, before := len(e.At)+len(e.AtExpressions) > 0, len(e.Add)+len(e.Set) > 0, len(c.Mistakes)
	switch {
	case e.Equilibrate != nil && (!timed || e.When != nil || e.Over != nil || changes):
		c.Fail(at, "an event that equilibrates needs times under at, and cannot go with when, over, add or set")
	case e.Equilibrate != nil:
	case timed == (e.When != nil) || !changes:
		c.Fail(at, "an event needs either times under at or a condition under when, and states under add or set")
	case e.Over != nil && (len(e.Set) > 0 || !timed):
		c.Fail(at.To("over"), "over spreads an add that starts at given times; it cannot go with set or when")
	}
	a := Action{Over: e.Over, When: e.When, ObservedAfter: e.ObservedAfter, MayPileUp: e.MayPileUp}
	if e.Equilibrate != nil {
		a.Holds = c.holds(at.To("equilibrate"), e.Equilibrate.Held)
	}
	a.Changes = slices.Concat(c.changes(at.To("add"), e.Add, true), c.changes(at.To("set"), e.Set, false))
	for i, change := range a.Changes {
		if slices.ContainsFunc(a.Changes[:i], func(other Change) bool { return other.State == change.State }) {
			c.Fail(change.at, "the event changes %s twice", c.States[change.State])
		}
	}
	c.CheckConstant(at.To("over"), e.Over, c.Report)
	if e.When != nil {
		c.checkCondition(at.To("when"), e.When)
	}
	for _, offset := range e.AtExpressions {
		c.CheckConstant(at.To("at"), offset, c.Report)
	}
	for _, a.Offset = range slices.Concat([]*expr.Tree{nil}, e.AtExpressions) {
		if len(c.Mistakes) == before {
			actions = append(actions, c.add(a))
		}
	}
	return actions
}

func (c compiler) checkCondition(at model.Path, tree *expr.Tree) {
	s := c.NewScope()
	condition := nodes{s.Eval(tree)}
	c.Check(at, s.Err())
	s.NoteReads(c.Reads, condition)
	dx, compares := s.Drift(), false
	for _, n := range graph.Sorted(condition, nil) {
		compares = compares || n.IsComparison()
		for j, x := range s.X {
			if (n.Applies(vec.Equal) || n.Applies(vec.NotEqual)) && slices.Contains(n.Args, x) && !dx[j].Is(0) {
				c.Fail(at, "%s moves smoothly, and is never exactly equal to anything; compare it by >= or <=", c.States[j])
			}
		}
	}
	if !compares && graph.Reads(s.X...)(condition[0]) {
		c.Fail(at, "expected a comparison, such as x >= 10")
	}
}

// holds checks what an event holds on the way to a steady state.
func (c compiler) holds(at model.Path, held []model.Formula) map[string]*expr.Tree {
	_, controlled := c.model.Integrator.(smc.ControlledIntegrator)
	if !controlled || c.StepsItself() || slices.ContainsFunc(c.Inputs, func(in signal.Input) bool { return in.IsEstimated() }) {
		c.Fail(at, "an event that equilibrates needs the model's derivative and an integrator with error control, such as auto, and cannot go with an estimated input")
	}
	names := append([]string{"t"}, c.Inputs.Names()...)
	for _, f := range held {
		if slices.Contains(names, f.Name) {
			c.CheckConstant(at.To(f.Name), f.Tree, c.Report)
		} else {
			c.Fail(at.To(f.Name), "%q is no input or covariate, nor t%s", f.Name, spell.Hint(f.Name, names))
		}
	}
	return model.ByName(held)
}
