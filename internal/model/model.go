package model

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/smc"
)

// MostGroups is the limit on a model's groups.
const MostGroups = 10_000

// A Model is a dynamical system, what is believed about it and what was seen.
type Model struct {
	// The dynamics are Equations, or else an External model whose formulas are hidden, such as a plugin.
	Equations *Equations
	External  smc.Model
	// Noise and Integrator are nil where the defaults serve.
	Noise      smc.GammaUpdater
	Integrator smc.Integrator

	Parameters []Variable
	// Initial gives states at the start, each by a prior or a formula.
	Initial []Variable
	// Covariates are the names of which each group gives a value.
	Covariates []string
	// Varying has the values and formulas by which experimental conditions differ. See [Model.Lower].
	Varying []Varying
	Inputs  []Input

	// Equilibrate, if set, runs the states to a steady state before the start.
	Equilibrate *Equilibrium
	Events      []Event
	Routes      []Route
	// Windows are the states that count from one row to the next. One with a Series starts again
	// only after the rows in which that has a value.
	Windows []smc.Window
	// Relaxation gives variances by state. A formula with no name serves all states.
	Relaxation []Formula

	// Observations is empty if each series that is named like a state observes that state.
	Observations []Observation
	Derived      []Formula

	// Groups has at least one entry. The only one of a model without groups has no label.
	Groups []Group
	// T0 is the start that was stated for all groups, unless T0Assumed says that nobody chose one.
	T0        float64
	T0Assumed bool
}

// A Level says how many values a variable takes. A variable may read those of its own level and
// of the levels before it.
type Level int

const (
	// Shared is one value for all groups.
	Shared Level = iota
	// PerGroup is one value for each group.
	PerGroup
)

// A Variable is estimated if it has a Prior, computed if it has a Formula, and otherwise fixed at Value.
type Variable struct {
	Name    string
	Level   Level
	Prior   *Prior
	Formula *expr.Tree
	Value   float64
}

// A Formula is an expression with a name.
type Formula struct {
	Name string
	Tree *expr.Tree
}

// An Input is a function of time. The fields are those of [smc.Input].
type Input struct {
	Name                 string
	Times, Values, ByRow []float64
	Linear               bool
	// First and Next are the priors of an estimated input's values, and nil for a known one.
	First, Next *Prior
}

// A Group is one unit of data: an experiment or a subject.
type Group struct {
	Label string
	T0    float64
	Data  smc.Data
	// Covariates has a value for each of the model's.
	Covariates []float64
	// Inputs replace the model's of the same name.
	Inputs []Input
	Doses  []smc.Dose
}

// IsGrouped reports whether the data are divided into labelled groups.
func (m *Model) IsGrouped() bool { return m.Groups[0].Label != "" }

// HasDynamics is false only while a reader goes on after a mistake in them.
func (m *Model) HasDynamics() bool { return m.Equations != nil || m.External != nil }

// Describe names the states, and the parameters that the dynamics read.
func (m *Model) Describe() smc.Description {
	if m.Equations != nil {
		return smc.Description{States: m.Equations.States, Parameters: m.Equations.Parameters}
	}
	return m.External.Describe()
}

// ParametersAt returns the parameters of one level.
func (m *Model) ParametersAt(level Level) []Variable {
	return slices.DeleteFunc(slices.Clone(m.Parameters), func(v Variable) bool { return v.Level != level })
}

// InitialOf returns what is given of a state's initial value, or nil.
func (m *Model) InitialOf(state string) *Variable {
	if i := slices.IndexFunc(m.Initial, func(v Variable) bool { return v.Name == state }); i >= 0 {
		return &m.Initial[i]
	}
	return nil
}

// IsReset reports whether a state is one of the Windows.
func (m *Model) IsReset(state string) bool {
	return slices.ContainsFunc(m.Windows, func(w smc.Window) bool { return w.State == state })
}

// IsCensored reports whether a series has a censored cell in some group.
func (m *Model) IsCensored(series string) bool {
	for _, group := range m.Groups {
		for _, s := range group.Data.Series {
			if s.Name == series && slices.ContainsFunc(s.Censored, func(side int8) bool { return side != 0 }) {
				return true
			}
		}
	}
	return false
}
