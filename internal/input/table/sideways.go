package table

import "slices"

const sidewaysAdvice = "the table lies on its side, with times across and series down; transpose it, so that each row is one time"

// countValues counts a row's numbers and dates, if its first cell is a label.
func countValues(row record) (n int) {
	if row.comment || isValue(row.cells[0]) {
		return 0
	}
	for _, cell := range row.cells {
		if isValue(cell) {
			n++
		}
	}
	return n
}

// seriesInRow returns the line of a row that is one of the requested series, or
// zero. In long format a series has many rows, and few numbers in each.
func (r *reader) seriesInRow(s source) (line int) {
	wanted, seen := foldedSet(r.Series), map[string]bool{}
	if r.long() || countMatches(r.names, wanted) > 0 {
		return 0
	}
	for _, row := range readHead(s, quickHead) {
		i := slices.IndexFunc(row.cells, func(cell string) bool { return wanted[fold(cell)] })
		if i < 0 {
			continue
		}
		if seen[row.cells[i]] || countValues(row) < 3 {
			return 0
		}
		seen[row.cells[i]] = true
		if line == 0 {
			line = row.line
		}
	}
	return line
}

// timesInRow returns the line of a first row of times above labelled rows, or zero.
func timesInRow(head []record) int {
	rows := slices.DeleteFunc(slices.Clone(head), func(row record) bool { return !isData(row) })
	if len(rows) < 2 || slices.ContainsFunc(rows, func(row record) bool { return countValues(row) < 2 }) {
		return 0
	}
	label, times := rows[0].cells[0], rows[0].cells[1:rows[0].filled()]
	if fold(label) == "t" || SoundsLikeTime(label) || len(times) > 2 && label != rows[1].cells[0] && rises(times) {
		return rows[0].line
	}
	return 0
}
