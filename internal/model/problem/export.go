package problem

import (
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Export writes a model as the problem that [Read] turns back into it. The two share their data.
// A problem cannot say what [model.Model.Lower] removes, so the model must have none of that.
func Export(m *model.Model) *smc.Problem {
	p := &smc.Problem{
		Model: ode.DynamicsOf(m), Noise: m.Noise, Integrator: m.Integrator, T0: m.T0, T0Assumed: m.T0Assumed,
		Parameters: parameters(m.ParametersAt(model.Shared)), PerGroup: parameters(m.ParametersAt(model.PerGroup)),
		Covariates: m.Covariates, Inputs: inputs(m.Inputs), Equilibrate: equilibrium(m.Equilibrate),
		Derived: formulas(m.Derived), Relaxation: formulas(m.Relaxation),
	}
	for _, v := range parameters(m.Initial) {
		p.Initial = append(p.Initial, smc.Initial{State: v.Name, Expression: v.Expression, Prior: v.Prior, Law: v.Law})
	}
	for _, o := range m.Observations {
		p.Observe = append(p.Observe, smc.Formula{Name: o.Series, Expression: o.Law()})
	}
	for _, e := range m.Events {
		event := smc.Event{
			At: e.At, Add: formulas(e.Add), Set: formulas(e.Set), When: e.When.String(), Over: e.Over.String(),
			ObservedAfter: e.ObservedAfter, MayPileUp: e.MayPileUp, Equilibrate: equilibrium(e.Equilibrate),
		}
		for _, time := range e.AtExpressions {
			event.AtExpressions = append(event.AtExpressions, time.String())
		}
		p.Events = append(p.Events, event)
	}
	for _, w := range m.Windows {
		if w.Series == "" {
			p.Reset = append(p.Reset, w.State)
		} else {
			p.Windows = append(p.Windows, w)
		}
	}
	for _, r := range m.Routes {
		p.Routes = append(p.Routes, smc.Route{Name: r.Name, State: r.State, Lag: r.Lag.String(), Fraction: r.Fraction.String(), Duration: r.Duration.String(), Rate: r.Rate.String()})
	}
	for _, g := range m.Groups {
		if m.IsGrouped() {
			p.Groups = append(p.Groups, smc.Group{Label: g.Label, T0: g.T0, Data: g.Data, Covariates: g.Covariates, Inputs: inputs(g.Inputs), Doses: g.Doses})
		} else {
			p.T0, p.Data, p.Doses = g.T0, g.Data, g.Doses
		}
	}
	return p
}

func parameters(variables []model.Variable) (all []smc.Parameter) {
	for _, v := range variables {
		parameter := smc.Parameter{Name: v.Name, Value: v.Value, Expression: v.Formula.String(), Law: v.Prior.String()}
		if v.Prior != nil && v.Prior.Fixed != nil {
			parameter.Prior, parameter.Law = v.Prior.Fixed, ""
		}
		all = append(all, parameter)
	}
	return all
}

func inputs(given []model.Input) (all []smc.Input) {
	for _, in := range given {
		all = append(all, smc.Input{Name: in.Name, Times: in.Times, Values: in.Values, Linear: in.Linear, ByRow: in.ByRow, First: in.First.String(), Next: in.Next.String()})
	}
	return all
}

func formulas(given []model.Formula) (all []smc.Formula) {
	for _, f := range given {
		all = append(all, smc.Formula{Name: f.Name, Expression: f.Tree.String()})
	}
	return all
}

func equilibrium(e *model.Equilibrium) *smc.Equilibrium {
	if e == nil {
		return nil
	}
	return &smc.Equilibrium{Held: formulas(e.Held)}
}
