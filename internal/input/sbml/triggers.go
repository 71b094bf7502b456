package sbml

import (
	"cmp"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// A run file's condition is looked at just before and just after each time, and never at it. So
// what a trigger is at one instant must be spelt out.

// condition gives a trigger its initialValue before the start. One that starts true must still
// fire if it is false at the start and true just after.
func (t *Translation) condition(e event) tree {
	now, start := expr.Named("t"), cmp.Or(t.Changes.Start, number(0))
	t.Accept(e.Place, e.name, e.trigger)
	if t.err != nil {
		return number(0)
	}
	before := number(0)
	if e.startsTrue {
		before = t.atTime(e.trigger, start, map[string]tree{})
	}
	return t.Accept(e.Place, e.name, apply("ifelse", apply("<", now, start), before, truth(widened(e.trigger))))
}

func isTime(x tree) bool { return x.Kind == expr.Name && x.Name == "t" }

// atTime puts a value in place of t, also within the rules that a formula reads. done has those.
func (t *Translation) atTime(x, time tree, done map[string]tree) tree {
	s := t.byName[x.Name]
	switch {
	case isTime(x):
		return time
	case x.Kind == expr.Call:
		return x.MapArgs(func(arg tree) tree { return t.atTime(arg, time, done) })
	case x.Kind != expr.Name || s == nil || s.rule == nil || Names(s.rule) == nil:
		return x
	case done[x.Name] == nil:
		done[x.Name] = x
		if rule := t.atTime(s.rule, time, done); rule != s.rule {
			done[x.Name] = rule
		}
	}
	return done[x.Name]
}

// widened lets t == c and t <= c hold for a moment after c.
func widened(x tree) tree {
	if x.Kind != expr.Call || len(x.Args) != 2 || isTime(x.Args[0]) == isTime(x.Args[1]) {
		return x.MapArgs(widened)
	}
	now, c, upTo := x.Args[0], x.Args[1], "<="
	if isTime(c) {
		now, c, upTo = c, now, ">="
	}
	stillHolds := apply("<", now, Sum(Sum(c, Product(number(1e-9), apply("abs", c))), Product(number(1e-8), not(c))))
	switch x.Name {
	case upTo:
		return stillHolds
	case "==":
		return Product(apply(">=", now, c), stillHolds)
	}
	return x
}

// isStrict reports whether a trigger is like t > 5, which is still false at that time.
func isStrict(x tree) bool {
	return x.Kind == expr.Call && (x.Name == ">" && isTime(x.Args[0]) || x.Name == "<" && isTime(x.Args[1]))
}
