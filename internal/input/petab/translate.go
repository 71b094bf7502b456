package petab

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
)

// A translation makes one model of all the experiments.
type translation struct {
	*reader
	*sbml.Translation
	// plain knows which names move, apart from what the end of a pre-equilibration does to constants.
	plain *sbml.Translation
	// targets has the first change of each name that a measured experiment changes.
	targets []sbml.Assignment
	series  []*series
}

func (r *reader) translate() (*Problem, error) {
	for _, name := range slices.Sorted(maps.Keys(r.outside)) {
		if o := r.outside[name]; !o.isRead {
			r.refuse(o.cell, "%.60q is not in the model, and nothing reads it%s", o.text, spell.Hint(o.text, r.document.Names()))
		}
	}
	t := &translation{reader: r}
	changes := t.classify()
	t.Translation = r.document.Translate(changes)
	t.plain = r.document.Translate(sbml.Changes{Assigned: changes.Assigned})
	t.addParameters()
	p := &Problem{Document: r.document, measurements: r.measurements, groups: r.groups}
	for _, target := range t.targets {
		t.addTarget(target)
		p.Targets = append(p.Targets, target.Name)
	}
	t.addPeriods()
	t.addSeries()
	if r.err != nil {
		return nil, r.err
	}
	t.addGroups()
	p.Summary = t.summary()
	var err error
	if p.System, err = t.Finish(); err != nil {
		return nil, err
	}
	return p, nil
}

func (t *translation) summary() string {
	return fmt.Sprintf("PEtab version %d, %s, %s, %s, %s", t.version, sbml.Count(len(t.conditions), "condition"), sbml.Count(len(t.observables), "observable"),
		sbml.Count(len(t.parameters), "parameter"), sbml.Count(len(t.measurements), "measurement"))
}

// each returns a value for each group.
func (t *translation) each(value func(*group) tree) (values []tree) {
	for _, g := range t.groups {
		values = append(values, value(g))
	}
	return values
}

// classify finds the targets that must be states: those that a later period changes, or the
// one after a pre-equilibration by a formula of what went before.
func (t *translation) classify() sbml.Changes {
	c := sbml.Changes{Given: map[string]bool{}, Moving: map[string]bool{}, Assigned: map[string]bool{}, Stepped: map[string]bool{}, Starts: map[string]sbml.Assignment{}}
	seen := map[string]bool{}
	for _, g := range t.groups {
		c.Rests = c.Rests || g.steady || g.preequilibrates()
		for i, p := range g.periods {
			for _, change := range p.changes {
				if !seen[change.Name] {
					seen[change.Name] = true
					t.targets = append(t.targets, change)
				}
				// In version 1, constants that are made from others follow them from one condition to the next.
				switch name := change.Name; {
				case t.version == 1:
					c.Stepped[name] = c.Stepped[name] || g.preequilibrates()
				case i == 0:
				case p.time != g.opening().time, t.document.IsCompartment(name), slices.ContainsFunc(sbml.Names(change.Value), func(read string) bool { return !t.inTable[read] }):
					c.Assigned[name] = true
					if t.outside[name] != nil {
						t.refuse(t.outside[name].cell, "%s changes during an experiment, so it must be a parameter of the model", name)
					}
				default:
					c.Moving[name] = true
				}
			}
		}
	}
	return c
}

// isConstant reports whether a name keeps its value, except perhaps at the end of a pre-equilibration.
func (t *translation) isConstant(name string) bool {
	return !t.document.Has(name) || !t.plain.Moves(name)
}

func (t *translation) addParameters() {
	for _, p := range t.parameters {
		if t.isConstant(p.Name) {
			t.Given[p.Name] = true
		} else {
			start := t.Fresh("init_" + p.Name)
			t.Starts[p.Name] = sbml.Assignment{Place: p.Place, Value: expr.Named(start)}
			p.Name = start
		}
		t.AddParameter(p.Place, p.Variable)
	}
}

// addTarget gives a target of conditions its value in each group: for a state, at the start of the first
// period; for a constant, both during and after any pre-equilibration.
func (t *translation) addTarget(target sbml.Assignment) {
	name, firsts := target.Name, []tree{}
	var usual tree
	if t.document.Has(name) {
		usual = t.document.Start(name)
	}
	needed := func(g *group, value tree) tree {
		if value == nil && t.err == nil && t.outside[name] == nil {
			t.err = target.Mistakef("the model gives %s no value, and neither does the experiment %s", name, g.label)
		}
		return value
	}
	for _, g := range t.groups {
		firsts = append(firsts, needed(g, cmp.Or(g.periods[0].value(name), usual)))
	}
	if !t.isConstant(name) {
		delete(t.Moving, name)
		t.Starts[name] = sbml.Assignment{Place: target.Place, Value: t.byGroup(target.Place, name+"_start", firsts, nil)}
		return
	}
	values := t.each(func(g *group) tree {
		if t.version == 1 {
			return needed(g, cmp.Or(g.opening().value(name), usual))
		}
		return cmp.Or(g.opening().value(name), firsts[g.index])
	})
	t.Given[name] = true
	if v := t.varying(name, values, firsts); v.IsNumeric() && len(v.Distinct()) > 1 {
		t.Vary(target.Place, v)
	} else {
		t.Let(target.Place, name, t.byGroup(target.Place, name, values, firsts))
	}
}

// varying keeps of the values before only those of the groups that have a pre-equilibration.
func (t *translation) varying(name string, values, before []tree) model.Varying {
	before = slices.Clone(before)
	for i := range before {
		if !t.groups[i].preequilibrates() {
			before[i] = nil
		}
	}
	return model.Varying{Name: name, Values: values, Before: before}
}

// byGroup returns a formula that has each group's value: that value itself if all agree, and else
// a name that varies. before, unless it is nil, has the values during pre-equilibrations.
func (t *translation) byGroup(at sbml.Place, stem string, values, before []tree) tree {
	// No id has brackets, so this name is free.
	v := t.varying(model.Indexed(stem, strconv.Itoa(len(t.Model.Varying))), values, before)
	switch distinct := v.Distinct(); len(distinct) {
	case 0:
		return expr.Value(1)
	case 1:
		return distinct[0]
	}
	v.Stem = stem
	t.Vary(at, v)
	return expr.Named(v.Name)
}
