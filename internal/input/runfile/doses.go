package runfile

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

var routeKeys = []string{"to", "lag", "fraction", "duration", "rate"}

func isRouteKey(key string) bool { return slices.Contains(routeKeys, strings.ToLower(key)) }

// isOneRoute reports whether doses is one route for all doses, and not a mapping of routes by CMT.
func isOneRoute(n *node) bool {
	return n.kind != mapping || slices.ContainsFunc(n.children, func(c *node) bool { return isRouteKey(c.key) })
}

func (l *loader) loadDoses() {
	n := l.tree.child("doses")
	switch {
	case !n.given():
		return
	case !l.tree.child("data").child("layout").given():
		l.fail(n, "doses are read from a pharmacometric file, so set data.layout to nonmem; without one, write them as events")
	}
	if isOneRoute(n) {
		l.Model.Routes = []model.Route{l.route(n, "")}
		return
	}
	for _, entry := range n.children {
		if l.routeOf(table.Code(entry.key)) >= 0 {
			l.fail(entry, "is given twice")
		}
		l.Model.Routes = append(l.Model.Routes, l.route(entry, entry.key))
	}
}

func (l *loader) route(n *node, name string) model.Route {
	route := model.Route{Name: name, State: n.text}
	switch n.kind {
	case scalar:
	case mapping:
		l.fields(n, routeKeys...)
		route.State = l.text(l.need(n, "to"))
		for key, field := range map[string]**expr.Tree{"lag": &route.Lag, "fraction": &route.Fraction, "duration": &route.Duration, "rate": &route.Rate} {
			if value := n.child(key); value != nil {
				*field = l.expression(value)
			}
		}
	default:
		l.fail(n, "expected a state, or {to: state} with lag, fraction, duration or rate, not %s", n.describe())
	}
	if route.State == "" && l.Model.HasDynamics() && (n.kind != scalar && !n.child("to").given()) {
		// The mistake is recorded, and any state will do for the remaining checks.
		route.State = l.Model.Describe().States[0]
	}
	return route
}

// routeOf returns the route that takes the doses into a compartment, or -1.
func (r *Run) routeOf(compartment string) int {
	return slices.IndexFunc(r.Model.Routes, func(route model.Route) bool { return route.Name == "" || table.Code(route.Name) == compartment })
}

func (r *Run) routeOfDose(dose table.Dose) int {
	route := r.routeOf(cmp.Or(dose.Compartment, "0"))
	if route < 0 && dose.Compartment == "" {
		// NONMEM's default compartment is the first.
		return r.routeOf("1")
	}
	return route
}

// doseCovariates returns the covariates that only routes read, each with a test of whether a dose takes such a
// route.
func (r *Run) doseCovariates() map[string]func(table.Dose) bool {
	tests, routes := map[string]func(table.Dose) bool{}, r.Model.Routes
	for _, name := range r.Covariates {
		reads := func(route model.Route) bool {
			return slices.ContainsFunc(route.Formulas(), func(f model.Formula) bool { return slices.Contains(f.Tree.Names(), name) })
		}
		if slices.ContainsFunc(routes, reads) && !r.readBesideDoses(name) {
			tests[name] = func(dose table.Dose) bool {
				route := r.routeOfDose(dose)
				return dose.Amount != 0 && route >= 0 && reads(routes[route])
			}
		}
	}
	return tests
}

func (r *Run) readBesideDoses(name string) bool {
	var within func(n *node) bool
	within = func(n *node) bool { return mentions(n.text, name) || slices.ContainsFunc(n.children, within) }
	for _, section := range r.tree.children {
		if !slices.Contains([]string{"doses", "covariates", "data"}, section.key) && within(section) {
			return true
		}
	}
	// An imported model's initial values and events are in no section.
	var trees []*expr.Tree
	for _, v := range r.Model.Initial {
		trees = append(trees, v.Formula)
	}
	for _, e := range r.Model.Events {
		trees = slices.AppendSeq(append(trees, e.When), maps.Values(model.ByName(e.Set)))
	}
	if slices.ContainsFunc(trees, func(tree *expr.Tree) bool { return tree != nil && slices.Contains(tree.Names(), name) }) {
		return true
	}
	return r.Model.HasDynamics() && slices.Contains(r.Model.Describe().Parameters, name)
}

func mentions(text, name string) bool {
	return slices.Contains(strings.FieldsFunc(text, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsNumber(r) }), name)
}

// routeDoses returns each group's doses with their routes.
func (l *loader) routeDoses(rows table.Rows) [][]smc.Dose {
	all, refused := make([][]smc.Dose, len(rows)), map[string]bool{}
	for g, group := range rows {
		for i, dose := range group.Doses {
			if dose.Amount != 0 {
				dose.Route = l.routeOfDose(dose)
			}
			if dose.Route < 0 {
				if key := cmp.Or(dose.Compartment, "1"); !refused[key] {
					refused[key] = true
					l.refuseCompartment(g, i, key)
				}
				dose.Dose = smc.Dose{Time: dose.Time, Row: dose.Row}
			}
			all[g] = append(all[g], dose.Dose)
		}
	}
	return all
}

func (l *loader) refuseCompartment(group, dose int, compartment string) {
	var names []string
	for _, route := range l.Model.Routes {
		names = append(names, route.Name)
	}
	message := "the dose has CMT " + compartment + ", but doses has only " + table.List(names)
	if names == nil {
		message = "this is a dose, but the run file does not say where doses go; add a line such as \"doses: STATE\""
	}
	l.mistakes = append(l.mistakes, l.place(&smc.Mistake{Path: []string{"groups", strconv.Itoa(group), "dose", strconv.Itoa(dose)}, Message: message}))
}

// spellOutRoutes turns each bare state under doses into {to: state}, so that an
// override can add to it.
func spellOutRoutes(n *node) {
	switch {
	case !n.given():
	case n.kind == scalar:
		state := &node{place: n.place, kind: scalar, text: n.text}
		n.kind, n.text = mapping, ""
		n.add("to", state)
	case n.key == "doses" && !isOneRoute(n):
		for _, route := range n.children {
			spellOutRoutes(route)
		}
	}
}

func (r *Run) resolvedDoses() yamlNode {
	all := newMapping()
	for _, route := range r.Model.Routes {
		n := newMapping().set("to", route.State)
		for _, f := range route.Formulas() {
			n.set(f.Name, f.Tree)
		}
		if route.Name == "" {
			return n
		}
		all.set(route.Name, n)
	}
	return all
}
