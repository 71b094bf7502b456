package table

import (
	"cmp"
	"errors"
	"slices"
)

func (r *reader) columnAt(i int) *column { return &column{name: r.names[i], index: i} }

// numberColumns returns the columns in use that hold numbers, but for the time.
func (r *reader) numberColumns() []*column {
	columns := slices.Concat(r.values, r.items[:])
	for _, c := range r.covariates {
		columns = append(columns, c.column)
	}
	return slices.DeleteFunc(columns, func(c *column) bool { return c == nil })
}

func (r *reader) columnsInUse() []*column {
	columns := slices.Concat([]*column{r.time}, r.numberColumns(), r.labels)
	for _, c := range []*column{r.seriesNames, r.clock} {
		if c != nil && c != r.time {
			columns = append(columns, c)
		}
	}
	return columns
}

// spareColumns returns the columns that have a heading and are not in use.
func (r *reader) spareColumns() (spare []int) {
	used := map[int]bool{}
	for _, c := range r.columnsInUse() {
		used[c.index] = true
	}
	for i, name := range r.names {
		if name != "" && !used[i] {
			spare = append(spare, i)
		}
	}
	return spare
}

// chooseColumns sets the columns in use.
func (r *reader) chooseColumns() error {
	if err := errors.Join(r.chooseLabels(), r.chooseCovariates()); err != nil {
		return err
	}
	if r.nonmem() {
		if err := r.chooseItems(); err != nil {
			return err
		}
	}
	time, err := r.timeColumn()
	if err != nil {
		return err
	}
	r.time, r.table.TimeColumn = r.columnAt(time), r.names[time]
	if r.rowNames && !r.sample[0].quoted && isNumber(r.sample[0].cells[0]) {
		r.warnf("row-names", r.line, "each row has one cell more than the header; took the first for a row name, as R does")
	}
	switch {
	case slices.ContainsFunc(r.labels, func(c *column) bool { return c.index == time }):
		return r.errorf(r.line, "the time and the group need a column each")
	case r.Name != "":
		return r.chooseLong()
	}
	others := slices.Clone(r.names)
	others[time] = ""
	found, err := r.matchSeries(others)
	for _, i := range found {
		r.values = append(r.values, r.columnAt(i))
	}
	r.table.Others = r.table.Others[:0]
	comments := r.commentColumn()
	for _, i := range r.spareColumns() {
		if i != comments || !r.nonmem() {
			r.table.Others = append(r.table.Others, r.names[i])
		}
	}
	return err
}

func (r *reader) chooseLong() error {
	name, nameErr := r.namedColumn("name", r.Name)
	value, valueErr := r.namedColumn("value", cmp.Or(r.Value, "DV"))
	if err := errors.Join(nameErr, valueErr); err != nil {
		return err
	}
	if name == value || name == r.time.index || value == r.time.index {
		return r.errorf(r.line, "the time, the name and the value need a column each")
	}
	r.values, r.seriesNames = []*column{r.columnAt(value)}, r.columnAt(name)
	if r.nonmem() {
		return r.chooseInputs()
	}
	return nil
}

// matchSeries sets r.found and the table's Others, and returns where in names
// each series found is.
func (r *reader) matchSeries(names []string) (found []int, err error) {
	matched, err := match(r.Series, names)
	if err != nil {
		return nil, r.errorf(r.line, "%v", err)
	}
	rest := slices.Clone(names)
	for w, i := range matched {
		if i >= 0 {
			r.found = append(r.found, r.Series[w])
			found = append(found, i)
			rest[i] = ""
		}
	}
	r.table.Others = slices.DeleteFunc(rest, func(name string) bool { return name == "" })
	return found, nil
}
