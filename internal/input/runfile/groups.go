package runfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

func (l *loader) loadCovariates() {
	for _, imported := range l.Model.Covariates {
		l.adopt([]string{"covariates"}, l.addCovariate(imported))
	}
	for _, item := range items(l.tree.child("covariates")) {
		if item.kind == scalar {
			l.accept(item, l.addCovariate(item.text))
		} else {
			l.fail(item, "expected the names of columns, such as [Dose, Weight], not %s", item.describe())
			l.namesLost = true
		}
	}
	// They are fixed parameters until there are rows, so that a mistake in those does not make these names unknown.
	l.fixCovariates(nil)
}

func (l *loader) addCovariate(name string) error {
	switch {
	case slices.Contains(l.Covariates, name):
		return fmt.Errorf("%s is given twice", name)
	case slices.ContainsFunc(l.Model.Parameters, func(v model.Variable) bool { return v.Name == name && v.Level == model.Shared }):
		return fmt.Errorf("%s is already a parameter", name)
	case slices.Contains(l.observable(), name):
		return fmt.Errorf("%s is already a state or an observed column", name)
	}
	l.Covariates = append(l.Covariates, name)
	return nil
}

// fixCovariates makes fixed parameters of the covariates of rows without groups.
func (l *loader) fixCovariates(values map[string]float64) {
	parameters := l.ownParameters()
	for _, name := range l.Covariates {
		value, given := values[name]
		if !given {
			value = 1
		}
		parameters = append(parameters, model.Variable{Name: name, Value: value})
	}
	l.Model.Parameters = append(parameters, l.Model.ParametersAt(model.PerGroup)...)
	l.Model.Covariates = nil
}

// holdsCovariate reports whether some event equilibrates with a covariate held.
func (r *Run) holdsCovariate() bool {
	isCovariate := func(f model.Formula) bool { return slices.Contains(r.Covariates, f.Name) }
	return slices.ContainsFunc(r.Model.Events, func(e model.Event) bool {
		return e.Equilibrate != nil && slices.ContainsFunc(e.Equilibrate.Held, isCovariate)
	})
}

// ownParameters are those under parameters, without any covariates that have been made fixed ones.
func (r *Run) ownParameters() []model.Variable {
	return slices.DeleteFunc(r.Model.ParametersAt(model.Shared), func(v model.Variable) bool { return slices.Contains(r.Covariates, v.Name) })
}

// setRows gives the model its groups, and spells out what they observe.
func (l *loader) setRows(rows table.Rows) {
	m := l.Model
	l.rows, l.Data = rows, rows.Pooled()
	observed := slices.DeleteFunc(l.observable(), func(name string) bool { return findSeries(l.Data, name) == nil })
	if len(m.Observations) == 0 {
		for _, state := range observed {
			direct, _ := model.NewObservation(state, expr.Named(state)) // A bare name is always valid.
			m.Observations = append(m.Observations, direct)
		}
	}
	l.checkCovariates(rows)
	doses := l.routeDoses(rows)
	if !rows.Grouped() {
		m.Groups = []model.Group{{T0: m.T0, Data: rows[0].Select(observed).Data, Doses: doses[0]}}
		l.fixCovariates(rows[0].Covariates)
		return
	}
	m.Parameters = append(l.ownParameters(), m.ParametersAt(model.PerGroup)...)
	m.Covariates = l.Covariates
	m.Groups = nil
	for i, g := range rows {
		group := model.Group{Label: g.Label, T0: m.T0, Data: g.Select(observed).Data, Doses: doses[i]}
		if m.T0Assumed {
			group.T0 = g.Start()
		}
		for _, name := range l.Covariates {
			group.Covariates = append(group.Covariates, g.Covariates[name])
		}
		m.Groups = append(m.Groups, group)
	}
	if m.T0Assumed {
		m.T0 = earliest(rows)
	}
}

func (l *loader) checkCovariates(rows table.Rows) {
	for _, name := range l.Covariates {
		for _, g := range rows {
			if _, given := g.Covariates[name]; !given {
				l.adopt([]string{"covariates"}, smc.Mistakef(nil, "%sthe covariate %s has no value", inGroup(g.Label), name))
				break
			}
		}
	}
}

func earliest(rows table.Rows) float64 {
	return slices.MinFunc(rows, func(a, b table.Group) int { return cmp.Compare(a.Start(), b.Start()) }).Start()
}

// inGroup starts a message about a group.
func inGroup(label string) string {
	if label == "" {
		return ""
	}
	return "in the group " + label + ", "
}

// isLabel reports whether a data file could hold the label as it is.
func isLabel(text string) bool {
	return text != "" && text != "." && text == strings.TrimSpace(text)
}
