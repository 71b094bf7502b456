package table

import (
	"slices"
	"strings"
)

// maxReserved bounds the cells for which room is made before they are seen.
const maxReserved = 8 << 20

// A column holds the text of one column in use, with a cell for each row.
type column struct {
	name  string
	index int
	cells []string
}

// gather copies the cells in use from every row of the table. It passes over
// comments, units below the header, and notes and totals below the last row.
func (r *reader) gather(columns []*column) error {
	for _, c := range columns {
		c.cells = make([]string, 0, min(r.expectedRows, maxReserved/len(columns)))
	}
	// Text that is followed by more rows was not the end of the table.
	var notes []record
	commentColumn := r.commentColumn()
	for row := range r.records {
		if row.line <= r.line {
			continue
		}
		if r.nonmem() && (row.comment || !r.repeatsHeader(row) && r.isMarkedOut(row, commentColumn)) {
			continue
		}
		if row.comment {
			r.warnOfLabelAsComment(row, columns)
			continue
		}
		if len(row.cells) > MaxColumns {
			return r.errorf(row.line, "more columns than the limit of %d", MaxColumns)
		}
		switch r.classify(row) {
		case skipped:
			continue
		case note:
			if len(r.lines) == 0 {
				r.warnOfSkippedSample(row)
			} else if len(notes) < maxFaults {
				row.cells = slices.Clone(row.cells)
				notes = append(notes, row)
			}
			continue
		}
		for _, misplaced := range notes {
			r.keep(misplaced, columns)
		}
		notes = notes[:0]
		r.checkWidth(row, columns)
		r.keep(row, columns)
		switch {
		case len(r.lines) > MaxRows:
			return r.errorf(row.line, "more rows than the limit of %d", MaxRows)
		case len(r.lines)*len(columns) > MaxCells:
			return r.errorf(row.line, "more cells in use than the limit of %d", MaxCells)
		}
	}
	for _, row := range notes {
		r.warnOfSkippedSample(row)
	}
	return nil
}

// warnOfLabelAsComment warns of a row that may merely start with a label such as #12.
func (r *reader) warnOfLabelAsComment(row record, columns []*column) {
	firstInUse := slices.ContainsFunc(columns, func(c *column) bool { return c.index == 0 && !slices.Contains(r.labels, c) })
	if !firstInUse && len(row.cells) == len(r.names) && isValue(row.cell(r.time.index)) {
		r.warnf("skipped-row", row.line, "took this row, and any like it, for a comment; if its first cell is a label, put that in quotes")
	}
}

func (r *reader) keep(row record, columns []*column) {
	r.lines = append(r.lines, int32(row.line))
	for _, c := range columns {
		c.cells = append(c.cells, row.cell(c.index))
	}
}

type rowKind int

const (
	data rowKind = iota
	note
	skipped
)

func (r *reader) hasValues(row record) bool {
	holdsNumber := func(c *column) bool { return c != nil && isNumber(row.cell(c.index)) }
	return slices.ContainsFunc(r.values, holdsNumber) || slices.ContainsFunc(r.items[:], holdsNumber)
}

// classify says what kind of row this is. Whatever might be data counts as data, so that a mistyped time is
// reported and not dropped.
func (r *reader) classify(row record) rowKind {
	time := row.cell(r.time.index)
	startsWithDigit := time != "" && isDigit(time[0])
	if startsWithDigit && len(row.cells) >= len(r.names) || isValue(time) || isElapsed(time) {
		return data
	}
	hasValues := r.hasValues(row)
	switch {
	case r.repeatsHeader(row):
		r.warnf("repeated-header", row.line, "the header comes again; took the rows below it for more of the same series")
		return skipped
	case r.isMissing(time) && !hasValues && slices.ContainsFunc(r.values, func(c *column) bool { return isMeasurement(row.cell(c.index)) }):
		return data
	case !hasValues && r.isMissing(time):
		if len(r.labels) > 0 && !r.isMissing(row.cell(r.labels[0].index)) {
			r.warnf("skipped-row", row.line, "skipped this row of %.40q, and any like it with no time; a group with no observations needs a row with a time", row.cell(r.labels[0].index))
		}
		return skipped
	case !hasValues:
		return note
	case len(r.lines) == 0 || r.nonmem():
		return data
	case r.isMissing(time):
		if isTotal(row.cells[0]) {
			return note
		}
		return data
	case strings.ContainsAny(time, "0123456789") && !strings.Contains(time, ":") || isSpreadsheetError(time):
		return data
	}
	return note
}

func isTotal(label string) bool {
	return strings.HasPrefix(fold(label), "total") || fold(label) == "sum"
}

// repeatsHeader reports whether a row is the header again, as where two files were joined.
func (r *reader) repeatsHeader(row record) bool {
	names := r.names
	if r.rowNames {
		names = names[1:]
	}
	return slices.Equal(row.cells, names)
}

// checkWidth reports a row whose cells may have slipped into other columns.
func (r *reader) checkWidth(row record, columns []*column) {
	if row.multiline {
		r.checkQuotes(row)
	}
	width := len(r.names)
	switch {
	case r.separator == 0 || len(row.cells) == width:
	case row.filled() > width && !strings.Contains(row.cells[width-1], " #"):
		r.fault(r.errorf(row.line, "the row has %d cells, but there are %d column names; quote any cell that holds the separator, and name every column", row.filled(), width))
	case len(row.cells) > width:
	case r.separator == ' ' || r.headerless:
		r.fault(r.errorf(row.line, "the row has %d cells, but there are %d column names; write NA in an empty cell", len(row.cells), width))
	case slices.ContainsFunc(columns, func(c *column) bool { return c.index >= len(row.cells) }):
		r.warnf("short-row", row.line, "the row has %d cells, but there are %d column names; took the last cells of such rows for empty", len(row.cells), width)
	}
}

// checkQuotes reports rows that two stray quotes have made into one cell.
func (r *reader) checkQuotes(row record) {
	for _, cell := range row.cells {
		_, inner, _ := strings.Cut(cell, "\n")
		if r.time.index < len(r.names)-1 && inner == "" {
			inner = cell
		}
		for swallowed := range split(inner, r.separator, 0) {
			if len(swallowed.cells) >= max(2, len(r.names)-1) && isValue(swallowed.cell(r.time.index)) {
				r.fault(r.errorf(row.line, "a quote opens here and closes on a later line, with rows of data inside it; remove the stray quotes"))
				return
			}
		}
	}
}
