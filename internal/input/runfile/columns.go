package runfile

import (
	"errors"
	"fmt"
	"math"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
)

// A tieRule says what becomes of an input that has several values at one time.
type tieRule int

const (
	refuseTies tieRule = iota
	// Under byRow each row keeps its own, for the sake of observe.
	byRow
	// Where rows happen in order, the last value holds from then on.
	lastHolds
	lastHoldsByRow
)

// fillInputs gives values to the inputs that read columns of the rows. Without groups,
// an input whose column the rows lack keeps those that it has.
func (l *loader) fillInputs(rows table.Rows) {
	m := l.Model
	for i, input := range m.Inputs {
		column, inData := l.columnOf[input.Name]
		if !inData {
			continue
		}
		if findSeries(rows[0].Data, column) == nil && !rows.Grouped() {
			delete(l.columnOf, input.Name)
			continue
		}
		rule := l.tieRule(input.Name)
		for g, group := range rows {
			own, path := input, []string{"inputs", input.Name}
			if row, err := fillInput(&own, group.Select([]string{column}), rule); err != nil {
				l.failIn(path, "%s%v", l.placeOfInput(group, column, row), err)
				own = standIn(input.Name, input.Linear)
			}
			if m.IsGrouped() {
				m.Groups[g].Inputs = append(m.Groups[g].Inputs, own)
			} else {
				m.Inputs[i] = own
			}
		}
	}
}

func (l *loader) placeOfInput(group table.Group, column string, row int) string {
	switch {
	case row >= 0:
		return l.cellPlace(group, column, row) + ": "
	case l.table != nil && l.table.Rows.Find(group.Label) >= 0:
		return l.table.File + ": " + inGroup(group.Label)
	}
	return inGroup(group.Label)
}

func (r *Run) tieRule(input string) tieRule {
	switch {
	case r.dataOptions.Layout == "":
		return byRow
	case r.observeReads(input):
		return lastHoldsByRow
	}
	return lastHolds
}

// observeReads reports whether an observation reads a name, itself or through let.
func (r *Run) observeReads(name string) bool {
	var lets map[string]*expr.Tree
	if e := r.Model.Equations; e != nil {
		lets = model.ByName(e.Lets)
	}
	var pending []*expr.Tree
	for _, o := range r.Model.Observations {
		pending = append(pending, o.Args...)
	}
	seen := map[string]bool{}
	for ; len(pending) > 0; pending = pending[1:] {
		for _, read := range pending[0].Names() {
			if lets[read] != nil && !seen[read] {
				pending = append(pending, lets[read])
			}
			seen[read] = true
		}
	}
	return seen[name]
}

// fillInput sets an input to the cells of a group's only series that hold a value. With
// an error it returns the row at fault, or -1.
func fillInput(input *model.Input, g table.Group, rule tieRule) (row int, err error) {
	input.Times, input.Values, input.ByRow = nil, nil, nil
	differs := false
	for _, e := range g.Entries() {
		x, tail := e.Cell(0)
		last := len(input.Times) - 1
		switch {
		case tail != 0:
			return row, errors.New("an input's value cannot be censored")
		case math.IsNaN(x):
		case last+1 == maxTimes:
			return min(row, len(g.Data.Times)-1), fmt.Errorf("the input has more values than the limit of %d", maxTimes)
		case last < 0 || input.Times[last] != e.Time:
			input.Times, input.Values = append(input.Times, e.Time), append(input.Values, x)
		case input.Values[last] == x:
		case rule == refuseTies:
			return row, fmt.Errorf("the input is already %g at this time", input.Values[last])
		case rule == byRow && e.Dose == nil:
			differs = true
		default:
			differs = differs || rule == lastHoldsByRow && row > 0 && g.Data.Times[row-1] == e.Time
			input.Values[last] = x
		}
		if e.Dose == nil {
			row++
		}
	}
	if input.Times == nil {
		return -1, errors.New("the input's column holds no values")
	}
	if differs {
		input.ByRow = g.Data.Series[0].Values
	}
	return 0, nil
}
