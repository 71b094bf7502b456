package table

import (
	"io"
	"slices"
	"strings"
	"time"

	"github.com/smcctl/smcctl/smc"
)

// The first line of a clean file says that no option applies to it. Plain rows are
// in the first format. The line of the second goes on to say what follows the
// time: a column of labels, then the items of doses; and which date is time zero.
const (
	cleanMark                 = "# smcctl data, format "
	plainVersion, fullVersion = "1", "2"
	hasGroups, hasDoses       = "groups", "doses"
	originIs                  = "origin="
)

// WriteClean writes rows so that Read gives them back exactly, with any options. Of
// the request it takes the calendar and the covariates.
func WriteClean(w io.Writer, rows Rows, q Request) error {
	mark, taken := []string{fullVersion}, slices.Concat(seriesNames(rows), q.Covariates)
	s := newWriter(w, rows, Request{Calendar: q.Calendar, Covariates: q.Covariates})
	s.addTime(unusedHeading(timeHeading(q.Calendar), taken))
	if rows.Plain() {
		mark = []string{plainVersion}
	}
	if rows.Grouped() {
		mark = append(mark, hasGroups)
		s.addLabels([]string{unusedHeading("group", taken)})
	}
	if rows.HasDoses() {
		mark = append(mark, hasDoses)
		for item, name := range itemNames {
			s.addItem(item, unusedHeading(name, taken))
		}
	}
	// A group that an update has added may start before the others.
	if rows.Grouped() && q.Calendar != nil {
		mark = append(mark, originIs+q.Calendar.Origin.UTC().Format(time.RFC3339Nano))
	}
	if _, err := io.WriteString(w, cleanMark+strings.Join(mark, " ")+"\n"); err != nil {
		return err
	}
	s.addValues(nil)
	return s.write()
}

// FromRows returns a table of rows that come from no data file, with the headings that WriteClean
// would give them. It refuses rows that, once written, would be too large to read again.
func FromRows(file string, rows Rows, q Request) (*Table, error) {
	t := &Table{File: oneLine(file), Rows: rows, Data: rows.Pooled(), Headings: seriesNames(rows), Settled: q.Options}
	taken := slices.Concat(t.Headings, q.Covariates)
	t.TimeColumn = unusedHeading(timeHeading(nil), taken)
	if rows.Grouped() {
		t.GroupColumns = []string{unusedHeading("group", taken)}
	}
	switch columns := 1 + len(t.GroupColumns) + len(taken); {
	case columns > MaxColumns:
		return nil, smc.Mistakef(nil, "%s: the data have more columns than the limit of %d", t.File, MaxColumns)
	case columns*len(t.Data.Times) > MaxCells:
		return nil, smc.Mistakef(nil, "%s: the data have more cells than the limit of %d", t.File, MaxCells)
	}
	return t, nil
}

// readClean reads what WriteClean wrote, whatever the options say. mark is the rest
// of the line that precedes the text.
func (r *reader) readClean(mark, text string, firstLine int) error {
	version, rest, _ := strings.Cut(strings.TrimRight(mark, ", "), " ")
	if version != plainVersion && version != fullVersion {
		return r.errorf(firstLine-1, "the data are in format %.20s, but this smcctl reads only up to format %s; use a newer one", version, fullVersion)
	}
	s := source{',', split(text, ',', firstLine)}
	head := readHead(s, 2)
	if len(head) == 0 {
		return r.errorf(0, "the file is empty")
	}
	r.layout, r.clean = &layout{source: s, names: head[0].cells, line: head[0].line}, true
	wantsGroups, width := len(r.Group) > 0, 1
	r.Options = Options{Time: r.names[0], Decimal: "point", Dates: noDates}
	if len(head) == 2 && isDate(head[1].cells[0]) {
		r.Dates = yearFirst
	}
	for _, word := range strings.Fields(rest) {
		switch origin, err := time.Parse(originIs+time.RFC3339Nano, word); {
		case word == hasGroups:
			r.Group, width = []string{head[0].cell(1)}, width+1
		case word == hasDoses:
			r.Layout, width = Nonmem, width+itemCount
		case err != nil:
			return r.errorf(firstLine-1, "%.40q is no part of format %s", word, version)
		case r.Calendar == nil:
			r.Calendar = &Calendar{Origin: origin}
		}
	}
	switch {
	case len(r.names) < width:
		return r.errorf(r.line, "the header has fewer columns than the line above says")
	case wantsGroups && len(r.Group) == 0:
		return r.errorf(firstLine-1, "%s is set, but these data were saved without groups", r.option("group"))
	}
	return r.readRows()
}
