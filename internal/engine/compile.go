package engine

import (
	"errors"
	"slices"

	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/lower"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/prior"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Purpose says what a plan makes of the data.
type Purpose int

const (
	// Fitting takes the data as observations.
	Fitting Purpose = iota
	// Designing ignores them, and observes every state unless the model says otherwise.
	Designing
	// Simulating takes them for the cells to fill.
	Simulating
	// Solving takes only their times.
	Solving
)

// Compile checks a model, whose conditions have been through [model.Model.Lower]. Its faults come as
// joined *smc.Mistake values.
func Compile(stated *model.Model, use Purpose) (*Plan, error) {
	if len(stated.Varying) > 0 {
		return nil, errors.New("engine: the model's conditions have not been lowered")
	}
	m, r, withData := withDefaults(stated), new(model.Report), use != Designing
	validate("noise", m.Noise, r)
	validate("integrator", m.Integrator, r)
	if len(m.Describe().States) == 0 {
		r.Fail(model.Path{"model"}, "the model has no states")
		return nil, r.Err()
	}

	layout := observe.Lay(m, withData, r)
	table := symbol.Declare(m, layout.Pools, r)
	if reason := lower.WhyExplicitNoise(m, table, layout); reason != "" && use == Fitting && !r.Failed() {
		return compileExplicit(m, layout, reason)
	}
	if withData {
		layout.CheckStarts(table, r)
	}
	events := event.Compile(m, table, layout, r)
	priors := prior.Compile(m, table, r)
	likelihood := observe.Compile(m, table, layout, r)
	reported := compileReported(m, table, layout.Pools, r)
	paths := path.Compile(m, table, events, r)
	groups := group.Build(group.Sources{Model: m, Table: table, Layout: layout, Likelihood: likelihood, Events: events}, withData, r)
	if r.Failed() {
		return nil, r.Err()
	}

	p := &Plan{
		Model: m, Table: table, Layout: layout, Likelihood: likelihood, Priors: priors, Paths: paths, Groups: groups, Times: timesOf(groups), reported: reported,
		LookAheads: observe.CompileLookAheads(table, layout, paths.Relaxation.Noisy),
		GroupPrior: priors.Approximate(append(events.Trees(), layout.Trees()...)),
		Rescaling:  priors.Rescaling(),
		Warnings:   append(group.Condense(r.Warnings), warnOfUnusedParameters(m)...),
	}
	if withData && use != Solving && p.CellCount() == 0 && !layout.Incomplete {
		return nil, smc.Mistakef(model.Path{"data"}, "the observed columns hold no values")
	}
	if use != Solving {
		p.checkProcessNoise(r)
	}
	if r.Failed() {
		return nil, r.Err()
	}
	return p, nil
}

// WithExplicitNoise returns the plan with every column in a family, and the noise variances as parameters.
func (p *Plan) WithExplicitNoise() (*Plan, error) {
	if len(p.Pools) == 0 {
		return p, nil
	}
	return compileExplicit(p.Model, p.Layout, "a particle filter")
}

func compileExplicit(m *model.Model, layout observe.Layout, reason string) (*Plan, error) {
	explicit, err := lower.ExplicitNoise(m, layout, reason)
	if err != nil {
		return nil, err
	}
	return Compile(explicit, Fitting)
}

func withDefaults(stated *model.Model) *model.Model {
	m := *stated
	if m.Noise == nil {
		m.Noise = gamma.SharedPrecision(1, 1, 1)
	}
	if m.Integrator == nil {
		m.Integrator = path.DefaultIntegrator()
	}
	return &m
}

func validate(section string, part any, r *model.Report) {
	if v, ok := part.(smc.Validator); ok {
		if err := model.Under(section, v.Validate()); err != nil {
			r.Mistakes = append(r.Mistakes, err)
		}
	}
}

func timesOf(groups []*group.Group) (times []float64) {
	if groups[0].Label == "" {
		return groups[0].Times
	}
	for _, g := range groups {
		times = append(times, g.Times...)
	}
	slices.Sort(times)
	return slices.Compact(times)
}
