package group

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// mostCellMistakes keeps a wrong family on a long file from burying other mistakes.
const mostCellMistakes = 10

// readCells divides the rows into steps.
func (b *builder) readCells(doses []smc.Dose) {
	times, series := b.Data.Times, b.seriesOfColumns()
	if series == nil {
		b.Layout.Incomplete = true
		return
	}
	mistakes, afterDose := make([]int, len(series)), map[int]bool{}
	for _, dose := range doses {
		afterDose[dose.Row] = true
	}
	for lo, hi, rank := 0, 0, 0; lo < len(times); lo, rank = hi, rank+1 {
		for hi++; hi < len(times) && times[hi] == times[lo] && !afterDose[hi]; {
			hi++
		}
		for c, s := range series {
			for row := lo; row < hi; row++ {
				why := b.addCell(c, row, s)
				if why == "" {
					continue
				}
				mistakes[c]++
				if mistakes[c] <= mostCellMistakes {
					b.report.Fail(b.own("data", s.Name, strconv.Itoa(row)), "%s = %g at t = %g %s", s.Name, s.Values[row], times[row], why)
				}
			}
		}
		if lo == 0 || times[lo] != times[lo-1] {
			rank = 0
		}
		// An empty row before t0 says nothing, and no path can reach it.
		if times[lo] >= b.T0 {
			b.Times, b.Ranks = append(b.Times, times[lo]), append(b.Ranks, rank)
			b.starts, b.RowEnds = append(b.starts, len(b.Cells)), append(b.RowEnds, hi)
		}
	}
	for c, n := range mistakes {
		if n > mostCellMistakes {
			b.fail(model.Path{"data"}, "the column %s has mistakes in %d cells, of which the first %d are listed", series[c].Name, n, mostCellMistakes)
		}
		b.Layout.Incomplete = b.Layout.Incomplete || n > 0
	}
}

// seriesOfColumns returns each column's series, or nil if the table is malformed.
func (b *builder) seriesOfColumns() []smc.Series {
	data, at := b.Data, model.Path{"data"}
	if slices.ContainsFunc(data.Times, func(t float64) bool { return !vec.IsFinite(t) }) || !slices.IsSorted(data.Times) {
		b.fail(at, "the times must be finite and in order")
		return nil
	}
	series := make([]smc.Series, len(b.Layout.Columns))
	for c, name := range b.Layout.Names() {
		i := slices.IndexFunc(data.Series, func(s smc.Series) bool { return s.Name == name })
		if i < 0 && len(data.Times) > 0 && !b.Layout.Incomplete {
			b.fail(at, "the series %s is missing", name)
		}
		if i < 0 {
			return nil
		}
		series[c] = data.Series[i]
		if s := series[c]; len(s.Values) != len(data.Times) || s.Censored != nil && len(s.Censored) != len(s.Values) {
			b.fail(at, "the series %s has %d values for %d times", name, len(s.Values), len(data.Times))
			return nil
		}
	}
	return series
}

// addCell returns why the value cannot be an observation, if it cannot.
func (b *builder) addCell(column, row int, series smc.Series) (why string) {
	switch y := series.Values[row]; {
	case math.IsNaN(y):
		return ""
	case math.IsInf(y, 0):
		return "is not finite"
	case b.Data.Times[row] < b.T0:
		return fmt.Sprintf("lies before t0 = %g; move t0 back, or remove the row", b.T0)
	}
	cell, why := b.Layout.NewCell(column, row, series)
	if why == "" {
		b.Cells = append(b.Cells, cell)
	}
	return why
}

// findCentres gives each initial state that needs it the first direct observation of it.
func (b *builder) findCentres() {
	columns := b.Layout.Columns
	for k := b.Table.Estimated; k < len(b.Table.Free); k++ {
		free := b.Table.Free[k]
		if !free.IsCentred() {
			continue
		}
		isShown := slices.ContainsFunc(columns, func(c observe.Column) bool { return c.Shows == free.State })
		if i := slices.IndexFunc(b.Cells, func(c observe.Cell) bool { return columns[c.Column].Shows == free.State && c.Tail == 0 }); i >= 0 {
			b.Centres[k] = Centre{b.Cells[i].Y, columns[b.Cells[i].Column].Pool}
		} else if isShown && !b.Layout.Incomplete && (len(b.Cells) > 0 || b.Label != "") {
			b.fail(free.At, "the state %s needs a starting value or a prior under initial, as no cell gives a value of it", b.Table.States[free.State])
		}
	}
}
