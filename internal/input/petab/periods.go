package petab

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/model"
)

// addPeriods adds the events of the pre-equilibration, of each later period and of the steady state.
func (t *translation) addPeriods() {
	at := t.model.Place
	if t.HasEvents() {
		starts := t.each(func(g *group) tree { return expr.Value(g.opening().time) })
		t.Changes.Start = t.byGroup(at, "start", starts, t.each(func(*group) tree { return expr.Value(0) }))
	}
	first, preequilibrates := t.timed("preequilibration", func(g *group) (float64, bool) { return g.opening().time, g.preequilibrates() })
	if preequilibrates {
		first.Equilibrate = &model.Equilibrium{Preequilibration: true, Held: []model.Formula{{Name: "t", Tree: expr.Value(0)}}}
		t.AddEvent(at, first, nil)
	}
	for k := 1; slices.ContainsFunc(t.groups, func(g *group) bool { return k < len(g.periods) }); k++ {
		t.addPeriod(k)
	}
	if last, happens := t.timed("steady_state", func(g *group) (float64, bool) { return g.measurements[0].time, g.steady }); happens {
		last.Equilibrate = &model.Equilibrium{}
		t.AddEvent(at, last, nil)
		t.listTimes(last)
	}
	// The pre-equilibration comes first in time, but exports have always listed it last.
	t.listTimes(first)
}

// addPeriod adds the event that starts each experiment's period k, if that changes any state.
func (t *translation) addPeriod(k int) {
	periodOf := func(g *group) period {
		if k < len(g.periods) {
			return g.periods[k]
		}
		return period{}
	}
	var changes []sbml.Assignment
	for _, target := range t.targets {
		name := target.Name
		if !t.isConstant(name) && slices.ContainsFunc(t.groups, func(g *group) bool { return periodOf(g).value(name) != nil }) {
			values := t.each(func(g *group) tree { return cmp.Or(periodOf(g).value(name), expr.Named(name)) })
			changes = append(changes, sbml.Assignment{Place: target.Place, Name: name, Value: t.byGroup(target.Place, fmt.Sprint(name, "_period", k), values, nil)})
		}
	}
	if changes != nil {
		e, _ := t.timed(fmt.Sprint("period", k), func(g *group) (float64, bool) { return periodOf(g).time, k < len(g.periods) })
		t.AddEvent(changes[0].Place, e, t.States(changes, sbml.Concentrations))
		t.listTimes(e)
	}
}

// timed returns an event with each group's time, and whether it happens in any.
func (t *translation) timed(name string, timeOf func(*group) (time float64, happens bool)) (e model.Event, happens bool) {
	byGroup := map[string][]float64{}
	common, _ := timeOf(t.groups[0])
	isCommon := true
	for _, g := range t.groups {
		time, happens := timeOf(g)
		isCommon = isCommon && happens && time == common
		if happens {
			byGroup[g.name] = []float64{time}
		}
	}
	switch {
	case len(byGroup) == 0:
		return model.Event{}, false
	case isCommon:
		return model.Event{At: []float64{common}, ObservedAfter: true}, true
	}
	return model.Event{Name: name, AtByGroup: byGroup, ObservedAfter: true}, true
}

// listTimes gives an event's times their place among all that varies, if they do.
func (t *translation) listTimes(e model.Event) {
	if e.AtByGroup != nil {
		t.Model.Varying = append(t.Model.Varying, model.Varying{Name: e.Name})
	}
}
