package sbml

import (
	"fmt"
	"slices"
)

func (r *reader) readRules() {
	assigned := map[*symbol]bool{}
	for _, e := range r.list("listOfInitialAssignments") {
		r.parts(e, "math")
		if s, value := r.find(e, "symbol", assignable...), r.mathOf(e, nil); assigned[s] {
			r.refuse(e, "%s is the second for its symbol", e)
		} else if value != nil {
			s.start = value
			s.Place = e.Place
			assigned[s] = true
		}
	}
	for _, e := range r.list("listOfRules") {
		r.parts(e, "math")
		value := r.mathOf(e, nil)
		if e.is("algebraicRule") && value != nil {
			r.refuse(e, "algebraic rules are not supported, and %s is one; solve it for one variable, as an assignment rule", e)
		}
		if value == nil || r.err != nil {
			continue
		}
		switch s := r.find(e, "variable", assignable...); {
		case s.rule != nil || s.rate != nil:
			r.refuse(e, "%s is the second rule for its variable", e)
		case s.flux != nil:
			r.refuse(e, "%s sets a species that reactions change too; make that a boundary species", e)
		case e.is("rateRule"):
			s.rate, s.Place = value, e.Place
		default:
			s.rule, s.Place = value, e.Place
		}
	}
	for _, e := range r.list("listOfCompartments") {
		if s := r.find(e, "id", "compartment"); s.start == nil && s.rule == nil {
			s.start = number(1)
			if slices.ContainsFunc(r.symbols, func(species *symbol) bool { return species.compartment == s }) {
				r.warn(e, "sbml-default", "%s has no size, so it is taken to be 1", e)
			}
		}
	}
	if constraints := r.list("listOfConstraints"); len(constraints) > 0 {
		r.warn(constraints[0], "sbml-constraint", "the model has %d constraint(s), which do not change its solution and are not checked", len(constraints))
	}
}

func (r *reader) readEvents() {
	for i, e := range r.list("listOfEvents") {
		r.parts(e, "trigger", "delay", "priority", "listOfEventAssignments")
		if i == maxEvents {
			r.refuse(e, "the model has more events than the limit of %d", maxEvents)
			return
		}
		if delay := r.mathOf(e.child("delay"), nil); delay != nil {
			r.refuse(e.child("delay"), "event delays are not supported, and %s has a <delay>", e)
		}
		if r.mathOf(e.child("priority"), nil) != nil {
			r.refuse(e.child("priority"), "event priorities are not supported, and %s has a <priority>", e)
		}
		read := event{Place: e.Place, name: fmt.Sprint("event", i+1), trigger: r.mathOf(e.child("trigger"), nil), readsEarly: r.flag(e, "useValuesFromTriggerTime", true)}
		if read.trigger == nil {
			continue
		}
		read.startsTrue, read.persists = r.flag(e.child("trigger"), "initialValue", true), r.flag(e.child("trigger"), "persistent", true)
		for _, a := range r.members(e.child("listOfEventAssignments"), "eventAssignment") {
			r.parts(a, "math")
			switch s, value := r.find(a, "variable", assignable...), r.mathOf(a, nil); {
			case s.rule != nil:
				r.refuse(a, "%s sets what an assignment rule gives at all times", a)
			case value != nil:
				s.isAssigned = true
				read.assignments = append(read.assignments, Assignment{a.Place, s.name, value})
			}
		}
		if read.assignments != nil {
			r.events = append(r.events, read)
		}
	}
}
