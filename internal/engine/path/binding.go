package path

import (
	"maps"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// A binding is a model for a solver, with a source for each of its parameters.
type binding struct {
	model   smc.Model
	sources []source
	// ramps lists the parameters that are linear inputs, whose slopes go to the driver.
	ramps []int
	// formulas gives, from θ and the clock, the parameters that are formulas under per_group. It is nil without any.
	formulas *program.Formula
	// rescaled says that the model's time runs from 0 to 1 over a piece, whose length is the last parameter.
	rescaled bool
}

// A source has an index into what its kind names, or else a value.
type source struct {
	kind  sourceKind
	index int
	value float64
	// slope is the parameter that gets an input's slope, if it is not zero.
	slope int
}

type sourceKind int

const (
	// A number, or a column that something else fills, starts at the source's value.
	fromValue sourceKind = iota
	fromTheta
	// fromKnot is the column of θ that an estimated input has at the time.
	fromKnot
	fromInput
	fromClock
	fromFormula
)

func sourcesOf(kind sourceKind, n int) (sources []source) {
	for index := range n {
		sources = append(sources, source{kind: kind, index: index})
	}
	return sources
}

// bindDynamics serves the dynamics as they are.
func bindDynamics(t *symbol.Table) *binding {
	b, free, fixed := &binding{model: t.Dynamics}, t.FreeNames()[:t.Estimated], t.FixedValues()
	var formulas []string
	for j, name := range t.Dynamics.Describe().Parameters {
		s, input := source{value: fixed[name]}, t.Inputs.Index(name)
		switch k := slices.Index(free, name); {
		case k >= 0:
			s = source{kind: fromTheta, index: k}
		case input >= 0 && t.Inputs[input].IsEstimated():
			s = source{kind: fromKnot, index: input}
		case input >= 0:
			s = source{kind: fromInput, index: input}
		case t.Meanings[name] == symbol.Formula:
			s.kind = fromFormula
			formulas = append(formulas, name)
		}
		if input >= 0 && t.Inputs[input].Linear {
			b.ramps = append(b.ramps, j)
		}
		b.sources = append(b.sources, s)
	}
	if formulas != nil {
		s := t.NewScope()
		b.formulas = program.NewFormula(program.Spec{Columns: s.Theta, Scalars: s.Clock, Outputs: s.LookupAll(formulas)})
	}
	return b
}

// bindHeld serves the dynamics with their clock stopped, and some inputs or parameters at other values.
func bindHeld(t *symbol.Table, held []model.Formula, r *model.Report) *binding {
	if t.StepsItself() {
		r.Fail(model.Path{"equilibrate"}, "%s", symbol.NeedsDerivative("a steady state"))
		return nil
	}
	s, values := t.NewScope(), map[string]node{}
	for _, f := range held {
		at := model.Path{"equilibrate", f.Name}
		if slices.Contains([]symbol.Meaning{"", symbol.State, symbol.Let}, t.Meanings[f.Name]) {
			r.Fail(at, "%q is no input or parameter%s", f.Name, spell.Hint(f.Name, t.Readable()))
			continue
		}
		t.CheckConstant(at, f.Tree, r)
		values[f.Name] = s.Eval(f.Tree)
	}
	// A second scope, so that no formula keeps a value from before the change.
	changed := t.Scope(s.Graph, s.Theta, s.X, s.Clock)
	maps.Copy(changed.Nodes, values)
	dx, given := ode.FieldOf(t.Stated)(s.Clock[0], s.X, changed.LookupAll(t.Stated.Describe().Parameters)), slices.Concat(s.Theta, s.Clock)
	field := func(now node, x, theta nodes) nodes {
		return now.Graph().Substitute(dx, slices.Concat(s.X, given), slices.Concat(x, theta))
	}
	return &binding{model: systemOn(t, len(given), field), sources: slices.Concat(sourcesOf(fromTheta, len(s.Theta)), sourcesOf(fromClock, len(s.Clock)))}
}

// systemOn returns the model of a field that is made from a table's dynamics, with that many parameters.
func systemOn(t *symbol.Table, parameters int, field ode.Field) *ode.System {
	d := smc.Description{States: t.States, BatchSize: t.Dynamics.Describe().BatchSize}
	for j := range parameters {
		d.Parameters = append(d.Parameters, "column "+strconv.Itoa(j))
	}
	return ode.NewSystem(d, field, ode.IsOpaque(t.Dynamics))
}

// newColumns returns a column for each parameter that is not one of θ, and those of the formulas apart.
func (b *binding) newColumns(lanes int) (columns, formulas smc.Block) {
	columns = make(smc.Block, len(b.sources))
	for j, s := range b.sources {
		if s.kind != fromTheta && s.kind != fromKnot {
			columns[j] = smc.NewBlock(1, lanes)[0]
			vec.Fill(columns[j], s.value)
		}
		if s.kind == fromFormula {
			formulas = append(formulas, columns[j])
		}
	}
	return columns, formulas
}

// lineUp appends n particles of each parameter at a time, from θ or else from the other columns.
// It serves their adjoints too.
func (b *binding) lineUp(dst, theta, others smc.Block, inputs signal.Inputs, at float64, n int) smc.Block {
	for j, s := range b.sources {
		switch s.kind {
		case fromTheta:
			dst = append(dst, theta[s.index][:n])
		case fromKnot:
			knot, _, _ := inputs[s.index].Locate(at)
			dst = append(dst, theta[inputs[s.index].Column+knot][:n])
		default:
			dst = append(dst, others[j][:n])
		}
	}
	return dst
}
