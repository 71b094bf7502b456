package method

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A prior is a plan as a [density.Prior].
type prior struct {
	plan        *engine.Plan
	description *density.Description
}

func priorOf(p *engine.Plan) prior {
	d := &density.Description{Own: p.Own(), Times: p.Times, BatchSize: p.BatchSize()}
	for k := range p.Unknowns() {
		free := p.FreeAt(k)
		d.Unknowns = append(d.Unknowns, density.Unknown{Name: free.Name, Transform: free.Transform(), LeastScale: p.DataSpread(k)})
	}
	for _, group := range p.Groups {
		d.Units = append(d.Units, density.Unit{Label: group.Label, Steps: len(group.Times), Cells: group.CellCount()})
	}
	return prior{p, d}
}

func (p prior) Describe() *density.Description { return p.description }

func (p prior) DrawPrior(z smc.Block, rng smc.Rand) { p.plan.DrawPrior(z, rng) }

func (p prior) Shrunk(unknown int, z, factor float64) float64 {
	return p.plan.Shrunk(unknown, z, factor)
}

// A posterior is a plan without process noise as a [density.Density].
type posterior struct{ prior }

func (p posterior) NewEvaluator(lanes int, tolerance float64) (density.Evaluator, error) {
	joint, err := p.plan.NewJoint(lanes, tolerance)
	return evaluator{joint, p.plan}, err
}

// An evaluator has all the optional interfaces. Samplers find them by assertion, so they are listed here.
type evaluator struct {
	*engine.Joint
	plan *engine.Plan
}

var (
	_ density.Shrinker       = prior{}
	_ density.Differentiable = evaluator{}
	_ density.Profiler       = evaluator{}
	_ density.Rescaler       = evaluator{}
	_ density.MisfitMeter    = evaluator{}
)

func densitiesOf(v *density.Values) engine.Densities {
	return engine.Densities{Prior: v.Prior, Early: v.Early, Whole: v.Whole}
}

func (e evaluator) Evaluate(ctx context.Context, z smc.Block, span density.Span, v *density.Values) error {
	e.Trace = span.Trace
	err := e.Joint.Evaluate(ctx, z, span.Early, span.Steps, densitiesOf(v))
	e.Trace = nil
	v.Lost, v.Capped = e.Lost, e.Capped
	return err
}

func (e evaluator) GradientCost() float64 {
	if e.EnableGradient() != nil {
		return 0
	}
	return e.Joint.GradientCost()
}

func (e evaluator) Gradient(ctx context.Context, objective density.Objective, z smc.Block, steps int, v *density.Values, gradient smc.Block) error {
	if err := e.EnableGradient(); err != nil {
		return err
	}
	of := engine.Posterior
	if objective == density.Likelihood {
		of = engine.Likelihood
	}
	return e.Joint.Gradient(ctx, of, z, steps, densitiesOf(v), gradient)
}

func (e evaluator) Spreads() (spreads, dependents []int) { return e.plan.Spreads, e.plan.Carried }
