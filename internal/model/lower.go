package model

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// never is how a run file spells the time of an event that does not happen in a group.
const never = 1e300

// Lower returns the same model in the terms of a run file, where groups differ only by the numbers
// of their covariates. It has no Varying, no AtByGroup and no Preequilibration:
//
//   - Numbers that differ become the covariate X_value_.
//   - Formulas that differ become one nest of ifelse, in which the covariate X_choice_ selects.
//   - A covariate's values during a pre-equilibration become X_before_, which that event holds.
//   - An event's times become a covariate, which is 1e300 where the event does not happen.
//
// It refuses a formula that has become too long or too deep to export.
func (m *Model) Lower() (*Model, error) {
	l := newLowering(m)
	for _, v := range m.Varying {
		switch {
		case v.Values == nil:
			l.lowerTimes(&l.Events[slices.IndexFunc(l.Events, func(e Event) bool { return e.Name == v.Name })])
		case v.Stem == "":
			l.addCovariate(v)
		default:
			l.selections[v.Name] = l.selection(v)
		}
	}
	for i := range l.Events {
		l.lowerTimes(&l.Events[i])
	}
	for i := range l.Events {
		l.lowerEvent(Path{"events", strconv.Itoa(i)}, &l.Events[i])
	}
	for i, v := range l.Initial {
		l.Initial[i].Formula = l.substitute(Path{"initial", v.Name}, v.Formula)
	}
	for i, o := range l.Observations {
		if call := l.substitute(Path{"observe", o.Series}, o.call); call != o.call {
			l.Observations[i], _ = NewObservation(o.Series, call) // Its calls have been checked before.
		}
	}
	l.lowerEquations()
	if l.Failed() {
		return nil, l.Err()
	}
	return l.Model, nil
}

// A lowering changes its own copy of a model.
type lowering struct {
	*Model
	Report
	// taken has every name in use, and selections the formula that replaces each Varying with a stem.
	taken      map[string]bool
	selections map[string]*expr.Tree
	// held gives each covariate that differs in a pre-equilibration its value there.
	held []Formula
}

func newLowering(m *Model) *lowering {
	own := *m
	own.Varying = nil
	own.Covariates = slices.Clone(m.Covariates)
	own.Initial = slices.Clone(m.Initial)
	own.Events = slices.Clone(m.Events)
	own.Observations = slices.Clone(m.Observations)
	own.Groups = slices.Clone(m.Groups)
	for g := range own.Groups {
		own.Groups[g].Covariates = slices.Clone(m.Groups[g].Covariates)
	}
	l := &lowering{Model: &own, taken: map[string]bool{}, selections: map[string]*expr.Tree{}}
	for name := range m.definitions(0, false) {
		l.taken[name] = true
	}
	for _, v := range slices.Concat(m.Parameters, m.Initial) {
		l.taken[v.Name] = true
	}
	for _, in := range m.Inputs {
		l.taken[in.Name] = true
	}
	for _, o := range m.Observations {
		l.taken[o.Series] = true
	}
	return l
}

// fresh adds underscores to a name until it is one of its own.
func (l *lowering) fresh(name string) string {
	for l.taken[name] {
		name += "_"
	}
	l.taken[name] = true
	return name
}

// selection returns one formula that has each group's value. All the numbers count as one choice,
// which reads them from a covariate.
func (l *lowering) selection(v Varying) *expr.Tree {
	var choices, numbers []*expr.Tree
	for _, tree := range v.Distinct() {
		if isNumber(tree) {
			numbers = append(numbers, tree)
		} else {
			choices = append(choices, tree)
		}
	}
	if len(numbers) > 1 {
		numbers[0] = l.addCovariate(v.mapped(l.fresh(v.Stem+"_value_"), func(tree *expr.Tree) *expr.Tree {
			if isNumber(tree) {
				return tree
			}
			return nil
		}))
	}
	if len(numbers) > 0 {
		choices = slices.Insert(choices, 0, numbers[0])
	}
	if len(choices) == 1 {
		return choices[0]
	}
	// The numbers are missing from this map, and so get the index 0.
	indices := map[string]float64{}
	for i, tree := range choices {
		indices[tree.String()] = float64(i)
	}
	index := l.addCovariate(v.mapped(l.fresh(v.Stem+"_choice_"), func(tree *expr.Tree) *expr.Tree { return expr.Value(indices[tree.String()]) }))
	return bisect(index, choices, 0)
}

// bisect returns a balanced nest of ifelse that gives the choice at an index, counted from first.
func bisect(index *expr.Tree, choices []*expr.Tree, first int) *expr.Tree {
	half := len(choices) / 2
	if half == 0 {
		return choices[0]
	}
	inFirstHalf := expr.Apply("<", index, expr.Value(float64(first+half)))
	return expr.Apply("ifelse", inFirstHalf, bisect(index, choices[:half], first), bisect(index, choices[half:], first+half))
}

// addCovariate takes numbers, and returns the tree that reads them. A group to which the value
// does not matter gets that of another.
func (l *lowering) addCovariate(v Varying) *expr.Tree {
	spare := v.Distinct()[0]
	var during, before []float64
	for g := range l.Groups {
		during = append(during, cmp.Or(v.in(g, false), spare).Value)
		before = append(before, cmp.Or(v.in(g, true), spare).Value)
	}
	add := func(name string, values []float64) {
		l.Covariates = append(l.Covariates, name)
		for g, x := range values {
			l.Groups[g].Covariates = append(l.Groups[g].Covariates, x)
		}
	}
	add(v.Name, during)
	if !slices.Equal(during, before) {
		name := l.fresh(strings.TrimSuffix(v.Name, "_") + "_before_")
		add(name, before)
		l.held = append(l.held, Formula{v.Name, expr.Named(name)})
	}
	return expr.Named(v.Name)
}

// lowerTimes makes a covariate of each group's first time, another of its second, and so on.
func (l *lowering) lowerTimes(e *Event) {
	most := 0
	for _, times := range e.AtByGroup {
		most = max(most, len(times))
	}
	for k := range most {
		v := Varying{Stem: cmp.Or(e.Name, "event")}
		for _, group := range l.Groups {
			time := never
			if times := e.AtByGroup[group.Label]; k < len(times) {
				time = times[k]
			}
			v.Values = append(v.Values, expr.Value(time))
		}
		if time := l.selection(v); time.Kind == expr.Number {
			e.At = append(slices.Clip(e.At), time.Value)
		} else {
			e.AtExpressions = append(slices.Clip(e.AtExpressions), time)
		}
	}
	e.Name, e.AtByGroup = "", nil
}

func (l *lowering) lowerEvent(at Path, e *Event) {
	e.When = l.substitute(at.To("when"), e.When)
	e.Over = l.substitute(at.To("over"), e.Over)
	e.Add = l.substituteAll(at.To("add"), e.Add)
	e.Set = l.substituteAll(at.To("set"), e.Set)
	if e.Equilibrate != nil && e.Equilibrate.Preequilibration {
		e.Equilibrate = &Equilibrium{Held: slices.Concat(l.held, e.Equilibrate.Held)}
	}
}

func (l *lowering) lowerEquations() {
	e := l.Equations
	if e == nil || len(l.selections) == 0 {
		return
	}
	derivatives := l.substituteAll(Path{"model", "equations"}, e.Derivatives)
	lets := l.substituteAll(Path{"model", "let"}, e.Lets)
	rates := l.substituteAll(Path{"model", "reactions"}, e.Rates())
	diffusion := l.substituteAll(Path{"model", "diffusion"}, e.Diffusion)
	var err error
	if l.Equations, err = NewEquations(derivatives, lets, rates, diffusion); err != nil {
		l.Mistakes = append(l.Mistakes, err)
	}
}

func (l *lowering) substituteAll(at Path, formulas []Formula) (substituted []Formula) {
	for _, f := range formulas {
		substituted = append(substituted, Formula{f.Name, l.substitute(at.To(f.Name), f.Tree)})
	}
	return substituted
}

// substitute writes the selections into a tree, which may be nil.
func (l *lowering) substitute(at Path, tree *expr.Tree) *expr.Tree {
	var replace func(*expr.Tree) *expr.Tree
	replace = func(t *expr.Tree) *expr.Tree {
		if t.Kind == expr.Name {
			return cmp.Or(l.selections[t.Name], t)
		}
		return t.MapArgs(replace)
	}
	if tree == nil {
		return nil
	}
	replaced := replace(tree)
	if replaced == tree {
		return tree
	}
	if canonical, err := replaced.Canonical(); l.Check(at, err) {
		return canonical
	}
	return tree
}
