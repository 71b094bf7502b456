package table

import (
	"iter"
	"slices"
	"strings"
)

const (
	// The header is sought in the first quickHead records, and failing a clear
	// find, in the first fullHead.
	quickHead, fullHead = 24, 1000
	maxHeadCells        = 1_000_000
	// maxUnitRows may stand between the header and the data.
	maxUnitRows = 3
	sampleRows  = 12
)

// A source is one way to cut a file into records. It can be read many times.
type source struct {
	// separator is zero for a workbook.
	separator byte
	records   iter.Seq[record]
}

// A layout says where in a source the table is.
type layout struct {
	source
	// names has an entry for each cell of a row. That of R's row names is empty.
	names []string
	// line is the header's, or else the one before the first row.
	line       int
	headerless bool
	rowNames   bool
	// sample holds the first rows of data.
	sample []record
	// matches counts the expected headings among the names; fits and exact say
	// that most and all sampled rows are as wide as the header; gap counts the
	// records between the header and the data.
	matches     int
	fits, exact bool
	gap         int
}

// rank orders layouts. A title may mention every series, but its words do not
// line up with the rows.
func (l *layout) rank() []int {
	count := func(b bool) int {
		if b {
			return 1
		}
		return 0
	}
	return []int{
		count(l.fits && l.matches > 0), count(l.matches > 1 && l.gap == 0), l.matches,
		count(l.fits), count(l.exact), -l.gap, count(!l.rowNames || l.sample[0].quoted), len(l.names),
	}
}

func (l *layout) clear() bool { return l.exact && l.matches > 1 && l.gap == 0 && !l.rowNames }

// findLayout returns the best layout among the sources, or nil.
func findLayout(sources []source, q *Request) *layout {
	headings := foldedSet(q.headings())
	var best *layout
	for _, size := range []int{quickHead, max(fullHead, q.Header+quickHead)} {
		more := false
		for _, s := range sources {
			head := readHead(s, size)
			more = more || len(head) == size
			for i := range head {
				if q.Header > 0 && head[i].line != q.Header {
					continue
				}
				l := tryHeader(s, head[i], head[i+1:], headings)
				if l != nil && (best == nil || slices.Compare(l.rank(), best.rank()) > 0) {
					best = l
					if best.clear() {
						return best
					}
				}
			}
		}
		if !more {
			break
		}
	}
	if len(q.Columns) > 0 && (best == nil || !best.fits && best.matches == 0) {
		return withoutHeader(sources, q.Columns)
	}
	return best
}

func readHead(s source, size int) (head []record) {
	cells := 0
	for r := range s.records {
		r.cells = slices.Clone(r.cells)
		head = append(head, r)
		cells += len(r.cells)
		if len(head) == size || cells > maxHeadCells {
			break
		}
	}
	return head
}

func isValue(cell string) bool { return isNumber(cell) || isDate(cell) }

func isData(r record) bool { return !r.comment && slices.ContainsFunc(r.cells, isValue) }

// sameShape reports whether a row has its text where the other has, so that
// both are data.
func sameShape(a, b record) bool {
	for i := range max(len(a.cells), len(b.cells)) {
		x, y := a.cell(i), b.cell(i)
		if !isMissing(x) && !isMissing(y) && (isValue(x) || isMeasurement(x)) != (isValue(y) || isMeasurement(y)) {
			return false
		}
	}
	return true
}

// tryHeader returns the layout in which header names the records below, or nil
// if it cannot.
func tryHeader(s source, header record, below []record, headings map[string]bool) *layout {
	l := &layout{source: s, line: header.line, names: header.cells}
	if !slices.ContainsFunc(header.cells, func(cell string) bool { return !isMissing(cell) && !isValue(cell) }) {
		return nil
	}
	for units := 0; l.gap < len(below) && !isData(below[l.gap]); l.gap++ {
		if !below[l.gap].comment {
			// NumPy puts the header in a comment, but then right above the data.
			units++
			if units > maxUnitRows || header.comment {
				return nil
			}
		}
	}
	if l.gap == len(below) || slices.ContainsFunc(header.cells, isValue) && sameShape(header, below[l.gap]) {
		return nil
	}
	l.takeSample(below[l.gap:])
	l.rowNames = l.hasRowNames(header)
	if l.rowNames {
		l.names = append([]string{""}, l.names...)
	}
	// A separator that cuts the header but no row is not the file's.
	if len(l.names) < 2 || s.separator != 0 && !slices.ContainsFunc(l.sample, func(r record) bool { return len(r.cells) > 1 }) {
		return nil
	}
	l.measure()
	l.matches = countMatches(l.names, headings)
	if header.comment && l.matches == 0 {
		return nil
	}
	return l
}

func countMatches(names []string, headings map[string]bool) (n int) {
	for name := range foldedSet(names) {
		if headings[name] {
			n++
		}
	}
	return n
}

func (l *layout) takeSample(rows []record) {
	for _, r := range rows[:min(len(rows), sampleRows)] {
		if isData(r) {
			l.sample = append(l.sample, r)
		}
	}
}

func (l *layout) measure() {
	named, fitting := record{cells: l.names}.filled(), 0
	for _, r := range l.sample {
		if l.separator == ' ' && strings.TrimRight(r.cells[0], ",;") != r.cells[0] {
			continue
		}
		// A workbook does not store the empty cells at the end of a row.
		if r.filled() <= len(l.names) && (len(r.cells) >= named || l.separator == 0) {
			fitting++
		}
	}
	l.fits, l.exact = 2*fitting >= len(l.sample), fitting == len(l.sample)
}

// hasRowNames reports whether each row starts with a distinct label that has no
// heading, as R's write.table leaves them.
func (l *layout) hasRowNames(header record) bool {
	seen, spills := map[string]bool{}, false
	for _, r := range l.sample {
		label := r.cells[0]
		if len(r.cells) != len(header.cells)+1 || label == "" || seen[label] {
			return false
		}
		// Spaces may have split a date from its time of day.
		if _, isClock := scanClock(r.cells[1]); isClock && isDate(label) {
			return false
		}
		// Between commas, an extra number may well be the decimals of another.
		if !r.quoted && isNumber(label) && (l.separator == ',' || strings.ContainsAny(label, ".,")) {
			return false
		}
		// An empty last cell may be no more than a trailing separator.
		spills = spills || r.filled() > len(header.cells) || r.lastQuoted || r.quoted && r.bare && strings.Trim(label, "0123456789") == ""
		seen[label] = true
	}
	return spills && l.separator != 0
}

// withoutHeader returns the first layout whose rows have the given columns.
func withoutHeader(sources []source, columns []string) *layout {
	for _, s := range sources {
		head := readHead(s, fullHead)
		first := slices.IndexFunc(head, isData)
		if first < 0 {
			continue
		}
		l := &layout{source: s, names: columns, line: head[first].line - 1, headerless: true}
		l.takeSample(head[first:])
		l.measure()
		if l.fits {
			return l
		}
	}
	return nil
}
