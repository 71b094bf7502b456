package symbol

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

type declarer struct {
	*Table
	*model.Report
	model *model.Model
}

// Declare gives each name of a model its meaning. pools are the variances of its Gaussian noise.
func Declare(m *model.Model, pools []smc.Pool, r *model.Report) *Table {
	t := &Table{Stated: ode.DynamicsOf(m), Covariates: m.Covariates, Meanings: map[string]Meaning{}, Initial: map[string]*expr.Tree{}, formulas: map[string]*expr.Tree{}}
	d := declarer{t, r, m}
	d.declareDynamics()
	d.declareParameters(model.Shared)
	d.declareInputs()
	t.Shared = len(t.Free)
	d.declareParameters(model.PerGroup)
	t.Estimated = len(t.Free)
	d.checkFormulas()
	d.bindDynamics()
	d.declareVariances(pools)
	d.declareInitial()
	d.declareDerived()
	if !m.IsGrouped() {
		t.Shared = len(t.Free)
	}
	return t
}

// claim gives a name its meaning, and reports whether it was valid and still free.
func (d declarer) claim(at model.Path, name string, meaning Meaning) bool {
	switch taken := d.Meanings[name]; {
	case !d.Check(at, model.CheckName(name)):
	case taken == State && at[0] == "parameters":
		d.Fail(at, "%s is already a state; give its starting value under initial", name)
	case taken != "":
		d.Fail(at, "%s is already %s", name, taken)
	default:
		d.Meanings[name] = meaning
		return true
	}
	return false
}

func (d declarer) declareDynamics() {
	description, seen := d.Stated.Describe(), map[string]bool{}
	for _, name := range slices.Concat(description.States, description.Parameters) {
		if d.Check(model.Path{"model"}, model.CheckName(name)) && seen[name] {
			d.Fail(model.Path{"model"}, "the model uses the name %s twice", name)
		}
		seen[name] = true
	}
	d.States = description.States
	for _, state := range d.States {
		d.Meanings[state] = State
	}
	if e := d.model.Equations; e != nil {
		for _, let := range e.Lets {
			d.Meanings[let.Name], d.formulas[let.Name] = Let, let.Tree
		}
	}
	for _, name := range d.Covariates {
		d.claim(model.Path{"covariates"}, name, Covariate)
	}
}

func (d declarer) declareParameters(level model.Level) {
	section, variables := "parameters", d.model.ParametersAt(level)
	if level == model.PerGroup {
		section = "per_group"
		if len(variables) > 0 && !d.model.IsGrouped() && len(d.model.Groups[0].Data.Times) > 0 {
			d.Fail(model.Path{section}, "the data have no groups; name the column that tells them apart as data.group, or move these to parameters")
		}
	}
	for _, v := range variables {
		switch at := (model.Path{section, v.Name}); {
		case !d.claim(at, v.Name, Parameter):
		case v.Prior != nil:
			d.Free = append(d.Free, Free{Name: v.Name, Prior: v.Prior, At: at})
		case v.Formula == nil && !vec.IsFinite(v.Value):
			d.Fail(at, "%s must be a finite number, not %g", v.Name, v.Value)
			d.Fixed = append(d.Fixed, model.Variable{Name: v.Name, Value: 1})
		case level == model.PerGroup:
			d.Meanings[v.Name], d.formulas[v.Name] = Formula, cmp.Or(v.Formula, expr.Value(v.Value))
			d.Reported = append(d.Reported, model.Formula{Name: v.Name, Tree: d.formulas[v.Name]})
		case v.Formula != nil:
			d.Fail(at, "a formula belongs under model.let or per_group")
			delete(d.Meanings, v.Name)
		default:
			d.Fixed = append(d.Fixed, v)
		}
	}
}

func (d declarer) declareInputs() {
	placeholder := func(name string, linear bool) signal.Input {
		return signal.Input{Input: model.Input{Name: name, Times: []float64{0}, Values: []float64{0}, Linear: linear}}
	}
	for _, given := range d.model.Inputs {
		switch at := (model.Path{"inputs", given.Name}); {
		case !d.claim(at, given.Name, Input):
		case given.First != nil:
			d.Inputs = append(d.Inputs, d.estimateInput(at, given))
		default:
			d.Inputs = append(d.Inputs, placeholder(given.Name, given.Linear))
		}
	}
	for _, name := range d.Covariates {
		d.Inputs = append(d.Inputs, placeholder(name, false))
	}
}

// estimateInput makes an unknown of each of an input's values.
func (d declarer) estimateInput(at model.Path, given model.Input) signal.Input {
	given.Values = make([]float64, len(given.Times))
	err := signal.Check(given)
	switch {
	case len(given.Times) > signal.MostKnots:
		err = fmt.Errorf("an estimated input may have up to %d times, not %d", signal.MostKnots, len(given.Times))
	case len(given.Times) > 1 && given.Next == nil:
		err = errors.New("next is missing: give the prior of each later value, such as normal(previous, 0.1)")
	}
	if !d.Check(at, err) {
		given.Times, given.Values = []float64{-math.MaxFloat64}, []float64{0}
	}
	in := signal.Input{Input: given, Column: len(d.Free)}
	for k, t := range given.Times {
		free := Free{Name: model.Indexed(given.Name, strconv.Itoa(k+1)), Prior: given.First, At: at.To("first")}
		if k > 0 {
			free.Prior, free.At, free.Gap = given.Next, at.To("next"), t-given.Times[k-1]
		}
		d.Free, d.Meanings[free.Name] = append(d.Free, free), Parameter
	}
	return in
}

// checkFormulas replaces each formula under per_group that has a mistake, so that it is reported once.
func (d declarer) checkFormulas() {
	s := d.NewConstantScope()
	for _, f := range d.Reported {
		s.Lookup(f.Name)
		if !d.Check(model.Path{"per_group", f.Name}, s.Err()) {
			d.formulas[f.Name] = expr.Value(0)
		}
	}
}

// bindDynamics checks that each of their parameters is given.
func (d declarer) bindDynamics() {
	d.Dynamics = d.Stated
	var firstUse map[string]model.Path
	if e := d.model.Equations; e != nil {
		d.Dynamics, firstUse = ode.Fix(d.Stated, d.FixedValues()), e.FirstUse
	}
	for _, name := range d.Dynamics.Describe().Parameters {
		if d.Meanings[name] != "" {
			continue
		}
		d.missing = append(d.missing, name)
		// A name that the dynamics do not read is the likely other half of a misspelling.
		spare := slices.DeleteFunc(d.Readable(), func(name string) bool { return d.Drives(name) || d.Meanings[name] == State })
		nearest, isNear := spell.Nearest(name, spare)
		switch {
		case firstUse != nil && isNear:
			d.Fail(firstUse[name], "unknown name %q: it is no parameter, state, input or let%s", name, spell.Hint(name, spare))
		case firstUse != nil:
			d.Fail(firstUse[name], "unknown name %q: it is no parameter, state, input or let%s", name, spell.Hint(name, d.Readable()))
		case isNear:
			d.Fail(model.Path{"parameters"}, "the model needs the parameter %s; give it a value or a prior (is %s a misspelling of it?)", name, nearest)
		default:
			d.Fail(model.Path{"parameters"}, "the model needs the parameter %s; give it a value or a prior", name)
		}
	}
}

func (d declarer) declareVariances(pools []smc.Pool) {
	for _, pool := range pools {
		switch taken := d.Meanings[pool.Name]; {
		case pool.Known != 0:
		case taken != "":
			d.Fail(model.Path{"parameters", pool.Name}, "%s is %s, and also the variance that noise estimates; rename it, or use it in a family such as normal(x, sqrt(%[1]s))", pool.Name, taken)
		default:
			d.Meanings[pool.Name], d.Variances = Variance, append(d.Variances, pool.Name)
		}
	}
}

// declareInitial makes an unknown of each state that starts from a prior, or from nothing at all.
func (d declarer) declareInitial() {
	given := map[string]model.Variable{}
	for _, v := range d.model.Initial {
		at := model.Path{"initial", v.Name}
		if _, twice := given[v.Name]; twice {
			d.Fail(at, "%s is given twice", v.Name)
		}
		d.StateIndex(at, v.Name, d.Report)
		given[v.Name] = v
	}
	for j, state := range d.States {
		v, isGiven := given[state]
		free := Free{Name: "init_" + state, Prior: v.Prior, State: j, At: model.Path{"initial", state}}
		isFree := v.Prior != nil || !isGiven && !d.model.IsReset(state)
		if isFree && d.claim(free.At, free.Name, Parameter) {
			d.Free = append(d.Free, free)
		} else {
			d.Initial[state] = cmp.Or(v.Formula, expr.Value(v.Value))
		}
	}
}

func (d declarer) declareDerived() {
	var derived []model.Formula
	for _, f := range d.model.Derived {
		if d.claim(model.Path{"derived", f.Name}, f.Name, Derived) {
			derived = append(derived, f)
		}
	}
	d.Reported = append(derived, d.Reported...)
}
