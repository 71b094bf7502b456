package petab

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/spell"
)

// An experiment is conditions in order of time. The first may be at −∞, for a pre-equilibration,
// and at least one is not.
type experiment struct {
	label   string
	periods []period
}

type period struct {
	time    float64
	changes []sbml.Assignment
}

func (e *experiment) preequilibrates() bool { return math.IsInf(e.periods[0].time, -1) }

// opening is the first period that is simulated in time.
func (e *experiment) opening() period {
	if e.preequilibrates() {
		return e.periods[1]
	}
	return e.periods[0]
}

// value returns what the period gives a name, or nil.
func (p period) value(name string) tree {
	if i := slices.IndexFunc(p.changes, func(a sbml.Assignment) bool { return a.Name == name }); i >= 0 {
		return p.changes[i].Value
	}
	return nil
}

func (r *reader) readConditions() {
	if r.version == 2 {
		for _, w := range r.rows("condition_files", "conditionId", "targetId", "targetValue") {
			id, target := r.id(w.get("conditionId")), w.get("targetId")
			r.conditions[id] = r.withChange(r.conditions[id], target, sbml.Assignment{Place: w.Place, Name: r.target(target), Value: r.formula(w.get("targetValue"), nil)})
		}
		return
	}
	for _, w := range r.rows("condition_files", "conditionId") {
		id, changes := w.get("conditionId"), []sbml.Assignment{}
		if r.conditions[r.id(id)] != nil {
			r.refuse(id, "%s stands twice", id.text)
		}
		for i, column := range w.header[:len(w.cells)] {
			if c := (cell{w.Place, column, strings.TrimSpace(w.cells[i])}); column == "" && !c.isEmpty() && r.err == nil {
				r.err = sbml.Place{File: w.File, Line: 1}.Mistakef("column %d has no name; if it is the index that pandas adds, remove it", i+1)
			} else if column != "conditionId" && column != "conditionName" && !c.isEmpty() && r.err == nil {
				changes = append(changes, sbml.Assignment{Place: w.Place, Name: r.target(cell{w.Place, column, column}), Value: r.formula(c, nil)})
			}
		}
		r.conditions[id.text] = changes
	}
}

// target returns the name of what a condition changes. One that the model lacks serves observables.
func (r *reader) target(c cell) string {
	name, _ := r.nameOf(r.id(c))
	switch {
	case r.inTable[name]:
		r.refuse(c, "%s is in the parameter table, so no condition can change it", c.text)
	case r.document.IsComputed(name):
		r.refuse(c, "an assignment rule gives %s at all times, so no condition can change it", c.text)
	case !r.document.Has(name):
		name = r.document.Reserve(c.text)
		r.outside[name] = cmp.Or(r.outside[name], &outsider{cell: c})
	}
	return name
}

// An outsider is a target of conditions that is no part of the model.
type outsider struct {
	cell
	isRead bool
}

func (r *reader) withChange(changes []sbml.Assignment, at cell, change sbml.Assignment) []sbml.Assignment {
	if (period{changes: changes}).value(change.Name) != nil {
		r.refuse(at, "%s is changed twice at one time", change.Name)
	}
	return append(changes, change)
}

func (r *reader) condition(c cell) []sbml.Assignment {
	changes, known := r.conditions[c.text]
	if !known {
		r.refuse(c, "the condition table has no %.60q%s", c.text, spell.Hint(c.text, slices.Sorted(maps.Keys(r.conditions))))
	}
	return changes
}

func (r *reader) readExperiments() {
	for _, w := range r.rows("experiment_files", "experimentId", "time", "conditionId") {
		id, time := r.id(w.get("experimentId")), r.number(w.get("time"))
		if math.IsInf(time, 1) {
			r.refuse(w.get("time"), "expected a number or -inf")
		}
		e := cmp.Or(r.experiments[id], &experiment{label: id})
		i, found := slices.BinarySearchFunc(e.periods, time, func(p period, time float64) int { return cmp.Compare(p.time, time) })
		r.experiments[id] = e
		if !found {
			e.periods = slices.Insert(e.periods, i, period{time: time})
		}
		if len(e.periods) > maxPeriods {
			r.refuse(w.get("time"), "the experiment has more periods than the limit of %d", maxPeriods)
		}
		if c := w.get("conditionId"); !c.isEmpty() && r.err == nil {
			for _, change := range r.condition(c) {
				e.periods[i].changes = r.withChange(e.periods[i].changes, c, change)
			}
		}
	}
	for _, e := range r.experiments {
		if e.preequilibrates() && len(e.periods) == 1 {
			e.periods = append(e.periods, period{})
		}
	}
}

const maxPeriods = 1000

// experimentOf returns a measurement's experiment. In version 1 that is the pair of its conditions.
func (r *reader) experimentOf(w row) *experiment {
	c := w.get("experimentId")
	if r.version == 2 {
		if c.isEmpty() {
			c.text = ""
			r.experiments[""] = cmp.Or(r.experiments[""], &experiment{"(model)", []period{{}}})
		} else if r.experiments[c.text] == nil {
			r.refuse(c, "the experiment table has no %.60q%s", c.text, spell.Hint(c.text, slices.Sorted(maps.Keys(r.experiments))))
		}
		return r.experiments[c.text]
	}
	before, during := w.get("preequilibrationConditionId"), w.get("simulationConditionId")
	label := during.text
	if !before.isEmpty() {
		label = before.text + ":" + label
	}
	if r.experiments[label] == nil {
		e := &experiment{label, []period{{0, r.condition(during)}}}
		r.experiments[label] = e
		if !before.isEmpty() {
			e.periods = slices.Insert(e.periods, 0, period{math.Inf(-1), r.condition(before)})
		}
	}
	return r.experiments[label]
}
