package table

import (
	"cmp"
	"iter"
	"slices"
	"strings"
)

// Nonmem is the value of Options.Layout for pharmacometric files.
const Nonmem = "nonmem"

// The columns that say what a row of a pharmacometric file does. Only a clean
// file has restartItem.
const (
	evidItem = iota
	mdvItem
	amtItem
	cmtItem
	rateItem
	addlItem
	iiItem
	ssItem
	restartItem
	itemCount
)

var itemNames = [itemCount]string{"EVID", "MDV", "AMT", "CMT", "RATE", "ADDL", "II", "SS", "restart"}

func (o *Options) nonmem() bool { return strings.EqualFold(o.Layout, Nonmem) }

// LooksLikeNonmem reports whether headings are those of a pharmacometric file.
func LooksLikeNonmem(names []string) bool {
	has := foldedSet(names)
	return has["evid"] || has["dv"] && (has["amt"] || has["mdv"])
}

// findItem returns the column with a heading, in any case, or -1.
func (r *reader) findItem(name string) int {
	if i := slices.Index(r.names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(r.names, func(heading string) bool { return fold(heading) == fold(name) })
}

// markRemarks makes comments of the lines that start with @, and of those that
// start with C and can be neither data nor the header.
func markRemarks(records iter.Seq[record], separator byte) iter.Seq[record] {
	return func(yield func(record) bool) {
		for row := range records {
			if rest, found := strings.CutPrefix(row.cells[0], "@"); found && !row.quoted {
				row.comment = true
				row.cells[0] = trim(rest)
				if rest == "" && separator == ' ' {
					row.cells = row.cells[1:]
				}
			} else if strings.HasPrefix(row.cells[0], "C") && !isData(row) && countMatches(row.cells, nonmemHeadings) < 2 {
				row.comment = true
			}
			if row.filled() > 0 && !yield(row) {
				return
			}
		}
	}
}

var nonmemHeadings = foldedSet([]string{"id", "time", "dv", "amt", "evid", "mdv"})

func isCommentHeading(name string) bool {
	return slices.Contains([]string{"c", "#", "comment", "ignore"}, fold(name))
}

// unmarkHeader removes the leading C that makes NONMEM skip the header as a comment.
func (r *reader) unmarkHeader() {
	first := r.names[0]
	narrower := slices.ContainsFunc(r.sample, func(row record) bool { return isNumber(row.cells[0]) && len(row.cells) == len(r.names)-1 })
	switch {
	case first == "C" && r.separator == ' ' && narrower:
		r.names = r.names[1:]
	case strings.HasPrefix(first, "C") && nonmemHeadings[fold(first[1:])] && r.findItem(first[1:]) < 0:
		r.names = append([]string{trim(first[1:])}, r.names[1:]...)
	}
}

// commentColumn returns the column that marks rows as comments, or -1.
func (r *reader) commentColumn() int {
	column := r.findItem("C")
	if isCommentHeading(r.names[0]) {
		column = 0
	}
	if !slices.Contains(r.spareColumns(), column) {
		return -1
	}
	return column
}

// isMarkedOut reports whether a row is a comment, by its first cell or by its cell in the comment column.
func (r *reader) isMarkedOut(row record, commentColumn int) bool {
	first := row.cells[0]
	switch {
	case r.clean:
		return false
	case commentColumn > 0 && row.cell(commentColumn) == "C":
		return true
	case isNumber(first) || r.isMissing(first):
		return false
	case commentColumn == 0:
		if first[0] != 'C' && first[0] != 'c' && first[0] != '#' {
			r.warnf("skipped-row", row.line, "took this row, and any like it, for a comment, since the column %q holds %.40q", r.names[0], first)
		}
		return true
	case first[0] != 'C' || slices.ContainsFunc(r.sample, func(other record) bool { return isOtherWord(other.cells[0]) }):
		return false
	}
	// Where all labels start with C, it marks nothing.
	marks := slices.ContainsFunc(r.sample, func(other record) bool { return isNumber(other.cells[0]) })
	if marks && first != "C" && !strings.HasPrefix(first, "C ") {
		r.warnf("skipped-row", row.line, "took this row, and any like it, for a comment, since it starts with C")
	}
	return marks
}

func isOtherWord(cell string) bool { return !isMissing(cell) && !isNumber(cell) && cell[0] != 'C' }

// chooseItems sets the columns that describe doses.
func (r *reader) chooseItems() error {
	if r.clean {
		for item := range r.items {
			r.items[item] = r.columnAt(1 + len(r.labels) + item)
		}
		return nil
	}
	found, err := match(itemNames[:restartItem], r.names)
	if err != nil {
		return r.errorf(r.line, "%v", err)
	}
	for item, i := range found {
		if i >= 0 {
			r.items[item] = r.columnAt(i)
		}
	}
	for _, name := range []string{"DATE", "DAT1", "DAT2", "DAT3"} {
		if i := r.findItem(name); i >= 0 && r.Time == "" && r.Clock == "" {
			return r.errorf(r.line, "the column %q is not read: NONMEM would join it with TIME as a time of day; give the hours since the start in a column, and name that with %s", r.names[i], r.option("time"))
		}
	}
	return nil
}

// chooseInputs puts the inputs' columns before that of the values, in a file where a column such as DVID tells
// the series apart. In a long table, inputs are series like any other.
func (r *reader) chooseInputs() error {
	found, err := match(r.Inputs, r.names)
	if err != nil {
		return r.errorf(r.line, "%v", err)
	}
	for w, i := range found {
		if i >= 0 {
			r.values = slices.Insert(r.values, len(r.found), r.columnAt(i))
			r.found = append(r.found, r.Inputs[w])
		}
	}
	return nil
}

// Code spells a number such as CMT or DVID in one way, and leaves a name as it is.
func Code(cell string) string {
	if x, ok := parseEither(cell); ok {
		return FormatNumber(x)
	}
	return cell
}

// matchEndpoints adds to r.found the series that the observations name, and returns
// each row's index into it, or -1.
func (r *reader) matchEndpoints(observed []bool) (series []int32, err error) {
	var distinct, wanted, codes []string
	index := map[string]int32{}
	for row, cell := range r.seriesNames.cells {
		switch _, seen := index[Code(cell)]; {
		case !observed[row] || seen:
		case r.isMissing(cell) && isMeasurement(r.values[len(r.values)-1].cells[row]):
			r.badCell(r.seriesNames, row, "the observation belongs to no series")
		case len(distinct) == MaxColumns:
			return nil, r.cellErrorf(r.seriesNames, row, "more series than the limit of %d", MaxColumns)
		case !r.isMissing(cell):
			index[Code(cell)] = -1
			distinct = append(distinct, Code(cell))
		}
	}
	for _, name := range r.Series {
		if !slices.Contains(r.Inputs, name) {
			wanted, codes = append(wanted, name), append(codes, Code(name))
		}
	}
	found, err := match(codes, distinct)
	if err != nil {
		return nil, r.errorf(r.line, "%v", err)
	}
	for w, i := range found {
		if i >= 0 {
			index[distinct[i]] = int32(len(r.found))
			r.found = append(r.found, wanted[w])
		}
	}
	if len(r.found)*len(r.lines) > MaxCells {
		return nil, r.errorf(0, "rows × series is more than the limit of %d cells", MaxCells)
	}
	r.table.Others = slices.DeleteFunc(distinct, func(name string) bool { return index[name] >= 0 })
	series = slices.Repeat([]int32{-1}, len(r.lines))
	for row, cell := range r.seriesNames.cells {
		if i, named := index[Code(cell)]; named && observed[row] {
			series[row] = i
		}
	}
	return series, nil
}

// warnOfUnreadColumns warns of columns that nothing reads, though they say that the
// observations are of several kinds, or censored.
func (r *reader) warnOfUnreadColumns(fitted func(row int) bool) {
	unread := func(names ...string) (columns []int) {
		for _, name := range names {
			if i := r.findItem(name); i >= 0 && !slices.ContainsFunc(r.values, func(c *column) bool { return c.index == i }) {
				columns = append(columns, i)
			}
		}
		return columns
	}
	kinds, flags := unread("DVID", "CMT"), unread("CENS", "BLQ", "BQL")
	if r.seriesNames != nil {
		kinds = nil
	}
	first := map[int]string{}
	for line := range r.records {
		row, kept := slices.BinarySearch(r.lines, int32(line.line))
		if !kept || !fitted(row) {
			continue
		}
		for _, i := range kinds {
			if code := Code(line.cell(i)); code != "0" && !r.isMissing(code) {
				first[i] = cmp.Or(first[i], code)
				if code != first[i] {
					r.warnf("several-series", line.line, "observations with %s = %s and %s are fitted as one series; if they measure different things, set %s to %[1]s", r.names[i], first[i], code, r.option("name"))
				}
			}
		}
		for _, i := range flags {
			if code := Code(line.cell(i)); code != "0" && isNumber(code) {
				r.warnf("ignored-censoring", line.line, "nothing reads the column %q, so the rows that it marks are fitted as exact; write their limit in the value's cell, like <0.5", r.names[i])
			}
		}
	}
}
