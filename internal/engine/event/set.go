package event

import (
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// A Set has all that acts on the states, in any group.
type Set struct {
	// Start gives the initial states, from a column for each unknown and the clock.
	Start   *program.Formula
	Actions []*Action
	// Events has the actions of each of the model's: one for its plain times, and one for each expression.
	Events [][]*Action
	Routes []Route
	// Restart puts the states back to their initial values. It is nil unless a dose asks for that.
	Restart *Action
	Windows []Window
	// Reads has the states and inputs that any of these read.
	Reads map[string]bool
}

// A Window is a state that is set to zero after every step or, unless Column is −1, after each step
// that has a cell of that column.
type Window struct{ State, Column int }

type compiler struct {
	*Set
	*symbol.Table
	*model.Report
	model *model.Model
}

// Compile checks and compiles a model's initial values, events, routes and windows.
func Compile(m *model.Model, t *symbol.Table, l observe.Layout, r *model.Report) *Set {
	c := compiler{&Set{Reads: map[string]bool{}}, t, r, m}
	c.Start = c.start()
	for e, given := range m.Events {
		c.Events = append(c.Events, c.event(model.Path{"events", strconv.Itoa(e)}, given))
	}
	for _, given := range m.Windows {
		at := model.Path{"reset"}
		if given.Series != "" {
			at = at.To(given.State)
		}
		w := Window{t.StateIndex(at, given.State, r), slices.Index(l.Names(), given.Series)}
		if given.Series != "" && w.Column < 0 && !l.Incomplete {
			r.Fail(at, "%q is not an observed column%s", given.Series, spell.Hint(given.Series, l.Names()))
		}
		c.Windows = append(c.Windows, w)
	}
	for k, given := range m.Routes {
		c.Routes = append(c.Routes, c.route(k, given))
	}
	if c.hasDose(func(d smc.Dose) bool { return d.Reset }) {
		c.Restart = c.restart()
	}
	return c.Set
}

// Trees lists the expressions of all actions.
func (set *Set) Trees() (trees []*expr.Tree) {
	for _, a := range set.Actions {
		trees = append(trees, a.Offset, a.Over, a.When)
		for _, c := range a.Changes {
			trees = append(trees, c.Tree)
		}
	}
	return slices.DeleteFunc(trees, func(tree *expr.Tree) bool { return tree == nil })
}
