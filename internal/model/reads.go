package model

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/smc"
)

// Reads returns, in the model's order, the parameters on which a group's solution or likelihood
// may depend, directly or through the priors of others.
//
// It counts all the dynamics and initial values, the events and doses up to the group's last row,
// and the observations of which the group has cells. Of an ifelse that the group's covariates
// decide it counts one branch, so a model and its lowered form give the same answer.
func (m *Model) Reads(group int) (parameters []string) {
	g, found := m.Groups[group], map[string]bool{}
	end := slices.Max(append([]float64{g.T0}, g.Data.Times...))
	s := m.newScope(group, false, found)
	events := slices.DeleteFunc(slices.Clone(m.Events), func(e Event) bool { return !s.happens(e, g.Label, end) })
	s.readPath(events)
	s.readEquilibration(group, m.Equilibrate, nil)
	for _, e := range events {
		s.readEquilibration(group, e.Equilibrate, events)
	}
	for _, dose := range g.Doses {
		if dose.Amount != 0 && dose.Time <= end {
			s.readDose(dose)
		}
	}
	for _, o := range m.Observations {
		if g.HasCells(o.Series) {
			s.read(o.Args...)
		}
	}
	for _, v := range m.Parameters {
		if found[v.Name] {
			parameters = append(parameters, v.Name)
		}
	}
	return parameters
}

// HasCells reports whether the group has any value of a series.
func (g Group) HasCells(series string) bool {
	return slices.ContainsFunc(g.Data.Series, func(s smc.Series) bool {
		return s.Name == series && slices.ContainsFunc(s.Values, func(x float64) bool { return !math.IsNaN(x) })
	})
}

// definitions has the formula of each name that has one in a group. A covariate's is its number.
func (m *Model) definitions(group int, preequilibration bool) map[string]*expr.Tree {
	trees := map[string]*expr.Tree{}
	if m.Equations != nil {
		trees = ByName(m.Equations.Lets)
	}
	for _, v := range m.Parameters {
		if v.Formula != nil {
			trees[v.Name] = v.Formula
		}
	}
	for i, name := range m.Covariates {
		trees[name] = expr.Value(m.Groups[group].Covariates[i])
	}
	for _, v := range m.Varying {
		if v.Values != nil {
			trees[v.Name] = v.in(group, preequilibration)
		}
	}
	return trees
}

// A scope follows names through their meanings in one group.
type scope struct {
	model       *Model
	definitions map[string]*expr.Tree
	priors      map[string][]*Prior
	// constants remembers the value of each name, which is NaN unless the covariates fix it.
	constants map[string]float64
	// followed has the names that this scope has read, and found those that any of the group's has.
	followed, found map[string]bool
}

func (m *Model) newScope(group int, preequilibration bool, found map[string]bool) *scope {
	s := &scope{
		model: m, definitions: m.definitions(group, preequilibration), priors: map[string][]*Prior{},
		constants: map[string]float64{}, followed: map[string]bool{}, found: found,
	}
	for _, v := range m.Parameters {
		s.priors[v.Name] = []*Prior{v.Prior}
	}
	for _, in := range m.Inputs {
		s.priors[in.Name] = []*Prior{in.First, in.Next}
	}
	return s
}

// constant returns the value of a tree if the covariates fix it, and otherwise NaN.
func (s *scope) constant(tree *expr.Tree) float64 {
	if branch := s.decided(tree); branch != nil {
		return s.constant(branch)
	}
	isFixed := true
	x := tree.Eval(func(name string) float64 {
		if _, known := s.constants[name]; !known {
			s.constants[name] = math.NaN() // This also ends a circle of definitions.
			if definition := s.definitions[name]; definition != nil {
				s.constants[name] = s.constant(definition)
			}
		}
		isFixed = isFixed && !math.IsNaN(s.constants[name])
		return s.constants[name]
	})
	if !isFixed {
		return math.NaN()
	}
	return x
}

// decided returns the branch that an ifelse takes, if the covariates decide it, and otherwise nil.
func (s *scope) decided(tree *expr.Tree) *expr.Tree {
	if tree.Kind != expr.Call || tree.Name != "ifelse" {
		return nil
	}
	switch condition := s.constant(tree.Args[0]); {
	case math.IsNaN(condition):
		return nil
	case condition != 0:
		return tree.Args[1]
	}
	return tree.Args[2]
}

// happens reports whether an event may happen in a group by some time.
func (s *scope) happens(e Event, label string, end float64) bool {
	times := slices.Concat(e.At, e.AtByGroup[label])
	for _, time := range e.AtExpressions {
		times = append(times, s.constant(time))
	}
	return e.When != nil || slices.ContainsFunc(times, func(t float64) bool { return t <= end || math.IsNaN(t) })
}

// read follows the names in some trees, any of which may be nil.
func (s *scope) read(trees ...*expr.Tree) {
	for _, tree := range trees {
		if tree == nil {
			continue
		}
		switch branch := s.decided(tree); {
		case branch != nil:
			s.read(branch)
		case tree.Kind != expr.Name:
			s.read(tree.Args...)
		case !s.followed[tree.Name]:
			s.followed[tree.Name], s.found[tree.Name] = true, true
			s.read(s.definitions[tree.Name])
			s.readPriors(s.priors[tree.Name]...)
		}
	}
}

func (s *scope) readAll(formulas ...[]Formula) {
	for _, f := range slices.Concat(formulas...) {
		s.read(f.Tree)
	}
}

func (s *scope) readPriors(priors ...*Prior) {
	for _, prior := range priors {
		if prior != nil {
			s.read(prior.Args...)
			s.read(prior.Lower, prior.Upper)
		}
	}
}

// readPath reads all that moves the states, but for doses.
func (s *scope) readPath(events []Event) {
	m := s.model
	if e := m.Equations; e != nil {
		s.readAll(e.Derivatives, e.Rates(), e.Diffusion)
	} else {
		for _, name := range m.Describe().Parameters {
			s.read(expr.Named(name))
		}
	}
	for _, v := range m.Initial {
		s.read(v.Formula)
		s.readPriors(v.Prior)
	}
	s.readAll(m.Relaxation)
	for _, e := range events {
		s.read(e.AtExpressions...)
		s.read(e.When, e.Over)
		s.readAll(e.Add, e.Set)
	}
}

// readEquilibration reads the path once more, since what is held may decide an ifelse the other way.
func (s *scope) readEquilibration(group int, e *Equilibrium, events []Event) {
	if e == nil {
		return
	}
	s.readAll(e.Held)
	held := s.model.newScope(group, e.Preequilibration, s.found)
	for _, f := range e.Held {
		// The clock runs on from the time that is held.
		if f.Name != "t" {
			held.definitions[f.Name] = expr.Value(s.constant(f.Tree))
		}
	}
	held.readPath(slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.When == nil }))
}

func (s *scope) readDose(dose smc.Dose) {
	route := s.model.Routes[dose.Route]
	s.read(route.Lag, route.Fraction)
	switch dose.Rate {
	case smc.DurationOfRoute:
		s.read(route.Duration)
	case smc.RateOfRoute:
		s.read(route.Rate)
	}
}
