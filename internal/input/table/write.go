package table

import (
	"cmp"
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strings"
	"time"
)

// Write writes rows as plain CSV, in the layout that the request would read.
func Write(w io.Writer, rows Rows, q Request) error {
	s := newWriter(w, rows, q)
	taken := slices.Concat(seriesNames(rows), q.Covariates, q.Group)
	labels, heading := q.Group, unusedHeading(timeHeading(q.Calendar), taken)
	switch {
	case q.nonmem():
		s.empty, heading = ".", "TIME"
		if len(labels) == 0 {
			labels = []string{"ID"}
		}
	case q.Clock != "" && q.Clock != noClock:
		heading = "day"
	}
	if len(labels) == 0 {
		labels = []string{unusedHeading("group", taken)}
	}
	// A label such as #12 would make a comment of a line that starts with it.
	labelsFirst := !slices.ContainsFunc(rows, func(g Group) bool {
		_, isComment := cutComment(g.Label + " ")
		return isComment || q.nonmem() && !isNumber(g.Label)
	})
	if labelsFirst {
		s.addLabels(labels)
	}
	s.addTime(cmp.Or(q.Time, heading))
	if !labelsFirst {
		s.addLabels(labels)
	}
	if q.nonmem() {
		for item, name := range itemNames[:restartItem] {
			if (item <= amtItem || usesItem(rows, item)) && (item != cmtItem || fold(q.Name) != fold(name)) {
				s.addItem(item, name)
			}
		}
	}
	s.addValues(foldedSet(slices.Concat(s.header, []string{q.Name})))
	return s.write()
}

func usesItem(rows Rows, item int) bool {
	return slices.ContainsFunc(rows, func(g Group) bool {
		return slices.ContainsFunc(g.Doses, func(d Dose) bool { return itemsOf(&d, false, FormatNumber)[item] != "0" })
	})
}

// A writer has a file in hand: its columns, and the line that they read.
type writer struct {
	Request
	out    *csv.Writer
	rows   Rows
	empty  string
	header []string
	cells  []func() string
	// stacked are the series that share the column of values, and observed all but the inputs.
	stacked, observed []int

	group Group
	entry Entry
	// series is the line's own among the stacked ones, or -1.
	series int
	items  [itemCount]string
}

func newWriter(w io.Writer, rows Rows, q Request) *writer {
	s := &writer{Request: q, out: csv.NewWriter(w), rows: rows, empty: "NA"}
	s.out.Comma = rune(cmp.Or(separators[q.Separator], ','))
	return s
}

func (s *writer) add(heading string, cell func() string) {
	s.header, s.cells = append(s.header, AsText(heading)), append(s.cells, cell)
}

func (s *writer) cell(x float64, tail int8) string {
	switch {
	case math.IsNaN(x):
		return s.empty
	case decimalMarks[s.Decimal] == ',':
		return strings.Replace(FormatCell(x, tail), ".", ",", 1)
	}
	return FormatCell(x, tail)
}

func (s *writer) number(x float64) string { return s.cell(x, 0) }

func (s *writer) addTime(heading string) {
	switch {
	case s.Clock != "" && s.Clock != noClock:
		s.add(heading, func() string { return dayAndClock(s.entry.Time, s.Calendar)[0] })
		s.add(s.Clock, func() string { return dayAndClock(s.entry.Time, s.Calendar)[1] })
	case s.Calendar != nil:
		s.add(heading, func() string { return s.Calendar.Format(s.entry.Time) })
	default:
		s.add(heading, func() string { return s.number(s.entry.Time) })
	}
}

func (s *writer) addLabels(headings []string) {
	for i := 0; i < len(headings) && s.rows.Grouped(); i++ {
		s.add(headings[i], func() string {
			return AsText(record{cells: strings.SplitN(s.group.Label, LabelJoint, len(headings))}.cell(i))
		})
	}
}

func (s *writer) addItem(item int, heading string) {
	s.add(heading, func() string { return s.items[item] })
}

// addValues adds the series and the covariates, but for the inputs and covariates
// that read a column which is written already.
func (s *writer) addValues(written map[string]bool) {
	names := seriesNames(s.rows)
	if s.Name != "" {
		s.addStack(names)
	}
	for j, name := range names {
		isInput := slices.Contains(s.Inputs, name)
		if !isInput {
			s.observed = append(s.observed, j)
		}
		switch {
		case s.long() || s.Name != "" && !isInput:
			s.stacked = append(s.stacked, j)
		case !isInput || !written[fold(name)]:
			s.add(name, func() string { return s.cell(s.entry.Cell(j)) })
		}
	}
	for _, name := range s.Covariates {
		if !written[fold(name)] {
			s.add(name, func() string {
				if x, given := s.group.Covariates[name]; given {
					return s.number(x)
				}
				return s.empty
			})
		}
	}
}

func (s *writer) addStack(names []string) {
	s.add(s.Name, func() string {
		switch {
		case s.series >= 0:
			return AsText(names[s.series])
		case fold(s.Name) == fold(itemNames[cmtItem]):
			return s.items[cmtItem]
		}
		return s.empty
	})
	s.add(cmp.Or(s.Value, "DV"), func() string {
		if s.series < 0 {
			return s.empty
		}
		return s.cell(s.entry.Cell(s.series))
	})
}

func (s *writer) write() error {
	// A csv.Writer keeps its first error for the end.
	_ = s.out.Write(s.header)
	line := make([]string, len(s.cells))
	isEmpty := func(series int) bool {
		x, _ := s.entry.Cell(series)
		return math.IsNaN(x)
	}
	dosed := s.nonmem() || s.rows.HasDoses()
	for _, s.group = range s.rows {
		for _, s.entry = range s.group.Entries() {
			stacked := s.stacked
			if dosed {
				s.items = itemsOf(s.entry.Dose, slices.ContainsFunc(s.observed, func(j int) bool { return !isEmpty(j) }), s.number)
				stacked = slices.DeleteFunc(slices.Clone(stacked), isEmpty)
			}
			if len(stacked) == 0 {
				stacked = []int{-1}
			}
			for _, s.series = range stacked {
				for i, cell := range s.cells {
					line[i] = cell()
				}
				_ = s.out.Write(line)
			}
		}
	}
	s.out.Flush()
	return s.out.Error()
}

func seriesNames(rows Rows) (names []string) {
	for i := 0; len(rows) > 0 && i < len(rows[0].Data.Series); i++ {
		names = append(names, rows[0].Data.Series[i].Name)
	}
	return names
}

// dayAndClock writes a time in days as two cells.
func dayAndClock(t float64, calendar *Calendar) []string {
	const clock = "15:04:05.999"
	if calendar != nil {
		return []string{calendar.Date(t).Format(time.DateOnly), calendar.Date(t).Format(clock)}
	}
	millis := math.Round(t * millisPerDay)
	return []string{FormatNumber(math.Floor(millis / millisPerDay)), time.UnixMilli(int64(millis)).UTC().Format(clock)}
}

func timeHeading(calendar *Calendar) string {
	if calendar != nil {
		return "date"
	}
	return "t"
}

func unusedHeading(heading string, taken []string) string {
	for slices.Contains(taken, heading) {
		heading += "_"
	}
	return heading
}

// AsText keeps a spreadsheet from running a name as a formula.
func AsText(name string) string {
	if looksLikeFormula(name) {
		return "'" + name
	}
	return name
}
