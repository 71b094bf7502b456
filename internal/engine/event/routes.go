package event

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Route has an action for each kind of dose. One is nil if no dose needs it, or if the route has no
// expression for it. All are nil after a mistake.
type Route struct {
	At                                  model.Path
	Bolus, Infusion, ByDuration, ByRate *Action
}

func (c compiler) route(index int, given model.Route) Route {
	r, before := Route{At: model.Section("doses", given.Name)}, len(c.Mistakes)
	c.CheckConstant(r.At.To("lag"), given.Lag, c.Report)
	c.CheckConstant(r.At.To("duration"), given.Duration, c.Report)
	c.CheckConstant(r.At.To("rate"), given.Rate, c.Report)
	c.CheckConstant(r.At.To("fraction"), given.Fraction, c.Report)
	state := c.StateIndex(r.At, given.State, c.Report)
	if len(c.Mistakes) > before {
		return r
	}
	arriving := func(name string) *expr.Tree {
		return expr.Apply("*", expr.Named(name), cmp.Or(given.Fraction, expr.Value(1)))
	}
	action := func(over *expr.Tree) *Action {
		return c.add(Action{IsDose: true, Offset: given.Lag, Over: over, Changes: []Change{{state, true, arriving(symbol.DoseAmount), r.At.To(given.State)}}})
	}
	r.Bolus = action(nil)
	if c.hasDose(func(d smc.Dose) bool { return d.Route == index && vec.IsPositive(d.Rate) }) {
		r.Infusion = action(arriving(symbol.DoseLength))
	}
	if given.Duration != nil && c.hasDose(func(d smc.Dose) bool { return d.Route == index && d.Rate == smc.DurationOfRoute }) {
		r.ByDuration = action(given.Duration)
	}
	if given.Rate != nil && c.hasDose(func(d smc.Dose) bool { return d.Route == index && d.Rate == smc.RateOfRoute }) {
		r.ByRate = action(expr.Apply("/", arriving(symbol.DoseAmount), given.Rate))
	}
	return r
}

func (c compiler) hasDose(chosen func(smc.Dose) bool) bool {
	return slices.ContainsFunc(c.model.Groups, func(g model.Group) bool { return slices.ContainsFunc(g.Doses, chosen) })
}
