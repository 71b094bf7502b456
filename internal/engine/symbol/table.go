package symbol

import (
	"maps"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// The names that lowered expressions read besides the user's: a dose's amount and the time that
// its infusion takes, and the first observation of a state.
const (
	DoseAmount       = "dose_amount_"
	DoseLength       = "dose_length_"
	FirstObservation = "first_observation_"
)

// A Meaning is the kind of thing that a name stands for, worded for a message.
type Meaning string

// The meanings. That of a name which stands for nothing is empty.
const (
	State     Meaning = "a state"
	Let       Meaning = "defined under let"
	Parameter Meaning = "a parameter"
	Formula   Meaning = "a formula under per_group"
	Covariate Meaning = "a covariate"
	Input     Meaning = "an input"
	Variance  Meaning = "the noise variance"
	Derived   Meaning = "a derived quantity"
)

// A Table has the names of a model.
type Table struct {
	States []string
	// Free lists the unknowns of one group. The first Estimated are parameters, which make up θ,
	// and the rest are initial states. The first Shared are common to all groups.
	Free              []Free
	Estimated, Shared int
	// Fixed has the parameters that are numbers.
	Fixed []model.Variable
	// Inputs has their kinds, and the times of the estimated ones. Each group has its own values.
	Inputs     signal.Inputs
	Covariates []string
	// Initial has the expression of each state that is not free.
	Initial map[string]*expr.Tree
	// Variances names those of the noise that are estimated.
	Variances []string
	// Reported has the derived quantities, and then the formulas under per_group.
	Reported []model.Formula
	Meanings map[string]Meaning

	// Dynamics is the model's, with the fixed parameters folded into equations. Stated still takes those.
	Dynamics, Stated smc.Model

	// formulas are the lets and those under per_group.
	formulas map[string]*expr.Tree
	// missing lists the parameters of the dynamics that nothing gives.
	missing []string
}

// A Free is an unknown.
type Free struct {
	Name string
	// Prior is nil for an initial state with the default prior, N(first observation, c·σ²).
	Prior *model.Prior
	// State is the state that an initial value belongs to.
	State int
	// Gap is the time since an estimated input's previous value, which is the unknown before this
	// one. It is zero for any other.
	Gap float64
	At  model.Path
}

// IsDefault reports an initial state with the default prior.
func (f Free) IsDefault() bool { return f.Prior == nil }

// IsCentred reports an initial state whose prior is centred on the first observation of it.
func (f Free) IsCentred() bool {
	return f.IsDefault() || slices.ContainsFunc(f.Prior.Args, func(arg *expr.Tree) bool { return slices.Contains(arg.Names(), FirstObservation) })
}

// Fixed returns the prior if it reads no names, and otherwise nil.
func (f Free) Fixed() *smc.Prior {
	if f.IsDefault() {
		return nil
	}
	return f.Prior.Fixed
}

// FreeNames lists the names of Free.
func (t *Table) FreeNames() []string {
	names := make([]string, len(t.Free))
	for k, f := range t.Free {
		names[k] = f.Name
	}
	return names
}

// FixedValues returns Fixed by name.
func (t *Table) FixedValues() map[string]float64 {
	values := map[string]float64{}
	for _, v := range t.Fixed {
		values[v.Name] = v.Value
	}
	return values
}

// Own is the number of unknowns that each group has to itself.
func (t *Table) Own() int { return len(t.Free) - t.Shared }

// Readable lists the names that an expression along a path can read.
func (t *Table) Readable() []string {
	return slices.Concat(t.FreeNames()[:t.Estimated], slices.Sorted(maps.Keys(t.FixedValues())), t.States, slices.Sorted(maps.Keys(t.formulas)), t.Inputs.Names())
}

// Drives reports whether the dynamics read a name.
func (t *Table) Drives(name string) bool {
	return slices.Contains(t.Stated.Describe().Parameters, name)
}

// StepsItself reports dynamics that are an [smc.Stepper].
func (t *Table) StepsItself() bool {
	_, steps := t.Dynamics.(smc.Stepper)
	return steps
}

// NeedsDerivative words the refusal of something to a model that steps itself.
func NeedsDerivative(what string) string {
	return "the model steps itself, all particles together, so it cannot have " + what + "; give its derivative, or put that inside it"
}

// StateIndex finds a state, or reports that there is none of that name and returns −1.
func (t *Table) StateIndex(at model.Path, name string, r *model.Report) int {
	j := slices.Index(t.States, name)
	if j < 0 {
		r.Fail(at, "the model has no state %q%s", name, spell.Hint(name, t.States))
	}
	return j
}
