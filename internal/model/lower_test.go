package model

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// conditioned has five groups, of which a and b have a pre-equilibration.
func conditioned() *Model {
	return &Model{
		Equations:  must(NewEquations(formulas("x", "u - k*x"), nil, nil, nil)),
		Parameters: []Variable{{Name: "p"}, {Name: "q"}, {Name: "u_value_"}},
		Initial:    []Variable{{Name: "x", Formula: parse("2*u")}},
		Varying: []Varying{
			{Name: "k", Values: trees("1", "2", "2", "", "3"), Before: trees("5", "", "", "", "")},
			{Name: "u", Stem: "u", Values: trees("7", "p", "8", "p*q", ""), Before: trees("q", "9", "", "", "")},
		},
		Events: []Event{
			{Name: "rest", AtByGroup: map[string][]float64{"a": {0}, "b": {0}}, Equilibrate: &Equilibrium{Preequilibration: true}},
			{AtByGroup: map[string][]float64{"a": {1, 4}, "b": {1}, "c": {1}, "d": {1}, "e": {1}}, Set: formulas("x", "u")},
		},
		Observations: []Observation{must(NewObservation("y", parse("normal(x, u)")))},
		Groups:       []Group{{Label: "a"}, {Label: "b"}, {Label: "c"}, {Label: "d"}, {Label: "e"}},
	}
}

// valueIn evaluates a tree in a group, with p = 10 and q = 100, while some names are held.
func valueIn(m *Model, group int, held []Formula, tree *expr.Tree) float64 {
	return tree.Eval(func(name string) float64 {
		if formula := ByName(held)[name]; formula != nil {
			return valueIn(m, group, nil, formula)
		}
		if i := slices.Index(m.Covariates, name); i >= 0 {
			return m.Groups[group].Covariates[i]
		}
		return map[string]float64{"p": 10, "q": 100, "x": 0.5}[name]
	})
}

func TestLoweringKeepsEachGroupsValues(t *testing.T) {
	m := conditioned()
	low := must(m.Lower())
	equal(t, low.Covariates, "[k k_before_ u_value__ u_value__before_ u_choice_ u_choice_before_ rest_value_ event_value_]")
	in := func(held []Formula, tree *expr.Tree, groups int) (values []float64) {
		for g := range groups {
			values = append(values, valueIn(low, g, held, tree))
		}
		return values
	}
	slope, held := low.Equations.Derivatives[0].Tree, low.Events[0].Equilibrate.Held
	equal(t, in(nil, slope, 3), "[6.5 9 7]")
	equal(t, in(held, slope, 2), "[97.5 8]")
	equal(t, in(nil, low.Initial[0].Formula, 4), "[14 20 16 2000]")
	equal(t, in(nil, low.Observations[0].Args[1], 4), "[7 10 8 1000]")
	equal(t, in(nil, low.Events[1].Set[0].Tree, 4), "[7 10 8 1000]")
	equal(t, in(nil, low.Events[0].AtExpressions[0], 3), "[0 0 1e+300]")
	equal(t, []any{low.Events[1].At, in(nil, low.Events[1].AtExpressions[0], 2)}, "[[1] [4 1e+300]]")

	if low.Varying != nil || low.Events[0].AtByGroup != nil || low.Events[0].Equilibrate.Preequilibration {
		t.Errorf("conditions are left in %+v", low)
	}
	if !reflect.DeepEqual(m, conditioned()) {
		t.Error("lowering changed the model that it was given")
	}
}

func TestLoweringRefusesWhatCannotBeExported(t *testing.T) {
	m := conditioned()
	long := strings.Repeat("+ p ", expr.MaxLength/6)
	m.Varying[1].Values = trees("p"+long, "q"+long, "1", "1", "1")
	_, err := m.Lower()
	wantError(t, err, "initial.x: written out, the formula is longer than the limit")
}
