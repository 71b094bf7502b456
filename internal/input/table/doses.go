package table

import (
	"slices"
	"strconv"
	"strings"
)

// isDoseHeading reports whether a column is one of those with which pharmacometric files mark the rows that
// are no measurements.
func isDoseHeading(name string) bool {
	return slices.Contains([]string{"evid", "mdv", "amt"}, fold(name))
}

// warnOfUnreadDoses warns if dose columns mark some rows, and nothing reads them.
func (r *reader) warnOfUnreadDoses() {
	columns := slices.DeleteFunc(r.spareColumns(), func(i int) bool { return !isDoseHeading(r.names[i]) })
	if len(columns) == 0 {
		return
	}
	var marked, fitted []int
	for row := range r.records {
		if row.line <= r.line || row.comment || !slices.ContainsFunc(columns, func(i int) bool {
			return isNumber(row.cell(i)) && strings.Trim(row.cell(i), "0.,eE+-") != ""
		}) {
			continue
		}
		marked = append(marked, row.line)
		if _, kept := slices.BinarySearch(r.lines, int32(row.line)); kept && r.hasValues(row) {
			fitted = append(fitted, row.line)
		}
	}
	if len(marked) == 0 {
		return
	}
	var names []string
	for _, i := range columns {
		names = append(names, r.names[i])
	}
	harm := ""
	if slices.Equal(fitted, marked) {
		harm = ", and the values there are fitted as measurements"
	} else if len(fitted) > 0 {
		harm = ", and the values on " + listLines(fitted) + " are fitted as measurements"
	}
	r.warnf("ignored-doses", marked[0], "nothing reads the doses and exclusions that %s mark on %s%s; set %s to nonmem",
		List(names), listLines(marked), harm, r.option("layout"))
}

// listLines names the first few of some lines.
func listLines(lines []int) string {
	const most = 6
	var shown []string
	for _, line := range lines[:min(len(lines), most)] {
		shown = append(shown, strconv.Itoa(line))
	}
	switch {
	case len(lines) == 1:
		return "line " + shown[0]
	case len(lines) > most:
		return "lines " + strings.Join(shown, ", ") + " and " + strconv.Itoa(len(lines)-most) + " more"
	}
	return "lines " + strings.Join(shown, ", ")
}
