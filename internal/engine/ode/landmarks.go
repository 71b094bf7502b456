package ode

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// decayLevels are values of a in e^a. A product such as tⁿ·e^(−t) peaks near one of them.
var decayLevels = []float64{0, -1, -4, -16, -64}

// landmarks returns the times near which a term of time alone may have a narrow peak.
//
// Error control misses a pulse that falls between a step's stages, but not one that
// rises to the end of the step. So solvers stop where the parts that pulses are made
// of do their work: a square or a power at zero, a sigmoid at its middle, an exponent
// at its top or on its way down, and a wave under one of these at each quarter turn.
func landmarks(formulas []*graph.Node, t *graph.Node, ofTime func(*graph.Node) bool) (marks []Mark) {
	add := func(m Mark) {
		if ofTime(m.Node) && !slices.Contains(marks, m) {
			marks = append(marks, m)
		}
	}
	addTop := func(a *graph.Node) {
		rate, _ := slope(a, t)
		add(Mark{Node: rate})
	}
	// sharpened are the operands of all that can make a term narrower.
	var sharpened, decays []*graph.Node
	for _, n := range graph.Sorted(formulas, nil) {
		if !ofTime(n) || n == t {
			continue
		}
		a, b := n.Args[0], n.Args[len(n.Args)-1]
		switch {
		case n.Applies(vec.Tanh), n.Applies(vec.Atan):
			// Error estimates are unreliable on a step that takes in a whole shoulder.
			for _, level := range []float64{-2, 0, 2} {
				add(Mark{Node: a.Plus(level)})
			}
		case n.Applies(vec.Mul) && a == b, n.Applies(vec.Pow) && !ofTime(b):
			add(Mark{Node: a})
		case n.Applies(vec.Exp), n.Applies(vec.Pow):
			if n.Applies(vec.Pow) {
				a = a.Log().Mul(b)
			}
			if _, straight := slope(a, t); straight {
				decays = append(decays, a)
			}
			addTop(a)
		case n.Applies(vec.Div) && ofTime(b):
			a = b
			if b.Applies(vec.Add) && ofTime(b.Args[0]) != ofTime(b.Args[1]) {
				add(Mark{Node: middle(b.Args[0], b.Args[1])})
			} else {
				addTop(b)
			}
		default:
			continue
		}
		sharpened = append(sharpened, a)
	}
	graph.Walk(sharpened, func(n *graph.Node) bool {
		if n.Applies(vec.Sin) || n.Applies(vec.Cos) {
			add(Mark{n.Args[0].Times(2 / math.Pi), true})
		}
		return true
	})
	// One exponential alone is monotone.
	if len(decays) > 0 && usesOfTime(formulas, t, ofTime) > 1 {
		for _, a := range decays {
			for _, level := range decayLevels {
				add(Mark{Node: a.Plus(-level)})
			}
		}
	}
	return slices.DeleteFunc(marks, func(m Mark) bool { return m.Applies(vec.Sin) || m.Applies(vec.Cos) })
}

// middle is zero where the two terms of a denominator are equal, as at the middle of
// a logistic or a Hill curve.
func middle(a, b *graph.Node) *graph.Node {
	if a.Applies(vec.Exp) && b.Is(1) {
		return a.Args[0]
	}
	if b.Applies(vec.Exp) && a.Is(1) {
		return b.Args[0]
	}
	return a.Sub(b)
}

// usesOfTime counts the places at which a straight line in t enters anything else.
func usesOfTime(formulas []*graph.Node, t *graph.Node, ofTime func(*graph.Node) bool) (uses int) {
	graph.Walk(formulas, func(n *graph.Node) bool {
		if ofTime(n) {
			if _, straight := slope(n, t); straight {
				uses++
				return false
			}
		}
		return true
	})
	return uses
}
