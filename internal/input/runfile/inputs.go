package runfile

import (
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
)

// dataColumn returns the column that an input reads from the run's own data.
func dataColumn(input *node) (string, bool) {
	column := input.childFold("column")
	if !column.given() || column.kind != scalar || input.childFold("file") != nil {
		return "", false
	}
	return column.text, true
}

func (r *Run) inputColumns() (columns []string) {
	columns = r.Import.inputs()
	if n := r.tree.child("inputs"); n != nil {
		for _, input := range n.children {
			if column, ok := dataColumn(input); ok {
				columns = append(columns, column)
			}
		}
	}
	return columns
}

// inputSeries lists, once each, the columns that inputs read and that are not observed.
func (r *Run) inputSeries() (names []string) {
	for _, column := range r.inputColumns() {
		if !slices.Contains(names, column) && !slices.Contains(r.observable(), column) {
			names = append(names, column)
		}
	}
	return names
}

func (l *loader) loadInputs() {
	l.columnOf = map[string]string{}
	for _, name := range l.Import.inputs() {
		l.readFromColumn(name, name)
		l.Model.Inputs = append(l.Model.Inputs, standIn(name, false))
	}
	for _, n := range l.entries(l.tree.child("inputs")) {
		input, ok := model.Input{Name: n.key}, false
		column, inData := dataColumn(n)
		switch {
		case n.kind != mapping:
			l.fail(n, "expected {times, values}, {column, file} or {times, first, next}, not %s", n.describe())
		case inData:
			l.fields(n, "column", "file", "interpolate")
			// The values follow, once the input is known to be linear or not.
			l.readFromColumn(n.key, column)
		case n.childFold("file") != nil:
			ok = l.inputFromFile(&input, n)
		case n.childFold("values") == nil && (n.childFold("first") != nil || n.childFold("next") != nil):
			ok = l.estimatedInput(&input, n)
		default:
			l.fields(n, "times", "values", "interpolate", "column", "file")
			input.Times, ok = l.times(l.need(n, "times"))
			input.Values = l.numbers(l.need(n, "values"))
			if ok && input.Values != nil && len(input.Values) != len(input.Times) {
				l.fail(n, "has %d times but %d values", len(input.Times), len(input.Values))
			}
			ok = ok && len(input.Values) == len(input.Times)
		}
		if how := n.child("interpolate"); how != nil {
			ways := []string{"constant", "linear"}
			word := strings.ToLower(l.text(how))
			input.Linear = word == "linear"
			if !slices.Contains(ways, word) && how.kind == scalar {
				l.fail(how, "unknown value %q%s", how.text, spell.Hint(word, ways))
			}
		}
		if !ok {
			input = standIn(n.key, input.Linear)
		}
		l.Model.Inputs = append(l.Model.Inputs, input)
	}
	if l.rows != nil {
		l.fillInputs(l.rows)
	} else if l.table != nil && len(l.table.Rows) > 0 {
		l.fillInputs(l.table.Rows[:1])
	}
}

// readFromColumn notes that an input takes its values from a column of the run's data.
func (l *loader) readFromColumn(input, column string) {
	if l.table != nil && findSeries(l.table.Data, column) == nil {
		l.failIn(model.Path{"inputs", input}, "%s", lacksColumn(l.table, column))
		return
	}
	l.columnOf[input] = column
}

// standIn is an input that is known at all times, in place of one whose values are elsewhere or wrong.
func standIn(name string, linear bool) model.Input {
	return model.Input{Name: name, Times: []float64{-math.MaxFloat64 / 2, math.MaxFloat64 / 2}, Values: []float64{1, 1}, Linear: linear}
}

func (l *loader) estimatedInput(input *model.Input, n *node) (ok bool) {
	before := len(l.mistakes)
	l.fields(n, "times", "first", "next", "interpolate")
	if first := l.need(n, "first"); first != nil {
		input.First = l.inputPrior(first)
	}
	if next := n.child("next"); next != nil {
		input.Next = l.inputPrior(next)
	}
	input.Times, ok = l.times(l.need(n, "times"))
	return ok && len(l.mistakes) == before
}

// inputPrior checks a prior with the fixed parameters folded in, but returns it as it was written,
// which is how checkpoints record it.
func (l *loader) inputPrior(n *node) *model.Prior {
	call := l.parseExpression(n)
	if call == nil {
		return nil
	}
	if !call.IsDistribution() {
		l.fail(n, "expected a prior, such as normal(0, 1) for first and normal(previous, 0.1) for next")
		return nil
	}
	prior := l.prior(n, call)
	l.folded(n.path(), prior)
	return prior
}

func (l *loader) inputFromFile(input *model.Input, n *node) bool {
	q, before := table.Request{Key: strings.Join(n.path(), "."), Calendar: l.Calendar}, len(l.mistakes)
	l.configure(&q.Options, n, "column", "file", "interpolate")
	q.Series = []string{n.key}
	if column := n.child("column"); column != nil {
		q.Series[0] = l.text(column)
	}
	if len(q.Group) > 0 || q.Layout != "" {
		l.fail(n, "an input's own file serves all groups, and takes neither group nor layout; for values by group, read a column of the data")
	}
	if len(l.mistakes) > before {
		return false
	}
	t := l.readFile(n.child("file"), q)
	switch {
	case t == nil:
		return false
	case len(t.Data.Times) > 0 && l.calendarUnknown:
		return false
	case t.Calendar != nil && l.Calendar == nil:
		l.fail(n, "%s has dates, but t0 and the data's times are numbers", t.File)
		return false
	}
	if findSeries(t.Data, q.Series[0]) == nil {
		l.fail(n, "%s", lacksColumn(t, q.Series[0]))
		return false
	}
	if row, err := fillInput(input, t.Rows[0], refuseTies); err != nil {
		l.fail(n, "%s: %v", t.Place(0, q.Series[0], row), err)
		return false
	}
	return true
}
