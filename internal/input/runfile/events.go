package runfile

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

func (l *loader) loadEvents() {
	if single := l.tree.child("events"); single.given() && single.kind == mapping {
		events := &node{place: single.place, kind: list}
		l.tree.put("events", events)
		events.add("", single)
	}
	var own []model.Event
	for _, n := range items(l.tree.child("events")) {
		event := model.Event{At: []float64{l.Model.T0}}
		if n.kind != mapping {
			l.fail(n, "expected {at: [times], add: {state: amount}}, not %s", n.describe())
		} else {
			l.readEvent(&event, n)
		}
		own = append(own, event)
	}
	l.Model.Events = append(own, l.Model.Events...)
}

func (l *loader) readEvent(event *model.Event, n *node) {
	l.fields(n, "at", "when", "add", "set", "over", "observed", "may_pile_up", "equilibrate")
	switch when := n.child("when"); {
	case when.given() && n.child("at").given():
		l.fail(n, "give at or when, not both")
	case when.given():
		event.At, event.When = nil, l.expression(when)
	default:
		l.eventTimes(event, l.need(n, "at"))
	}
	event.Add, event.Set = l.changes(n.child("add")), l.changes(n.child("set"))
	event.Equilibrate = l.equilibrium(n.child("equilibrate"))
	if event.Equilibrate == nil && !n.child("add").given() && !n.child("set").given() {
		l.fail(n, "needs add or set")
	}
	if piles := n.child("may_pile_up"); piles != nil {
		event.MayPileUp, _ = l.boolean(piles)
	}
	if over := n.child("over"); over != nil {
		event.Over = l.expression(over)
	}
	if observed := n.child("observed"); observed != nil {
		sides, word := []string{"before", "after"}, strings.ToLower(l.text(observed))
		event.ObservedAfter = word == "after"
		if !slices.Contains(sides, word) && observed.kind == scalar {
			l.fail(observed, "unknown value %q%s", observed.text, spell.Hint(word, sides))
		}
	}
}

// eventTimes sets apart the times that read parameters.
func (l *loader) eventTimes(event *model.Event, n *node) {
	if n == nil {
		return
	}
	if n.kind == mapping && slices.ContainsFunc(n.children, readsNames) {
		l.fail(n, "a range takes numbers or dates; list times that depend on parameters, as in [lag, 12 + lag]")
		return
	}
	numbers := n
	if n.kind != mapping && slices.ContainsFunc(items(n), readsNames) {
		numbers = &node{place: n.place, kind: list}
		for _, item := range rejoined(items(n)) {
			if readsNames(item) {
				event.AtExpressions = append(event.AtExpressions, l.expression(item))
			} else {
				numbers.children = append(numbers.children, item)
			}
		}
		event.At = nil
		if numbers.children == nil {
			return
		}
	}
	if times, ok := l.times(numbers); ok {
		event.At = times
	}
}

// readsNames reports whether a time is an expression with names in it, or a part of a call that YAML has split
// at a comma.
func readsNames(n *node) bool {
	if n.kind != scalar || isDate(n.text) {
		return false
	}
	tree, err := expr.Parse(n.text)
	return err == nil && len(tree.Names()) > 0 || openBrackets(n.text) > 0
}

// rejoined mends [max(a, b)], which YAML splits at the comma.
func rejoined(items []*node) (whole []*node) {
	for _, item := range items {
		if last := len(whole) - 1; last >= 0 && openBrackets(whole[last].text) > 0 {
			joined := *whole[last]
			joined.text += ", " + item.text
			whole[last] = &joined
		} else {
			whole = append(whole, item)
		}
	}
	return whole
}

// windows reads reset: a list of states, or a mapping from each to the column that closes its window.
func (l *loader) windows() (windows []smc.Window) {
	n := l.tree.child("reset")
	if !n.given() || n.kind != mapping {
		for _, state := range l.texts(n) {
			windows = append(windows, smc.Window{State: state})
		}
		return windows
	}
	var bySeries []smc.Window
	for _, entry := range n.children {
		if entry.given() {
			bySeries = append(bySeries, smc.Window{State: entry.key, Series: l.text(entry)})
		} else {
			windows = append(windows, smc.Window{State: entry.key})
		}
	}
	return append(windows, bySeries...)
}

func (r *Run) resolvedEvents() yamlNode {
	events := yamlNode{&yaml.Node{Kind: yaml.SequenceNode}}
	for _, e := range r.Model.Events {
		at := r.timesNode(e.At)
		for _, time := range e.AtExpressions {
			at.Content = append(at.Content, toNode(time.String()).Node)
		}
		n := newMapping().setFilled("at", at)
		if e.When != nil {
			n.set("when", e.When.String())
		}
		n.setFilled("add", formulasNode(e.Add)).setFilled("set", formulasNode(e.Set))
		if e.Over != nil {
			n.set("over", e.Over)
		}
		if e.MayPileUp {
			n.set("may_pile_up", true)
		}
		n.setEquilibrium(e.Equilibrate)
		if e.ObservedAfter {
			n.set("observed", "after")
		}
		events.Content = append(events.Content, n.Node)
	}
	return events
}

// resolvedReset is a plain list of states, unless one of them has a series.
func (r *Run) resolvedReset() yamlNode {
	var states []string
	bySeries := newMapping()
	for _, window := range r.Model.Windows {
		if window.Series == "" {
			states = append(states, window.State)
			bySeries.set(window.State, plainNode("null"))
		} else {
			bySeries.set(window.State, window.Series)
		}
	}
	if len(states) == len(r.Model.Windows) {
		return toNode(states)
	}
	return bySeries
}
