package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

// readSeries reads the rows of a wide or a long table. series is nil for a wide one.
func (r *reader) readSeries(members []member, times []float64, series []int32, decimal byte) error {
	values := make([]readings, len(r.values))
	for i, c := range r.values {
		values[i] = r.readValues(c, decimal, nil)
		if series == nil {
			r.table.Headings = append(r.table.Headings, c.name)
		}
	}
	if len(r.faults) > 0 {
		return nil
	}
	room, replicates := MaxCells, false
	for _, m := range members {
		if series == nil {
			r.arrangeWide(m, times, values)
		} else if err := r.arrangeLong(m, times, values[0], series, room); err != nil {
			return err
		}
		sorted := r.table.Rows[len(r.table.Rows)-1].Data.Times
		room -= len(sorted) * len(r.found)
		replicates = replicates || r.finerTime != "" && len(slices.Compact(slices.Clone(sorted))) < len(sorted)
	}
	if replicates && series == nil && r.clock == nil {
		r.warnf("time-column", r.line, "took %q alone for the time, and rows that share it for replicates; if %q is part of the time, join the two in one column", r.time.name, r.finerTime)
	}
	if r.Observations {
		r.warnOfSubjects(members, times, values, series)
		r.warnOfUnreadDoses()
	}
	return nil
}

func allRows(n int) []int32 {
	rows := make([]int32, n)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

// byTime returns some rows in order of time, with replicates as they came.
func byTime(times []float64, chosen []int32) []int32 {
	type timed struct {
		time float64
		row  int32
	}
	rows := make([]timed, len(chosen))
	for i, row := range chosen {
		rows[i] = timed{times[row], row}
	}
	slices.SortFunc(rows, func(a, b timed) int {
		if a.time == b.time {
			return int(a.row - b.row)
		}
		return cmp.Compare(a.time, b.time)
	})
	order := make([]int32, len(rows))
	for i := range order {
		order[i] = rows[i].row
	}
	return order
}

// pick returns the values of those rows, and NaN for row -1.
func pick(values []float64, rows []int32) []float64 {
	picked := make([]float64, len(rows))
	for i, row := range rows {
		picked[i] = math.NaN()
		if row >= 0 {
			picked[i] = values[row]
		}
	}
	return picked
}

// startGroup adds a group at the times of some rows.
func (r *reader) startGroup(m member, times []float64, rows []int32) {
	t := r.table
	t.Rows = append(t.Rows, Group{Label: m.label, Data: smc.Data{Times: pick(times, rows)}})
	t.origins = append(t.origins, groupOrigin{time: origin{r.time, rows}})
}

// addSeries adds a series to the group that was started last.
func (r *reader) addSeries(name string, from readings, rows []int32) {
	s := smc.Series{Name: name, Values: pick(from.values, rows)}
	for i := 0; from.tails != nil && i < len(rows); i++ {
		if rows[i] >= 0 && from.tails[rows[i]] != 0 {
			if s.Censored == nil {
				s.Censored = make([]int8, len(rows))
			}
			s.Censored[i] = from.tails[rows[i]]
		}
	}
	data, own := &r.table.Rows[len(r.table.Rows)-1].Data, &r.table.origins[len(r.table.Rows)-1]
	data.Series = append(data.Series, s)
	own.series = append(own.series, origin{from.column, rows})
}

func (r *reader) arrangeWide(m member, times []float64, values []readings) {
	order := byTime(times, m.rows)
	r.startGroup(m, times, order)
	for i, name := range r.found {
		r.addSeries(name, values[i], order)
	}
}

// keepWanted drops the rows of a long table whose series is not asked for, and
// returns the index into r.found of each row that stays.
func (r *reader) keepWanted(names *column, columns []*column) (series []int32, err error) {
	var distinct []string
	index := map[string]int{}
	for row, name := range names.cells {
		if _, seen := index[name]; !seen {
			if len(distinct) == MaxColumns {
				return nil, r.cellErrorf(names, row, "more series than the limit of %d", MaxColumns)
			}
			index[name] = -1
			distinct = append(distinct, name)
		}
	}
	found, err := r.matchSeries(distinct)
	if err != nil {
		return nil, err
	}
	for i, at := range found {
		index[distinct[at]] = i
		r.table.Headings = append(r.table.Headings, distinct[at])
	}
	wanted, warned := foldedSet(r.found), map[string]bool{}
	for row, name := range names.cells {
		if at := index[name]; at >= 0 {
			kept := len(series)
			r.lines[kept] = r.lines[row]
			for _, c := range columns {
				c.cells[kept] = c.cells[row]
			}
			series = append(series, int32(at))
		} else if !warned[name] {
			warned[name] = true
			if name == "" || wanted[fold(name)] {
				r.warnf("skipped-row", int(r.lines[row]), "skipped the rows whose %s is %q; spell each series one way", names.name, name)
			}
		}
	}
	r.lines = r.lines[:len(series)]
	for _, c := range columns {
		c.cells = c.cells[:len(series)]
	}
	return series, nil
}

// arrangeLong gives each time as many rows as its most replicated series needs.
// room is how many cells the earlier groups have left.
func (r *reader) arrangeLong(m member, times []float64, values readings, series []int32, room int) error {
	rows := make([][]int32, len(r.found))
	var timeRows []int32
	start := 0
	for _, row := range byTime(times, m.rows) {
		if start < len(timeRows) && times[row] != times[timeRows[start]] {
			start = len(timeRows)
		}
		own := &rows[series[row]]
		for len(*own) < start {
			*own = append(*own, -1)
		}
		*own = append(*own, row)
		if len(*own) > len(timeRows) {
			timeRows = append(timeRows, row)
			if len(timeRows)*len(rows) > room {
				return r.errorf(0, "times × series is more than the limit of %d cells", MaxCells)
			}
		}
	}
	r.startGroup(m, times, timeRows)
	for i, name := range r.found {
		padded := append(rows[i], slices.Repeat([]int32{-1}, len(timeRows)-len(rows[i]))...)
		r.addSeries(name, values, padded)
	}
	return nil
}
