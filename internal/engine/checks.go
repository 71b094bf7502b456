package engine

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// checkProcessNoise refuses what cannot be simulated as it is asked.
func (p *Plan) checkProcessNoise(r *model.Report) {
	name := p.Model.Integrator.Describe().Name
	switch stochastic := ode.IsStochastic(p.Model.Integrator); {
	case p.Dynamics.Describe().Stochastic && !p.StepsItself():
		r.Fail(model.Path{"model"}, "the model says that it is stochastic, and so must step itself")
	case !stochastic && len(ode.NoiseOf(p.Dynamics).Diffusing) > 0:
		r.Fail(model.Path{"integrator"}, "%s would leave out the model's diffusion; use euler-maruyama, or remove model.diffusion", name)
	case p.Paths.Random && p.IsGrouped():
		r.Fail(model.Path{"data", "group"}, "a model with process noise cannot be fitted to groups; fit each on its own, as smcctl study --data does")
	case !stochastic || p.StepsItself():
	case slices.ContainsFunc(p.Groups[0].Firings, func(f group.Firing) bool { return f.Settles() }):
		r.Fail(model.Path{"integrator"}, "the random paths of %s have no steady state; start from an earlier t0 in its place", name)
	default:
		p.checkSimulator(r)
	}
}

// checkSimulator finds what the integrator has against the dynamics, the events and the initial values.
func (p *Plan) checkSimulator(r *model.Report) {
	w, err := p.NewWorker(1)
	if err != nil {
		r.Mistakes = append(r.Mistakes, err)
		return
	}
	if p.Paths.HasTriggers() && !w.CanStopAtRandom() {
		r.Fail(model.Path{"events"}, "%s cannot stop where a condition turns true", p.Model.Integrator.Describe().Name)
	}
	// Any one draw shows a start that is no whole number. A state with no prior may have no data to be drawn around.
	values := smc.NewBlock(len(p.Free), 1)
	p.Priors.DrawChosen(values, w.Group, nil, func(k int) bool { return !p.Free[k].IsDefault() }, vec.NewStream(SimulateStream))
	x := w.NewPaths(values, 1).X
	for _, j := range p.Paths.Counted() {
		state, start := p.States[j], p.Paths.Events.Start.Outputs[j]
		switch at, isFree := (model.Path{"initial", state}), p.Initial[state] == nil; {
		case p.Paths.IsInfused(j):
			r.Fail(model.Path{"events"}, "%s is a count, so it cannot be infused; write the inflow as a reaction", state)
		case isFree && p.Model.InitialOf(state) != nil:
			r.Fail(at, "%s is a count, and this prior is not; put it on a parameter such as %[1]s0, and start from round(%[1]s0)", state)
		case isFree && p.CellCount() > 0:
			r.Fail(at, "the count %s needs a starting value under initial", state)
		case !isFree && math.Abs(x[j][0]-math.Round(x[j][0])) > 1e-12*(1+math.Abs(x[j][0])):
			r.Fail(at, "%s is a count, and cannot start at %.15g; put round( ) around its value", state, x[j][0])
		case start.Level == graph.Constant && start.Value < 0:
			r.Fail(at, "%s is a count, and cannot start at %g", state, start.Value)
		}
	}
}

func warnOfUnusedParameters(m *model.Model) []smc.Warning {
	used := map[string]bool{}
	for _, name := range m.Describe().Parameters {
		used[name] = true
	}
	for _, tree := range expressionsOf(m) {
		for _, name := range tree.Names() {
			used[name] = true
		}
	}
	var r model.Report
	for _, v := range m.ParametersAt(model.Shared) {
		if !used[v.Name] {
			r.Warn("unused-parameter", "nothing uses the parameter %s; check its spelling, or remove it", v.Name)
		}
	}
	return r.Warnings
}

// expressionsOf lists all of a model's but those of its dynamics.
func expressionsOf(m *model.Model) (trees []*expr.Tree) {
	formulas, equilibria := slices.Concat(m.Derived, m.Relaxation), []*model.Equilibrium{m.Equilibrate}
	var priors []*model.Prior
	for _, v := range slices.Concat(m.Parameters, m.Initial) {
		trees, priors = append(trees, v.Formula), append(priors, v.Prior)
	}
	for _, in := range m.Inputs {
		priors = append(priors, in.First, in.Next)
	}
	for _, e := range m.Events {
		trees = append(append(trees, e.When, e.Over), e.AtExpressions...)
		formulas, equilibria = slices.Concat(formulas, e.Add, e.Set), append(equilibria, e.Equilibrate)
	}
	for _, route := range m.Routes {
		trees = append(trees, route.Lag, route.Fraction, route.Duration, route.Rate)
	}
	for _, o := range m.Observations {
		trees = append(trees, o.Args...)
	}
	for _, e := range equilibria {
		if e != nil {
			formulas = append(formulas, e.Held...)
		}
	}
	for _, f := range formulas {
		trees = append(trees, f.Tree)
	}
	for _, p := range priors {
		if p != nil {
			trees = append(append(trees, p.Lower, p.Upper), p.Args...)
		}
	}
	return slices.DeleteFunc(trees, func(tree *expr.Tree) bool { return tree == nil })
}
