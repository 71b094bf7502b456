package runfile

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// WithNewGroup returns a checked copy of the run with one more group, the last, that has
// no observations. Each assignment is NAME=VALUE for a covariate or for an input that reads
// a column, like=LABEL to take the doses and all else from a group, or label=LABEL.
func (r *Run) WithNewGroup(assignments []string) (*Run, error) {
	if !r.rows.Grouped() {
		return nil, smc.Mistakef(nil, "the run has no groups, so it can have no new one")
	}
	values, words, err := r.readAssignments(assignments)
	if err != nil {
		return nil, err
	}
	pattern, start := r.rows[0].Emptied(), r.Model.T0
	pattern.Covariates = nil
	if like, given := words["like"]; given {
		i := r.rows.Find(like)
		if i < 0 {
			return nil, smc.Mistakef(nil, "like=%.60s: there is no such group; the labels are %s", like, table.List(labelsOf(r.rows)))
		}
		pattern, start = r.rows[i], r.Model.Groups[i].T0
	} else if r.rows.HasDoses() {
		return nil, smc.Mistakef(nil, "a new group needs doses; take them from a known one, as in like=%s", r.rows[0].Label)
	} else if lacking := slices.DeleteFunc(r.assignable(), func(name string) bool { _, given := values[name]; return given }); len(lacking) > 0 {
		return nil, smc.Mistakef(nil, "a new group needs a value for %s, as in %s=1; or take them from a known one, as in like=%s", joinAnd(lacking), lacking[0], r.rows[0].Label)
	}
	g := r.unobserved(pattern, start, values)
	if g.Label, err = r.newLabel(words); err != nil {
		return nil, err
	}
	return r.WithRows(append(slices.Clone(r.rows), g))
}

// assignable lists the names of which each group has its own values.
func (r *Run) assignable() []string { return slices.Concat(r.Covariates, sortedKeys(r.columnOf)) }

func (r *Run) readAssignments(assignments []string) (values map[string]float64, words map[string]string, err error) {
	values, words = map[string]float64{}, map[string]string{}
	seen, valid := map[string]bool{}, append(r.assignable(), "like", "label")
	for _, assignment := range assignments {
		name, text, found := strings.Cut(assignment, "=")
		name = strings.TrimSpace(name)
		text = strings.TrimSpace(text)
		switch {
		case strings.TrimSpace(assignment) == "":
			continue
		case !found:
			return nil, nil, smc.Mistakef(nil, "expected NAME=VALUE, not %.60q; the names are %s", assignment, table.List(valid))
		case seen[name]:
			return nil, nil, smc.Mistakef(nil, "%s is given twice", name)
		case slices.Contains(r.assignable(), name):
			if values[name], err = parseNumber(text); err != nil {
				return nil, nil, smc.Mistakef(nil, "%s: %v", name, err)
			}
		case slices.Contains(valid, name):
			words[name] = text
		default:
			return nil, nil, smc.Mistakef(nil, "%.60q is no covariate%s", name, spell.Hint(name, valid))
		}
		seen[name] = true
	}
	return values, words, nil
}

func (r *Run) newLabel(words map[string]string) (string, error) {
	label, given := words["label"]
	if given && (!isLabel(label) || r.rows.Find(label) >= 0) {
		return "", smc.Mistakef(nil, "label=%.60s: a new group needs a label of its own", label)
	}
	for n := 1; label == "" || r.rows.Find(label) >= 0; n++ {
		label = "new"
		if n > 1 {
			label += strconv.Itoa(n)
		}
	}
	return label, nil
}

// unobserved returns a group like the pattern, but for the values given. Its only
// row is an empty one at the start, from which a forecast sets out; the inputs'
// later values go on doses of nothing.
func (r *Run) unobserved(pattern table.Group, start float64, values map[string]float64) table.Group {
	covariates, constants := map[string]float64{}, map[string]float64{}
	maps.Copy(covariates, pattern.Covariates)
	for name, value := range values {
		if column, isInput := r.columnOf[name]; isInput {
			constants[column] = value
		} else {
			covariates[name] = value
		}
	}
	names, columns := r.request().Series, r.inputColumns()
	g := table.Group{Data: smc.Data{Times: []float64{start}}, Covariates: covariates}.Select(names)
	for _, e := range pattern.Entries() {
		dose := table.Dose{Dose: smc.Dose{Time: max(e.Time, start)}}
		if e.Dose != nil {
			dose = *e.Dose
		}
		dose.Row, dose.Inputs = 1, map[string]float64{}
		for j, name := range names {
			_, replaced := constants[name]
			if x, _ := e.Cell(j); !math.IsNaN(x) && !replaced && slices.Contains(columns, name) {
				dose.Inputs[name] = x
			}
		}
		if e.Dose != nil || len(dose.Inputs) > 0 {
			g.Doses = append(g.Doses, dose)
		}
	}
	for column, value := range constants {
		findSeries(g.Data, column).Values[0] = value
	}
	return g
}

func labelsOf(rows table.Rows) (labels []string) {
	for _, g := range rows {
		labels = append(labels, g.Label)
	}
	return labels
}
