package engine

import (
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/smc"
)

// A Cell is one observation.
type Cell struct {
	Column int
	// Y is the value on the scale that the family's density takes, and Constant
	// the term of the log density that depends on nothing else.
	Y, Constant float64
}

// A table holds the cells that are not empty, grouped by distinct time.
type table struct {
	cells []Cell
	// Those of Times[i] run from starts[i] to starts[i+1].
	starts []int
	// unobserved says that a fault has left some column out.
	unobserved bool
}

// Cells returns the observations at Times[step], by column and then by row.
func (p *Plan) Cells(step int) []Cell { return p.cells[p.starts[step]:p.starts[step+1]] }

// AddCounts adds to each pool's count its number of cells at Times[step].
func (p *Plan) AddCounts(counts []float64, step int) {
	for _, cell := range p.Cells(step) {
		if pool := p.Columns[cell.Column].Pool; pool >= 0 {
			counts[pool]++
		}
	}
}

// mostCellFaults keeps a wrong family on a long file from burying other mistakes.
const mostCellFaults = 10

func (p *Plan) readData() {
	times, values := p.Problem.Data.Times, p.seriesOfColumns()
	if values == nil {
		p.unobserved = true
		return
	}
	faults := make([]int, len(p.Columns))
	p.starts = []int{0}
	for lo, hi := 0, 0; lo < len(times); lo = hi {
		for hi < len(times) && times[hi] == times[lo] {
			hi++
		}
		for c := range p.Columns {
			for row := lo; row < hi; row++ {
				if why := p.addCell(c, times[row], values[c][row]); why != "" {
					if faults[c]++; faults[c] <= mostCellFaults {
						p.fault(path("data", p.Columns[c].Name, strconv.Itoa(row)), "%s = %g at t = %g %s", p.Columns[c].Name, values[c][row], times[row], why)
					}
				}
			}
		}
		// An empty row before t0 says nothing, and no path can reach it.
		if times[lo] >= p.Problem.T0 {
			p.Times, p.starts = append(p.Times, times[lo]), append(p.starts, len(p.cells))
		}
	}
	for c, n := range faults {
		if n > mostCellFaults {
			p.fault(path("data"), "and %d more such cells in the column %s", n-mostCellFaults, p.Columns[c].Name)
		}
	}
	if len(p.cells) == 0 && p.mistakes == nil {
		p.fault(path("data"), "the observed columns hold no values")
	}
	if len(p.cells) == 0 {
		p.unobserved = true
	} else if err := p.Covers(p.Times[len(p.Times)-1]); err != nil {
		p.mistakes = append(p.mistakes, err)
	}
}

// seriesOfColumns returns each column's values, or nil if the table is malformed.
func (p *Plan) seriesOfColumns() [][]float64 {
	data := p.Problem.Data
	if slices.ContainsFunc(data.Times, func(t float64) bool { return t-t != 0 }) || !slices.IsSorted(data.Times) {
		p.fault(path("data"), "the times must be finite and in order")
		return nil
	}
	values := make([][]float64, len(p.Columns))
	for c, column := range p.Columns {
		i := slices.IndexFunc(data.Series, func(s smc.Series) bool { return s.Name == column.Name })
		if i < 0 {
			return nil
		}
		if values[c] = data.Series[i].Values; len(values[c]) != len(data.Times) {
			p.fault(path("data"), "the series %s has %d values for %d times", column.Name, len(values[c]), len(data.Times))
			return nil
		}
	}
	return values
}

// addCell returns why the value cannot be an observation, if it cannot.
func (p *Plan) addCell(column int, t, y float64) (why string) {
	f := p.Columns[column].family
	switch {
	case math.IsNaN(y):
		return ""
	case math.IsInf(y, 0):
		return "is not finite"
	case t < p.Problem.T0:
		return "lies before t0 = " + strconv.FormatFloat(p.Problem.T0, 'g', -1, 64) + "; move t0 back, or remove the row"
	case f == nil:
		p.cells = append(p.cells, Cell{Column: column, Y: y})
		return ""
	}
	if why = f.support.refuses(y); why == "" {
		value, constant := f.support.prepare(y)
		p.cells = append(p.cells, Cell{column, value, constant})
	}
	return why
}
