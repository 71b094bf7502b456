package observe

import (
	"cmp"
	"math"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/smc"
)

// A Cell is one observation.
type Cell struct {
	// Row is an index into the data's times.
	Column, Row int
	// Y is the value on the scale that the family's density takes, and Constant the term of the log
	// density that depends on nothing else.
	Y, Constant float64
	// Tail is −1 if the true value is below Y, +1 if it is above, and otherwise 0.
	Tail int8
}

// NewCell returns the cell in a row of a column's series, or why its value cannot be observed.
func (l *Layout) NewCell(column, row int, series smc.Series) (cell Cell, why string) {
	support := l.Columns[column].Distribution.Support
	cell = Cell{Column: column, Row: row, Y: series.Values[row]}
	if series.Censored != nil {
		cell.Tail = int8(cmp.Compare(series.Censored[row], 0))
	}
	// Of counts, below 5 is 4 or less, and above 5 is not 5 or less.
	if support == family.Counts && cell.Tail < 0 {
		cell.Y = math.Ceil(cell.Y) - 1
	} else if support == family.Counts && cell.Tail > 0 {
		cell.Y = math.Floor(cell.Y)
	}
	why = support.Refuses(cell.Y)
	if why != "" && cell.Tail != 0 {
		why = "is a limit that leaves no possible value, or all of them; leave the cell empty"
	}
	cell.Y, cell.Constant = support.Prepare(cell.Y)
	return cell, why
}

// Observed returns a cell as the data have it.
func (l *Layout) Observed(cell Cell) (series string, value float64) {
	c := &l.Columns[cell.Column]
	return c.Series, RoundDigits(c.Distribution.Support.Restore(cell.Y))
}

// RoundDigits keeps twelve digits, which undoes the rounding of arithmetic such as exp(log y).
func RoundDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64)
	return rounded
}

// LogDensity writes that of a cell, from nodes for its Y and Constant, and for each pool's variance.
func (l *Layout) LogDensity(s *symbol.Scope, cell Cell, y, constant *graph.Node, variances nodes) *graph.Node {
	c := &l.Columns[cell.Column]
	switch args := s.EvalAll(c.Args); {
	case c.IsBare():
		return family.LogNormalDensity(y.Sub(args[0]), variances[c.Pool])
	case cell.Tail != 0:
		return c.Distribution.LogTail(y, s.Graph.Const(float64(cell.Tail)), args)
	default:
		return c.Distribution.LogDensity(y, args).Add(constant)
	}
}
