package starter

import (
	"cmp"
	_ "embed" // for the example
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

// DataName is the file that Example expects Data in.
const DataName = "outbreak.csv"

var (
	// Example is a run file with comments.
	//go:embed example.yaml
	Example string
	// Data are the example's observations.
	//go:embed outbreak.csv
	Data string
)

// The placeholder fits at most maxFitted columns, to stay quick, and looks for
// them among the first maxTried.
const maxFitted, maxTried = 2, 40

// ForData returns a run file for a folder that fits a placeholder model to the
// first numeric columns of a file.
func ForData(path, folder string, options table.Options) (string, []smc.Warning, error) {
	content, err := table.ReadFile(path, nil, table.MaxBytes)
	if err != nil {
		return "", nil, smc.Mistakef(nil, "cannot read %s: %v", path, err)
	}
	q := table.Request{Options: options, Key: "data"}
	t, err := table.Read(path, content, q)
	if q.Layout != "" || isNonmem(path, content, q, t) {
		return forNonmem(path, folder, content, q)
	}
	if err != nil {
		return "", nil, err
	}
	if len(q.Group) == 0 {
		options.Group = subjectColumn(path, content, q, t)
		if options.Group != nil {
			return ForData(path, folder, options)
		}
	}
	// With no model to say what is observed, a heading is the best guide to the time.
	likelier := slices.IndexFunc(t.Others, table.SoundsLikeTime)
	retime := q.Time == "" && likelier >= 0 && !table.SoundsLikeTime(t.TimeColumn) && !strings.EqualFold(t.TimeColumn, "t")
	if retime {
		q.Time = t.Others[likelier]
	}
	name, value := longColumns(t.Others)
	long := q.Name == "" && name != "" && value != ""
	if long {
		q.Name, q.Value = name, value
	}
	if retime || long {
		if t, err = table.Read(path, content, q); err != nil {
			return "", nil, err
		}
	}
	if q.Series, err = numericColumns(path, content, q, t.Others); err != nil {
		return "", nil, err
	}
	warnings := t.Warnings
	q.Observations = true
	if t, err = table.Read(path, content, q); err != nil {
		return "", nil, err
	}
	if len(q.Group) == 0 && t.Subjects != "" {
		// With the groups known, other columns may turn out to be covariates.
		options.Group = []string{t.Subjects}
		if text, warnings, err := ForData(path, folder, options); err == nil {
			return text, warnings, nil
		}
	}
	q.Time = t.TimeColumn
	if t.ClockColumn != "" {
		// The day and the clock looked like rivals until their rows were read.
		q.Clock, warnings = t.ClockColumn, nil
	}
	for _, w := range t.Warnings {
		if !slices.Contains(warnings, w) {
			warnings = append(warnings, w)
		}
	}
	return render(t, relativeTo(folder, path), q.Options), warnings, nil
}

// longColumns finds the columns of names and of values, by the headings that R and pandas give a long table.
func longColumns(names []string) (name, value string) {
	for _, heading := range names {
		switch strings.ToLower(heading) {
		case "name", "variable", "series":
			name = heading
		case "value":
			value = heading
		}
	}
	return name, value
}

// numericColumns returns the columns that are worth fitting. It leaves out text, and also constants and row
// numbers unless the file has nothing better.
func numericColumns(path string, content []byte, q table.Request, names []string) ([]string, error) {
	var good, dull []string
	var firstErr error
	for _, name := range names[:min(len(names), maxTried)] {
		q.Series = []string{name}
		t, err := table.Read(path, content, q)
		if err != nil {
			firstErr = cmp.Or(firstErr, err)
			continue
		}
		if len(t.Data.Series) == 0 {
			continue
		}
		values := present(t.Data.Series[0].Values)
		counts := true
		for i := range values {
			counts = counts && values[i] == values[0]+float64(i)
		}
		switch {
		case len(values) == 0:
		case counts || table.SoundsLikeTime(name) || !variesInGroups(t):
			dull = append(dull, name)
		default:
			good = append(good, name)
		}
		if len(good) == maxFitted {
			break
		}
	}
	switch {
	case good != nil:
		return good, nil
	case dull != nil:
		return dull[:1], nil
	}
	return nil, cmp.Or(firstErr, smc.Mistakef(nil, "%s: no column besides the time holds numbers", path))
}

func present(values []float64) []float64 { return slices.DeleteFunc(slices.Clone(values), math.IsNaN) }

func relativeTo(folder, path string) string {
	from, fromErr := filepath.Abs(folder)
	to, toErr := filepath.Abs(path)
	if filepath.IsAbs(path) || fromErr != nil || toErr != nil {
		return filepath.ToSlash(path)
	}
	// The system follows a link before it follows "..".
	if real, err := filepath.EvalSymlinks(from); err == nil && real != from && folder != "." {
		return filepath.ToSlash(to)
	}
	if relative, err := filepath.Rel(from, to); err == nil {
		to = relative
	}
	return filepath.ToSlash(to)
}

// rounded keeps a figure short enough to edit.
func rounded(x float64, digits int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return table.FormatNumber(x)
}
