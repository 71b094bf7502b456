package model

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// An Event changes states at given times, or when a condition turns true. The fields are those of
// [smc.Event], and a tree is nil where that has no text.
type Event struct {
	// Name is empty unless the event is listed in Model.Varying.
	Name          string
	At            []float64
	AtExpressions []*expr.Tree
	// AtByGroup has further times for some groups, by label. The event need not happen in the others.
	AtByGroup                map[string][]float64
	When, Over               *expr.Tree
	Add, Set                 []Formula
	ObservedAfter, MayPileUp bool
	Equilibrate              *Equilibrium
}

// An Equilibrium is a steady state that is reached with some inputs or parameters held at other values.
type Equilibrium struct {
	Held []Formula
	// Preequilibration also holds each of Model.Varying at its value Before.
	Preequilibration bool
}

// A Route is a way for doses into a state. The fields are those of [smc.Route], and each tree may be nil.
type Route struct {
	Name, State                   string
	Lag, Fraction, Duration, Rate *expr.Tree
}

// Formulas returns those that the route has, each named by its run-file key.
func (r Route) Formulas() []Formula {
	all := []Formula{{"lag", r.Lag}, {"fraction", r.Fraction}, {"duration", r.Duration}, {"rate", r.Rate}}
	return slices.DeleteFunc(all, func(f Formula) bool { return f.Tree == nil })
}
