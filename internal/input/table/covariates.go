package table

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/spell"
)

// A covariate is a requested name with its column.
type covariate struct {
	name string
	*column
}

func (r *reader) chooseCovariates() error {
	found, err := match(r.Covariates, r.names)
	if err != nil {
		return r.errorf(r.line, "%v", err)
	}
	var errs []error
	for w, i := range found {
		name := r.Covariates[w]
		if i >= 0 {
			r.covariates = append(r.covariates, covariate{name, r.columnAt(i)})
		} else if !r.Further {
			errs = append(errs, r.errorf(r.line, "there is no column for the covariate %s%s", name, spell.Hint(name, strings.Split(List(r.names), ", "))))
		}
	}
	return errors.Join(errs...)
}

// spreadCovariates copies a group's first value to its empty cells, since the row
// of a long table that holds it may be of a series that is dropped.
func (r *reader) spreadCovariates() {
	for _, c := range r.covariates {
		first, labels := map[string]string{}, make([]string, len(c.cells))
		for row, cell := range c.cells {
			labels[row] = strings.Join(r.labelCells(nil, row), LabelJoint)
			if first[labels[row]] == "" && isNumber(cell) && !r.isMissing(cell) {
				first[labels[row]] = cell
			}
		}
		for row, cell := range c.cells {
			if value, given := first[labels[row]]; given && r.isMissing(cell) {
				c.cells[row] = value
			}
		}
	}
}

// readCovariates returns those of each group. doses is nil, or has one or nil for each row.
func (r *reader) readCovariates(members []member, doses []*Dose, decimal byte) []map[string]float64 {
	all := make([]map[string]float64, len(members))
	for _, c := range r.covariates {
		before := len(r.faults) + r.moreFaults
		values := r.readNumbers(c.column, decimal, "a covariate must be a number; code a category as 0 or 1")
		if len(r.faults)+r.moreFaults > before {
			continue
		}
		for g, m := range members {
			if value, given := r.constantValue(c, values, doses, m); given {
				if all[g] == nil {
					all[g] = map[string]float64{}
				}
				all[g][c.name] = value
			}
		}
	}
	return all
}

func (r *reader) constantValue(c covariate, values []float64, doses []*Dose, m member) (value float64, given bool) {
	filled := slices.DeleteFunc(slices.Clone(m.rows), func(row int32) bool { return math.IsNaN(values[row]) })
	if len(filled) == 0 {
		if !r.Further {
			r.badCell(c.column, int(m.rows[0]), "the covariate has no value on any row"+m.inGroup())
		}
		return 0, false
	}
	first := filled[0]
	if reads := r.OnDoses[c.name]; reads != nil && doses != nil {
		filled = slices.DeleteFunc(filled, func(row int32) bool { return doses[row] == nil || !reads(*doses[row]) })
		if len(filled) > 0 {
			first = filled[0]
		}
	}
	if i := slices.IndexFunc(filled, func(row int32) bool { return values[row] != values[first] }); i >= 0 {
		advice := "if it changes with time, read it under inputs"
		if r.OnDoses[c.name] != nil {
			advice = "doses that need different values need a CMT each, with its own entry under doses"
		} else if m.label == "" {
			advice += ", and if the rows are of several groups, set " + r.option("group")
		}
		r.fault(r.cellErrorf(c.column, int(filled[i]), "a covariate must be constant%s, but line %d has %q; %s", m.inGroup(), r.lines[first], c.cells[first], advice))
	}
	return values[first], true
}
