package sbml

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/model"
)

// A Conserved says what a species keeps when its compartment is given another size.
type Conserved bool

// An event of SBML keeps amounts, and a condition of PEtab concentrations.
const (
	Amounts        Conserved = true
	Concentrations Conserved = false
)

// States turns simultaneous assignments to symbols into assignments to the states that hold them.
func (t *Translation) States(assignments []Assignment, kept Conserved) (set []Assignment) {
	values := map[string]tree{}
	for _, a := range assignments {
		values[a.Name] = a.Value
	}
	for _, a := range assignments {
		s := t.byName[a.Name]
		if t.isDiluted(s) {
			size := expr.Named(s.compartment.name)
			if kept == Concentrations {
				size = cmp.Or(values[s.compartment.name], size)
			}
			a.Name, a.Value = t.amountOf(s), Product(a.Value, size)
		} else if kept == Amounts && s.compartment != nil && values[s.compartment.name] != nil {
			a.Value = apply("/", Product(a.Value, expr.Named(s.compartment.name)), values[s.compartment.name])
		}
		set = append(set, a)
		for i := 0; s.kind == "compartment" && i < len(t.symbols); i++ {
			switch species := t.symbols[i]; {
			case species.compartment != s || values[species.name] != nil:
			case kept == Concentrations && t.isDiluted(species):
				set = append(set, Assignment{a.Place, t.amountOf(species), Product(expr.Named(species.name), a.Value)})
			case kept == Amounts && species.rate != nil:
				set = append(set, Assignment{a.Place, species.name, apply("/", Product(expr.Named(species.name), expr.Named(s.name)), a.Value)})
			}
		}
	}
	return set
}

// AddEvent adds an event that sets some states.
func (t *Translation) AddEvent(at Place, e model.Event, set []Assignment) {
	path := model.Path{"events", strconv.Itoa(len(t.Model.Events))}
	t.Places.Set(path, at)
	for _, a := range set {
		e.Set = append(e.Set, t.formula(path.To("set"), a.Place, a.Name, a.Value))
	}
	t.Model.Events = append(t.Model.Events, e)
}

// triggered returns the event that fires when e's trigger turns true. An observation at that time
// sees the state after it, unless the trigger is strict.
func (t *Translation) triggered(e event) model.Event {
	return model.Event{When: t.condition(e), MayPileUp: true, ObservedAfter: !isStrict(e.trigger)}
}

func (t *Translation) addEvents() {
	if t.interfere() {
		t.addQueue()
		return
	}
	for _, e := range t.events {
		set := t.States(e.assignments, Amounts)
		if at := t.fixedTime(e); at != nil {
			t.AddEvent(e.Place, model.Event{At: []float64{at.Value}, ObservedAfter: true}, set)
		} else {
			t.AddEvent(e.Place, t.triggered(e), set)
		}
	}
}

// fixedTime returns the number in a trigger such as t >= 5. A path with such an event has a gradient.
func (t *Translation) fixedTime(e event) tree {
	start, c := cmp.Or(t.Changes.Start, number(0)), e.trigger
	if t.Rests || c.Name != ">=" || c.Args[0].Kind != expr.Name || c.Args[0].Name != "t" || c.Args[1].Kind != expr.Number || start.Kind != expr.Number {
		return nil
	}
	if at := c.Args[1].Value; at > start.Value && at-at == 0 {
		return c.Args[1]
	}
	return nil
}

// interfere reports whether two events may fire together, of which one sets what the other reads.
func (t *Translation) interfere() bool {
	sets := make([][]Assignment, len(t.events))
	for i, e := range t.events {
		sets[i] = t.States(e.assignments, Amounts)
	}
	for i, e := range t.events {
		pending, reads := Names(e.trigger), map[string]bool{}
		for _, a := range sets[i] {
			pending = append(pending, Names(a.Value)...)
		}
		for ; len(pending) > 0; pending = pending[1:] {
			if name := pending[0]; !reads[name] {
				reads[name] = true
				pending = append(pending, t.reads[name]...)
			}
		}
		for j, other := range t.events {
			ours, theirs := t.fixedTime(e), t.fixedTime(other)
			apart := i == j || ours != nil && theirs != nil && ours.Value != theirs.Value
			if !apart && slices.ContainsFunc(sets[j], func(a Assignment) bool { return reads[a.Name] }) {
				return true
			}
		}
	}
	return false
}

// addQueue splits each event in two, as SBML does: the trigger marks it as pending and stores its
// values, and it is carried out once no earlier one is pending. A run file's events are tried in
// order, over and over, so with the second halves listed backwards every trigger is looked at
// again after each of them.
func (t *Translation) addQueue() {
	var executions []event
	earlier := number(0)
	for _, e := range t.events {
		state := func(suffix string) string {
			name := t.Fresh(e.name + "_" + suffix + "_")
			t.addState(e.Place, e.Place, name, number(0), number(0))
			return name
		}
		pending, late := state("pending"), slices.Clone(e.assignments)
		stored := []Assignment{{e.Place, pending, number(1)}}
		for i := 0; e.readsEarly && i < len(late); i++ {
			stored = append(stored, Assignment{late[i].Place, state(late[i].Name), late[i].Value})
			late[i].Value = expr.Named(stored[i+1].Name)
		}
		late = t.States(late, Amounts)
		for i := 0; !e.persists && i < len(late); i++ {
			late[i].Value = apply("ifelse", e.trigger, late[i].Value, expr.Named(late[i].Name))
		}
		due := apply(">", apply("-", expr.Named(pending), earlier), number(0.5))
		t.AddEvent(e.Place, t.triggered(e), stored)
		executions = append(executions, event{Place: e.Place, trigger: t.Accept(e.Place, e.name, due), assignments: append(late, Assignment{e.Place, pending, number(0)})})
		earlier = Sum(earlier, expr.Named(pending))
	}
	for _, e := range slices.Backward(executions) {
		t.AddEvent(e.Place, model.Event{When: e.trigger, MayPileUp: true, ObservedAfter: true}, e.assignments)
	}
}
