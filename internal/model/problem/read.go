package problem

import (
	"errors"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

type reader struct{ model.Report }

// Equations parses dynamics. Each reaction is named by its scheme.
func Equations(derivatives, lets, reactions, diffusion []smc.Formula) (*model.Equations, error) {
	var r model.Report
	e, err := model.NewEquations(r.ParseAll(model.Path{"model", "equations"}, derivatives), r.ParseAll(model.Path{"model", "let"}, lets),
		r.ParseAll(model.Path{"model", "reactions"}, reactions), r.ParseAll(model.Path{"model", "diffusion"}, diffusion))
	if err = errors.Join(r.Err(), err); err != nil {
		return nil, err
	}
	return e, nil
}

// Dynamics returns the equations that a model was made from or, if it hides them, the model itself.
func Dynamics(given smc.Model) (*model.Equations, smc.Model) {
	if typed, ok := given.(*ode.Equations); ok {
		return typed.Source, nil
	}
	return nil, given
}

// Read parses a problem. Its faults come as joined [*smc.Mistake] values. Unless there are no
// dynamics, they come with a model that has stand-ins, in which further mistakes can be sought.
func Read(p *smc.Problem) (*model.Model, error) {
	if p == nil || p.Model == nil {
		return nil, smc.Mistakef(model.Path{"model"}, "there is no model")
	}
	var r reader
	m := &model.Model{Noise: p.Noise, Integrator: p.Integrator, Covariates: p.Covariates, T0: p.T0, T0Assumed: p.T0Assumed}
	m.Equations, m.External = Dynamics(p.Model)
	for _, v := range p.Parameters {
		m.Parameters = append(m.Parameters, r.variable("parameters", model.Shared, v))
	}
	m.Inputs = r.inputs(p.Inputs)
	for _, v := range p.PerGroup {
		m.Parameters = append(m.Parameters, r.variable("per_group", model.PerGroup, v))
	}
	for _, f := range p.Observe {
		m.Observations = append(m.Observations, r.observation(f))
	}
	for _, given := range p.Initial {
		at := model.Path{"initial", given.State}
		v := model.Variable{Name: given.State, Prior: r.prior(at, given.Prior, given.Law)}
		if v.Prior == nil {
			v.Formula = r.Parse(at, given.Expression)
		}
		m.Initial = append(m.Initial, v)
	}
	for i, event := range p.Events {
		m.Events = append(m.Events, r.event(model.Path{"events", strconv.Itoa(i)}, event))
	}
	for _, state := range p.Reset {
		m.Windows = append(m.Windows, smc.Window{State: state})
	}
	m.Windows = append(m.Windows, p.Windows...)
	for _, route := range p.Routes {
		m.Routes = append(m.Routes, r.route(route))
	}
	for _, f := range p.Relaxation {
		if tree := r.optional(model.Section("relaxation", f.Name), f.Expression); tree != nil {
			m.Relaxation = append(m.Relaxation, model.Formula{Name: f.Name, Tree: tree})
		}
	}
	m.Derived = r.ParseAll(model.Path{"derived"}, p.Derived)
	m.Equilibrate = r.equilibrium(model.Path{"equilibrate"}, p.Equilibrate)
	m.Groups = r.groups(p)
	return m, r.Err()
}

func (r *reader) optional(at model.Path, text string) *expr.Tree {
	if text == "" {
		return nil
	}
	return r.Parse(at, text)
}

// prior takes one that is given either way, and returns nil for neither.
func (r *reader) prior(at model.Path, fixed *smc.Prior, law string) *model.Prior {
	if fixed != nil && !r.Check(at, fixed.Err()) {
		return model.StandInPrior()
	}
	if fixed != nil {
		law = fixed.String()
	}
	if law == "" {
		return nil
	}
	call, err := expr.Parse(law)
	if !r.Check(at, err) {
		return model.StandInPrior()
	}
	prior, err := model.NewPrior(call)
	if err == nil && fixed != nil {
		prior, err = prior.Folded(nil)
	}
	if !r.Check(at, err) {
		return model.StandInPrior()
	}
	return prior
}

func (r *reader) variable(section string, level model.Level, given smc.Parameter) model.Variable {
	at := model.Path{section, given.Name}
	v := model.Variable{Name: given.Name, Level: level, Value: given.Value, Prior: r.prior(at, given.Prior, given.Law)}
	if v.Prior == nil {
		v.Formula = r.optional(at, given.Expression)
	}
	return v
}

func (r *reader) inputs(given []smc.Input) (inputs []model.Input) {
	for _, in := range given {
		at := model.Path{"inputs", in.Name}
		inputs = append(inputs, model.Input{
			Name: in.Name, Times: in.Times, Values: in.Values, ByRow: in.ByRow, Linear: in.Linear,
			First: r.prior(at.To("first"), nil, in.First), Next: r.prior(at.To("next"), nil, in.Next),
		})
	}
	return inputs
}

func (r *reader) observation(f smc.Formula) model.Observation {
	at := model.Path{"observe", f.Name}
	call, err := expr.Parse(f.Expression)
	if !r.Check(at, err) {
		return model.Observation{Series: f.Name}
	}
	o, err := model.NewObservation(f.Name, call)
	r.Check(at, err)
	return o
}

func (r *reader) event(at model.Path, given smc.Event) model.Event {
	e := model.Event{
		At: given.At, ObservedAfter: given.ObservedAfter, MayPileUp: given.MayPileUp,
		Equilibrate: r.equilibrium(at.To("equilibrate"), given.Equilibrate),
		Add:         r.ParseAll(at.To("add"), given.Add), Set: r.ParseAll(at.To("set"), given.Set),
		Over: r.optional(at.To("over"), given.Over), When: r.optional(at.To("when"), given.When),
	}
	for _, text := range given.AtExpressions {
		e.AtExpressions = append(e.AtExpressions, r.Parse(at.To("at"), text))
	}
	return e
}

func (r *reader) equilibrium(at model.Path, given *smc.Equilibrium) *model.Equilibrium {
	if given == nil {
		return nil
	}
	return &model.Equilibrium{Held: r.ParseAll(at, given.Held)}
}

func (r *reader) route(given smc.Route) model.Route {
	at := model.Section("doses", given.Name)
	return model.Route{
		Name: given.Name, State: given.State, Lag: r.optional(at.To("lag"), given.Lag), Duration: r.optional(at.To("duration"), given.Duration),
		Rate: r.optional(at.To("rate"), given.Rate), Fraction: r.optional(at.To("fraction"), given.Fraction),
	}
}

func (r *reader) groups(p *smc.Problem) (groups []model.Group) {
	if len(p.Groups) == 0 {
		return []model.Group{{T0: p.T0, Data: p.Data, Doses: p.Doses}}
	}
	if slices.ContainsFunc(p.Groups, func(g smc.Group) bool { return g.Label == "" }) {
		r.Fail(model.Path{"data", "group"}, `each group needs a label of its own, and "" is none`)
	}
	for _, g := range p.Groups {
		groups = append(groups, model.Group{Label: g.Label, T0: g.T0, Data: g.Data, Covariates: g.Covariates, Inputs: r.inputs(g.Inputs), Doses: g.Doses})
	}
	return groups
}
