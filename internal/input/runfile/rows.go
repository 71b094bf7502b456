package runfile

import (
	"io"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

// Rows returns the rows that the run holds, with the series of r.Data. The caller
// does not change them.
func (r *Run) Rows() table.Rows { return r.rows }

// draft returns a loader on a copy of the run, whose model may be given other groups and inputs.
func (r *Run) draft() *loader {
	run, m := *r, *r.Model
	m.Inputs = slices.Clone(m.Inputs)
	run.Model = &m
	run.columnOf = maps.Clone(r.columnOf)
	return &loader{Run: &run}
}

// WithRows returns a checked copy of the run on other rows, with the same t0,
// calendar and parts. It needs no Close. The rows are shaped like r.Rows(), or
// like the result of a simulation. Forecast times that they reach are dropped.
func (r *Run) WithRows(rows table.Rows) (*Run, error) { return r.draft().finish(rows) }

func (l *loader) finish(rows table.Rows) (*Run, error) {
	if len(rows) == 0 {
		return nil, smc.Mistakef(nil, "there are no rows")
	}
	l.setRows(rows)
	l.Import = l.Import.withOtherData()
	l.fillInputs(rows)
	if len(l.mistakes) == 0 {
		l.check(true)
	}
	if err := l.err(); err != nil {
		return nil, err
	}
	return l.Run, nil
}

// WriteRows writes rows, such as r.Rows(), as a clean CSV file that reads back
// exactly, whatever the data options. Its first line is a comment that says so.
// Dates stay dates.
func (r *Run) WriteRows(w io.Writer, rows table.Rows) error {
	return table.WriteClean(w, rows, r.request())
}

// WritePlainRows writes rows as a user would have them for this run file: no
// comment, and the layout that its data options describe.
func (r *Run) WritePlainRows(w io.Writer, rows table.Rows) error {
	return table.Write(w, rows, r.request())
}

func (r *Run) request() table.Request {
	q := table.Request{Options: r.dataOptions, Key: "data", Calendar: r.Calendar, Inputs: r.inputSeries(), Observations: true, Further: true}
	q.Covariates, q.OnDoses = r.Covariates, r.doseCovariates()
	for _, s := range r.Data.Series {
		q.Series = append(q.Series, s.Name)
	}
	return q
}

// ReadMore reads another data file ("-" for stdin) with the run's options and
// calendar. Each group is sorted, and has the series of r.Data in their order.
// The file's warnings are added to r.Warnings.
func (r *Run) ReadMore(path string, stdin io.Reader) (table.Rows, error) {
	content, err := readBytes(path, stdin)
	if err != nil {
		return nil, err
	}
	t, err := table.Read(displayName(path), content, r.request())
	if err != nil {
		return nil, err
	}
	return r.conform(t)
}

// FollowMore is ReadMore for lines that arrive one by one: it yields each row or
// dose as soon as it is complete. Without a header, lines have the columns of the
// run's own file. After a bad line's error the caller may go on.
func (r *Run) FollowMore(lines io.Reader) iter.Seq2[table.Rows, error] {
	return func(yield func(table.Rows, error) bool) {
		for t, err := range table.Follow(stdinName, lines, r.request()) {
			var rows table.Rows
			if err == nil {
				if rows, err = r.conform(t); err == nil && len(rows) == 0 {
					continue
				}
			}
			if !yield(rows, err) {
				return
			}
		}
	}
}

// conform gives further rows the series of the run's own. Only a file that names each row's series may lack
// one.
func (r *Run) conform(t *table.Table) (rows table.Rows, err error) {
	q := r.request()
	for _, name := range q.Series {
		if findSeries(t.Data, name) == nil && q.Name == "" {
			return nil, smc.Mistakef(nil, "%s", lacksColumn(t, name))
		}
	}
	for _, g := range t.Rows {
		rows = append(rows, g.Select(q.Series))
	}
	switch {
	case len(rows) == 0:
	case t.Calendar == nil && r.Calendar != nil:
		return nil, smc.Mistakef(nil, "%s: the run's times are dates", t.Place(0, "", 0))
	case t.Calendar != nil && r.Calendar == nil:
		return nil, smc.Mistakef(nil, "%s: the run's times are numbers, not dates", t.Place(0, "", 0))
	case rows.Grouped() && !r.rows.Grouped():
		return nil, smc.Mistakef(nil, "%s: the column %s tells groups apart, but the run has none", t.File, table.List(t.GroupColumns))
	case !rows.Grouped() && r.rows.Grouped():
		return nil, smc.Mistakef(nil, "%s: the run has groups, but no column here tells them apart", t.File)
	}
	// Each kind of warning is kept once for a file, since a stream may repeat it without end.
	earlier := r.Warnings
	for _, w := range t.Warnings {
		if !slices.ContainsFunc(earlier, func(e smc.Warning) bool { return e.Code == w.Code && strings.HasPrefix(e.Message, t.File+":") }) {
			r.Warnings = append(slices.Clip(r.Warnings), w)
		}
	}
	r.lastRead.Store(t)
	return rows, nil
}
