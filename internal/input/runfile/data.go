package runfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

const stdinName = "standard input"

const designAdvice = "; a simulation reads its covariates and doses there, and its groups and times unless simulate.groups and simulate.times give them"

func findSeries(data smc.Data, name string) *smc.Series {
	if i := slices.IndexFunc(data.Series, func(s smc.Series) bool { return s.Name == name }); i >= 0 {
		return &data.Series[i]
	}
	return nil
}

// observable lists the series that would be observed if the data had them.
func (r *Run) observable() (names []string) {
	for _, o := range r.Model.Observations {
		names = append(names, o.Series)
	}
	if names == nil && r.Model.HasDynamics() {
		return slices.Clone(r.Model.Describe().States)
	}
	return names
}

func readBytes(path string, stdin io.Reader) ([]byte, error) {
	content, err := table.ReadFile(path, stdin, table.MaxBytes)
	if err != nil {
		return nil, smc.Mistakef(nil, "cannot read %s: %v%s", displayName(path), err, neighbourHint(path, err))
	}
	return content, nil
}

// An interruptible reader lets Ctrl-C end the wait for input.
type interruptible struct {
	ctx    context.Context
	source io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	// An abandoned read must not write to the caller's memory.
	own, done := make([]byte, min(len(p), 1<<16)), make(chan error, 1)
	var n int
	go func() {
		var err error
		n, err = r.source.Read(own)
		done <- err
	}()
	select {
	case err := <-done:
		return copy(p, own[:n]), err
	case <-r.ctx.Done():
		return 0, r.ctx.Err()
	}
}

func displayName(path string) string {
	if path == "-" {
		return stdinName
	}
	return path
}

// neighbourHint suggests a file beside one that does not exist.
func neighbourHint(path string, err error) string {
	if !errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	entries, _ := os.ReadDir(filepath.Dir(path)) // No folder, no hint.
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if nearest, ok := spell.Nearest(filepath.Base(path), names); ok {
		return "; did you mean " + filepath.Join(filepath.Dir(path), nearest) + "?"
	}
	return ""
}

// readFile reads the table that a node names, or returns nil after a mistake.
func (l *loader) readFile(file *node, q table.Request) *table.Table {
	path := "-"
	if file.text != path {
		if path = l.localFile(file); path == "" {
			return nil
		}
	}
	content, err := l.read(path)
	if err != nil {
		l.failAt(file.place, file.parent.path(), "%v", err)
		return nil
	}
	t, err := table.Read(displayName(path), content, q)
	l.failInData(err)
	if t != nil {
		l.Warnings = append(l.Warnings, t.Warnings...)
	}
	return t
}

// loadData reads the columns in use into l.table. Without observations, it
// still reads those that inputs need.
func (l *loader) loadData(observations bool) {
	n, before := l.tree.child("data"), len(l.mistakes)
	l.configure(&l.dataOptions, n, "file")
	q := table.Request{Options: l.dataOptions, Key: "data", Inputs: l.inputSeries(), Covariates: l.Covariates, OnDoses: l.doseCovariates(), Observations: observations}
	wanted := l.inputColumns()
	q.Design = !observations && l.needsDesign()
	if observations || q.Design {
		wanted = append(l.observable(), wanted...)
	} else if len(wanted) == 0 {
		return
	}
	file := n.child("file")
	l.calendarUnknown = true
	switch {
	case len(l.mistakes) > before:
		return
	case l.Import.HasMeasurements():
		t, err := table.FromRows(l.Import.File, l.Import.rows, q)
		if err != nil {
			l.failInData(err)
			return
		}
		l.useTable(l.Import.File, t)
		return
	case !file.given() && q.Design:
		l.failIn(model.Path{"data"}, "no data file is given%s", designAdvice)
		return
	case !file.given():
		l.failIn(model.Path{"data"}, "no data file is given; name one here or with --data")
		return
	}
	for _, name := range wanted {
		if !slices.Contains(q.Series, name) {
			q.Series = append(q.Series, name)
		}
	}
	if t := l.readFile(file, q); t != nil {
		l.useTable(l.filePath(file), t)
	} else if q.Design && len(l.mistakes) > before && l.mistakes[before].at.source != "" {
		l.mistakes[before].mistake.Message += designAdvice
	}
}

// useTable makes a table the run's data.
func (l *loader) useTable(path string, t *table.Table) {
	l.table = t
	l.DataFile = path
	l.TimeColumn = t.TimeColumn
	l.GroupColumns = t.GroupColumns
	l.Ignored = t.Others
	if t.ClockColumn != "" {
		l.TimeColumn += " + " + t.ClockColumn
	}
	l.dataOptions = t.Settled
	l.Calendar = t.Calendar
	l.calendarUnknown = len(t.Rows) == 0
}

// namesData reports whether the run file says where the data are.
func (r *Run) namesData() bool {
	return r.Import.IsPEtab() || r.tree.child("data").child("file").given()
}

// checkObserved reports whether the table has the series that the model needs.
func (l *loader) checkObserved() bool {
	t, before := l.table, len(l.mistakes)
	columns := listColumns(t)
	for _, o := range l.Model.Observations {
		if findSeries(t.Data, o.Series) == nil {
			l.failIn(model.Path{"observe", o.Series}, "%s", lacksColumn(t, o.Series))
		}
	}
	observed := slices.DeleteFunc(l.observable(), func(name string) bool { return findSeries(t.Data, name) == nil })
	if len(observed) == 0 && len(l.mistakes) == before && l.Model.HasDynamics() {
		l.failIn(model.Path{"data"}, "no column is observed: %s has %s, and the states are %s; say what a column measures, as in \"observe: {%s: %s}\"%s",
			t.File, columns, table.List(l.observable()), append(slices.Clone(t.Others), "column")[0], l.observable()[0], longHint(t))
	}
	for _, name := range observed {
		if !slices.ContainsFunc(findSeries(t.Data, name).Values, func(x float64) bool { return x == x }) {
			l.warn(place{source: t.File}, "empty-column", "the column %s holds no values", name)
		}
	}
	return len(l.mistakes) == before && len(observed) > 0
}

// blameMissingColumns adds the likely cause to each mistake about a state that
// has no start, and would need none if a column were named like it.
func (l *loader) blameMissingColumns(err error) {
	if l.table == nil || l.tree.child("observe").given() || l.Import.IsPEtab() {
		return
	}
	for _, one := range flatten(err) {
		m, ok := errors.AsType[*smc.Mistake](one)
		if !ok || len(m.Path) != 2 || m.Path[0] != "initial" {
			continue
		}
		if state := m.Path[1]; l.Model.InitialOf(state) == nil && findSeries(l.table.Data, state) == nil {
			m.Message += ", and " + lacksColumn(l.table, state)
		}
	}
}

func lacksColumn(t *table.Table, name string) string {
	if strings.EqualFold(name, t.TimeColumn) {
		return name + " is the time column of " + t.File
	}
	message := t.File + " has no column " + name
	if o := t.Settled; o.Layout != "" && o.Name != "" {
		return fmt.Sprintf("%s, and no observation whose %s is %s; it has %s", message, o.Name, name, table.List(slices.Concat(t.Headings, t.Others)))
	}
	if nearest, ok := spell.Nearest(name, t.Others); ok {
		return message + "; did you mean \"" + nearest + "\"?"
	}
	return message + "; it has " + listColumns(t) + longHint(t)
}

func listColumns(t *table.Table) string {
	if o := t.Settled; o.Name == "" && o.Columns != nil && (o.Layout != "" || o.Group != nil) {
		return table.List(o.Columns)
	}
	return table.List(slices.Concat([]string{t.TimeColumn}, t.Headings, t.Others))
}

func longHint(t *table.Table) string {
	if t.Settled.Name != "" || t.Settled.Layout != "" || len(t.Others) < 2 {
		return ""
	}
	return "; if each row names its series, set data.name and data.value"
}

// loadStart sets T0, and with it the calendar. It reports whether the data's
// times can be trusted.
func (l *loader) loadStart() bool {
	n := l.tree.child("t0")
	hasTimes := l.table != nil && len(l.table.Rows) > 0
	switch {
	case l.Model.T0Assumed:
		if hasTimes {
			l.Model.T0 = earliest(l.table.Rows)
		}
		return true
	case !n.given() && l.Calendar == nil:
		// An imported model has its own start.
		return true
	case n.given() && n.kind == scalar && isDate(n.text):
		origin, err := table.ParseDate(n.text, l.dataOptions.Dates)
		if err != nil {
			l.fail(n, "%v", err)
			l.calendarUnknown = true
			return false
		}
		l.Calendar, l.calendarUnknown = &table.Calendar{Origin: origin}, false
		if hasTimes && l.table.Calendar == nil {
			l.fail(n, "is a date, but the column %q of %s holds numbers; if they are a spreadsheet's dates, set data.dates to excel", l.table.TimeColumn, l.table.File)
			return false
		}
		if hasTimes {
			l.table.Rebase(l.Calendar)
		}
		return true
	case l.Calendar != nil:
		l.failIn(model.Path{"t0"}, "must be a date such as %s, since the column %q of %s holds dates", l.Calendar.Format(0), l.table.TimeColumn, l.table.File)
		return false
	}
	var ok bool
	l.Model.T0, ok = l.number(n)
	return ok
}
