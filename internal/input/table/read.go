package table

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/smc"
)

// maxFaults is how many bad cells are listed before the rest are counted.
const maxFaults = 10

// A reader is the state of one call of Read.
type reader struct {
	Request
	*layout
	table *Table
	// time and values are the columns in use, found the requested names that
	// the file has, and lines the line of each row.
	time   *column
	values []*column
	found  []string
	lines  []int32
	// seriesNames says which series each row of a long table belongs to.
	seriesNames *column
	// labels tell the groups apart, and items describe the doses of a pharmacometric file.
	labels     []*column
	covariates []covariate
	items      [itemCount]*column
	// clean says that WriteClean wrote the file.
	clean bool
	// day and clock are the halves of the time, if it has two columns.
	day, clock *column
	// finerTime is a column, such as month beside year, that may tell apart rows
	// with the same time.
	finerTime string
	// expectedRows is how many cells each column reserves room for.
	expectedRows int
	// A workbook's dates are numbers with a format. shown has its rows as the
	// sheet shows them, and formats that of each column's first number.
	shown     iter.Seq[record]
	formats   map[int]cellFormat
	epoch1904 bool

	faults     []error
	moreFaults int
	// warned holds the formats of the warnings given, since each is given once.
	warned []string
}

func newReader(file string, q Request) *reader {
	return &reader{Request: q, table: &Table{File: oneLine(file), Settled: q.Options}}
}

// Read reads a text file or an .xlsx workbook, plain or in gzip, with options
// that have passed Validate. Its errors are [*smc.Mistake] values that start
// with the file's name.
func Read(file string, content []byte, q Request) (*Table, error) {
	r := newReader(file, q)
	content, err := unpack(content, MaxBytes)
	if err != nil {
		return nil, r.errorf(0, "%v", err)
	}
	if bytes.HasPrefix(content, []byte("PK\x03\x04")) {
		return r.finish(r.readWorkbook(content))
	}
	if bytes.HasPrefix(content, []byte(cleanMark)) {
		q.Encoding = ""
	}
	text, err := Decode(content, q.Encoding)
	if err != nil {
		return nil, r.errorf(0, "%v; save the table as CSV or .xlsx", err)
	}
	return r.finish(r.readText(text, 1))
}

func (r *reader) finish(err error) (*Table, error) {
	if r.moreFaults > 0 {
		r.faults = append(r.faults, r.errorf(0, "and %d more like these", r.moreFaults))
	}
	if err := errors.Join(append(r.faults, err)...); err != nil {
		return nil, err
	}
	r.table.lines, r.table.Data = r.lines, r.table.Rows.Pooled()
	return r.table, nil
}

func (r *reader) readText(text string, firstLine int) error {
	first, rest, _ := strings.Cut(text, "\n")
	candidates := []byte(usualSeparators)
	r.expectedRows = strings.Count(text, "\n") + 1
	if r.expectedRows > MaxRows+fullHead {
		return r.errorf(0, "%d lines, more than the limit of %d rows", r.expectedRows-1, MaxRows)
	}
	if mark, isClean := strings.CutPrefix(first, cleanMark); isClean {
		return r.readClean(mark, rest, firstLine+1)
	}
	// Excel takes the separator from a first line such as "sep=;".
	if named, ok := strings.CutPrefix(strings.Trim(first, `" `), "sep="); ok && named != "" {
		candidates = []byte{named[0]}
		text = rest
		firstLine++
	}
	if r.Separator != "" {
		candidates = []byte{separators[r.Separator]}
	}
	var sources []source
	for _, separator := range candidates {
		records := split(text, separator, firstLine)
		if r.nonmem() {
			records = markRemarks(records, separator)
		}
		sources = append(sources, source{separator, records})
	}
	if r.layout = findLayout(sources, &r.Request); r.layout == nil {
		return r.whyNoTable(sources)
	}
	if r.nonmem() {
		r.unmarkHeader()
	}
	if !r.headerless {
		r.table.Settled.Columns = cloneNames(r.names)
	}
	return r.readRows()
}

// cloneNames copies names, so that they do not keep the whole file's text in memory.
func cloneNames(names []string) []string {
	clones := make([]string, len(names))
	for i, name := range names {
		clones[i] = strings.Clone(name)
	}
	return clones
}

func (r *reader) whyNoTable(sources []source) error {
	empty := true
	widest := record{}
	singleQuoted := 0
	for _, s := range sources {
		head := readHead(s, fullHead)
		if line := timesInRow(head); line > 0 && len(r.Columns) == 0 {
			return r.errorf(line, "%s; or if it only lacks column names, add a header or set %s", sidewaysAdvice, r.option("columns"))
		}
		empty = empty && len(head) == 0
		if i := slices.IndexFunc(head, isData); i >= 0 && len(head[i].cells) > len(widest.cells) {
			widest = head[i]
		}
		if i := slices.IndexFunc(head, func(row record) bool { return slices.ContainsFunc(row.cells, isSingleQuotedValue) }); i >= 0 {
			singleQuoted = head[i].line
		}
	}
	switch {
	case empty:
		return r.errorf(0, "the file is empty")
	case widest.line == 0 && singleQuoted > 0:
		return r.errorf(singleQuoted, "%s", singleQuotesAdvice)
	case widest.line == 0:
		return r.errorf(0, "found no rows of data: no line has a number or a date in a cell of its own")
	case r.Header > 0:
		return r.errorf(r.Header, "%s points here, but this is no row of column names above data", r.option("header"))
	case len(r.Columns) > 0:
		return r.errorf(widest.line, "the row has %d cells, but with no header it needs the %d columns %s", len(widest.cells), len(r.Columns), List(r.Columns))
	case len(widest.cells) == 1:
		return r.errorf(widest.line, "found only one column, but need one of times and one of values; see %s", r.option("separator"))
	}
	return r.errorf(widest.line, "found no column names above this row; add a header, or set %s", r.option("columns"))
}

// readRows reads the table at r.layout.
func (r *reader) readRows() error {
	if len(r.names) > MaxColumns {
		return r.errorf(r.line, "more columns than the limit of %d", MaxColumns)
	}
	if line := r.seriesInRow(r.source); line > 0 {
		return r.errorf(line, "%s", sidewaysAdvice)
	}
	if err := r.chooseColumns(); err != nil || len(r.values) == 0 && !r.Design {
		return err
	}
	if err := r.findClock(); err != nil {
		return err
	}
	columns := r.columnsInUse()
	if r.day != nil && r.day != r.time {
		columns = append(columns, r.day)
	}
	if err := r.gather(columns); err != nil || len(r.faults) > 0 {
		return err
	}
	if len(r.lines) == 0 {
		return r.errorf(r.line, "no row below has a time in column %q; if that is not the time column, set %s", r.time.name, r.option("time"))
	}
	var series []int32
	if r.long() {
		var err error
		r.spreadCovariates()
		if series, err = r.keepWanted(r.seriesNames, columns); err != nil || len(series) == 0 {
			return err
		}
	}
	r.joinClock()
	if r.shown != nil {
		r.checkFormats()
	}
	return r.readCells(series)
}

// readCells parses the gathered cells and arranges them. series is nil unless the table is long.
func (r *reader) readCells(series []int32) error {
	members, groups, err := r.splitRows()
	if err != nil {
		return err
	}
	numeric := r.numberColumns()
	if !r.spelledAsDates() {
		numeric = append([]*column{r.time}, numeric...)
	}
	decimal, err := r.decimalMark(numeric)
	if err != nil {
		return err
	}
	var doses []*Dose
	var observed []bool
	if r.nonmem() {
		doses, observed = r.readDoses(decimal)
	}
	times, covariates := r.readTimes(decimal, sequences(groups, series)), r.readCovariates(members, doses, decimal)
	if r.nonmem() {
		err = r.readRecords(members, times, doses, observed, decimal)
	} else {
		err = r.readSeries(members, times, series, decimal)
	}
	for g := range r.table.Rows {
		r.table.Rows[g].Covariates = covariates[g]
	}
	return err
}

// sequences gives each row a number that is the same for all rows of one series in one group. Either list may
// be nil.
func sequences(groups, series []int32) []int32 {
	if groups == nil {
		return series
	}
	numbers := make([]int32, len(groups))
	for row, g := range groups {
		numbers[row] = g * MaxColumns
		if series != nil {
			numbers[row] += series[row]
		}
	}
	return numbers
}

// place is file:line, or the file alone for a line below 1.
func (r *reader) place(line int) string {
	if line < 1 {
		return r.table.File
	}
	return fmt.Sprintf("%s:%d", r.table.File, line)
}

func (r *reader) errorf(line int, format string, args ...any) error {
	return smc.Mistakef(nil, "%s: %s", r.place(line), fmt.Sprintf(format, args...))
}

func (r *reader) cellErrorf(c *column, row int, format string, args ...any) error {
	return smc.Mistakef(nil, "%s: %s", cellPlace(r.table.File, r.lines, c, row), fmt.Sprintf(format, args...))
}

func (r *reader) fault(err error) {
	if len(r.faults) == maxFaults {
		r.moreFaults++
		return
	}
	r.faults = append(r.faults, err)
}

func (r *reader) badCell(c *column, row int, why string) {
	if len(r.faults) == maxFaults {
		r.moreFaults++
		return
	}
	if isSingleQuotedValue(c.cells[row]) {
		why = singleQuotesAdvice
	}
	r.fault(r.cellErrorf(c, row, "%s", why))
}

func (r *reader) warnf(code string, line int, format string, args ...any) {
	if slices.Contains(r.warned, format) {
		return
	}
	r.warned = append(r.warned, format)
	r.table.Warnings = append(r.table.Warnings, smc.Warning{Code: code, Message: r.place(line) + ": " + fmt.Sprintf(format, args...)})
}
