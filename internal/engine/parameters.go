package engine

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// dynamics is the model as solvers see it.
type dynamics struct {
	model smc.Model
	// sources says where each of the model's parameters comes from, and ramps
	// lists those that are linear inputs.
	sources []source
	ramps   []int
	// missing lists those that have no source.
	missing []string
	// compute gives those that are formulas under per_group, which computed names.
	computed []string
	compute  *formula
}

// A source is a free parameter, an input, one of those computed, or else a value. An
// index is −1 if not.
type source struct {
	free, input, formula int
	value                float64
}

func (p *Plan) readModel() {
	d := p.Problem.Model.Describe()
	if p.States = d.States; len(d.States) == 0 {
		p.fault(path("model"), "the model has no states")
	}
	seen := map[string]bool{}
	for _, name := range slices.Concat(d.States, d.Parameters) {
		if err := model.CheckName(name); err != nil {
			p.fault(path("model"), "%v", err)
		} else if seen[name] {
			p.fault(path("model"), "the model uses the name %s twice", name)
		}
		seen[name] = true
	}
	if e, ok := p.Problem.Model.(*ode.Equations); ok {
		p.lets = model.ByName(e.Source.Lets)
	}
	if t0 := p.Problem.T0; t0-t0 != 0 {
		p.fault(path("t0"), "t0 must be a finite number")
	}
}

// meaning says what a name already stands for, if anything.
func (p *Plan) meaning(name string) string {
	_, fixed := p.fixed[name]
	switch {
	case slices.Contains(p.States, name):
		return "a state"
	case p.lets[name] != nil:
		return "defined under let"
	case fixed || slices.Contains(p.freeNames(), name):
		return "a parameter"
	case p.formulas[name] != nil:
		return "a formula under per_group"
	case slices.Contains(p.Problem.Covariates, name):
		return "a covariate"
	case p.inputIndex(name) >= 0:
		return "an input"
	case slices.Contains(p.varianceNames(), name):
		return "the noise variance"
	case slices.Contains(p.derived, name):
		return "a derived quantity"
	}
	return ""
}

// claim reports whether a name is valid and still free.
func (p *Plan) claim(at []string, name string) bool {
	if err := model.CheckName(name); err != nil {
		p.fault(at, "%v", err)
		return false
	}
	meaning := p.meaning(name)
	if meaning == "a state" && at[0] == "parameters" {
		meaning += "; give its starting value under initial"
	}
	if meaning != "" {
		p.fault(at, "%s is already %s", name, meaning)
	}
	return meaning == ""
}

func (p *Plan) readParameters() {
	p.fixed = map[string]float64{}
	for _, parameter := range p.Problem.Parameters {
		switch at := path("parameters", parameter.Name); {
		case !p.claim(at, parameter.Name):
		case parameter.Prior != nil || parameter.Law != "":
			p.Free = append(p.Free, p.newFree(at, parameter.Name, parameter.Prior, parameter.Law))
		case parameter.Expression != "":
			p.fault(at, "a formula belongs under model.let or per_group")
		default:
			if math.IsNaN(parameter.Value) || math.IsInf(parameter.Value, 0) {
				p.fault(at, "%s must be a finite number, not %g", parameter.Name, parameter.Value)
			}
			p.fixed[parameter.Name] = parameter.Value
		}
	}
	p.Estimated = len(p.Free)
}

// readPerGroup follows the shared parameters with each group's own.
func (p *Plan) readPerGroup() {
	p.Shared, p.formulas = len(p.Free), map[string]*expr.Tree{}
	if len(p.Problem.Groups) == 0 && len(p.Problem.PerGroup) > 0 && len(p.Problem.Data.Times) > 0 {
		p.fault(path("per_group"), "the data have no groups; name the column that tells them apart as data.group, or move these to parameters")
	}
	for _, parameter := range p.Problem.PerGroup {
		switch at := path("per_group", parameter.Name); {
		case !p.claim(at, parameter.Name):
		case parameter.Prior != nil || parameter.Law != "":
			p.Free = append(p.Free, p.newFree(at, parameter.Name, parameter.Prior, parameter.Law))
		default:
			text := cmp.Or(parameter.Expression, strconv.FormatFloat(parameter.Value, 'g', -1, 64))
			p.formulas[parameter.Name] = cmp.Or(p.parse(at, text, expr.ParseChecked), &expr.Tree{})
		}
	}
	p.Estimated = len(p.Free)
	s := p.freshConstantScope()
	for _, parameter := range p.Problem.PerGroup {
		if p.formulas[parameter.Name] != nil {
			s.Lookup(parameter.Name)
			if err := s.Err(); err != nil {
				p.fault(path("per_group", parameter.Name), "%v", err)
				p.formulas[parameter.Name] = &expr.Tree{}
			}
		}
	}
}

// names lists what an expression along a path can read.
func (p *Plan) names() []string {
	names := slices.Concat(p.freeNames()[:p.Estimated], slices.Sorted(maps.Keys(p.fixed)), p.States, slices.Sorted(maps.Keys(p.lets)), slices.Sorted(maps.Keys(p.formulas)))
	for _, input := range p.inputs {
		names = append(names, input.Name)
	}
	return names
}

// bindModel finds a source for each of the model's parameters. Equations get the
// fixed ones folded in.
func (p *Plan) bindModel() {
	p.model = p.Problem.Model
	needed := p.model.Describe().Parameters
	for _, name := range needed {
		p.used[name], p.onPath[name] = true, true
	}
	equations, typed := p.model.(*ode.Equations)
	if typed {
		p.model = ode.Fix(p.model, p.fixed)
	}
	for j, name := range p.model.Describe().Parameters {
		value, fixed := p.fixed[name]
		s := source{free: slices.Index(p.freeNames(), name), input: p.inputIndex(name), formula: -1, value: value}
		p.sources = append(p.sources, s)
		switch {
		case s.input >= 0 && p.inputs[s.input].Linear:
			p.ramps = append(p.ramps, j)
		case fixed || s.free >= 0 || s.input >= 0:
		case p.formulas[name] != nil:
			p.sources[j].formula, p.computed = len(p.computed), append(p.computed, name)
		case typed && equations.Source.FirstUse != nil:
			p.missing = append(p.missing, name)
			p.fault(equations.Source.FirstUse[name], "unknown name %q: it is no parameter, state, input or let%s", name, p.hintAmongSpare(name, p.names()))
		default:
			p.missing = append(p.missing, name)
			hint := ""
			if given, ok := spell.Nearest(name, slices.DeleteFunc(p.names(), p.isUsedByModel)); ok {
				hint = " (is " + given + " a misspelling of it?)"
			}
			p.fault(path("parameters"), "the model needs the parameter %s; give it a value or a prior%s", name, hint)
		}
	}
	if _, steps := p.model.(smc.Stepper); steps && len(p.ramps) > 0 && !p.model.Describe().Slopes {
		p.fault(path("inputs", p.inputs[p.sources[p.ramps[0]].input].Name), "%v", ode.ErrNoSlopes)
	}
	s, outputs := p.freshScope(), nodes{}
	for _, name := range p.computed {
		outputs = append(outputs, s.Lookup(name))
	}
	p.compute = newFormula(program.Spec{Columns: s.Theta, Scalars: s.Clock, Outputs: outputs})
}

func (p *Plan) isUsedByModel(name string) bool {
	return p.used[name] || slices.Contains(p.States, name)
}

// hintAmongSpare prefers a name that the model does not use: that is the likely
// other half of a misspelling.
func (p *Plan) hintAmongSpare(word string, names []string) string {
	spare := slices.DeleteFunc(slices.Clone(names), p.isUsedByModel)
	if _, ok := spell.Nearest(word, spare); ok {
		return spell.Hint(word, spare)
	}
	return spell.Hint(word, names)
}

// field writes the model's right-hand side in a scope.
func (p *Plan) field(s *Scope) nodes { return p.inScope(ode.FieldOf(p.model), s) }

func (p *Plan) inScope(field ode.Field, s *Scope) nodes {
	var theta nodes
	for _, name := range p.model.Describe().Parameters {
		theta = append(theta, s.Lookup(name))
	}
	return field(s.Nodes["t"], s.X, theta)
}

func (p *Plan) stepsItself() bool {
	_, steps := p.model.(smc.Stepper)
	return steps
}

func (p *Plan) warnOfUnusedParameters() {
	for _, parameter := range p.Problem.Parameters {
		if !p.used[parameter.Name] {
			p.warn("unused-parameter", "nothing uses the parameter %s; check its spelling, or remove it", parameter.Name)
		}
	}
}
