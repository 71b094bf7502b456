package score

import (
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A Prior is a plan as a [density.Prior].
type Prior struct {
	plan        *engine.Plan
	description *density.Description
}

// A Posterior is a plan without process noise as a [density.Density] and, if its groups have unknowns
// of their own, as a [density.Hierarchy].
type Posterior struct{ Prior }

// Samplers find the optional interfaces by assertion, so they are held here.
var (
	_ density.Shrinker       = Prior{}
	_ density.Hierarchy      = Posterior{}
	_ density.Differentiable = (*Joint)(nil)
	_ density.Profiler       = (*Joint)(nil)
	_ density.Rescaler       = (*Joint)(nil)
	_ density.MisfitMeter    = (*Joint)(nil)
	_ density.LookAhead      = (*simulator)(nil)
)

// NewPrior describes a plan.
func NewPrior(p *engine.Plan) Prior {
	d := &density.Description{Own: p.Own(), Times: p.Times, BatchSize: p.Paths.BatchSize()}
	for column := range p.Unknowns() {
		k := p.FreeIndex(column)
		d.Unknowns = append(d.Unknowns, density.Unknown{Name: p.Free[k].Name, Transform: p.Priors.Each[k].Transform, LeastScale: dataSpread(p, k)})
	}
	for _, g := range p.Groups {
		d.Units = append(d.Units, density.Unit{Label: g.Label, Steps: len(g.Times), Cells: len(g.Cells)})
	}
	return Prior{p, d}
}

// dataSpread returns, for an unknown whose prior is centred on a series, the sd of that series, since
// such a prior is as wide as the noise turns out to be. For any other it returns zero.
func dataSpread(p *engine.Plan, k int) float64 {
	if !p.Free[k].IsCentred() {
		return 0
	}
	values := []float64{p.Groups[0].Centres[k].Value}
	for _, cell := range p.Groups[0].Cells {
		if p.Columns[cell.Column].Shows == p.Free[k].State {
			values = append(values, cell.Y)
		}
	}
	return smc.Summarize(values).SD
}

// Describe implements [density.Prior].
func (pr Prior) Describe() *density.Description { return pr.description }

// DrawPrior implements [density.Prior].
func (pr Prior) DrawPrior(z smc.Block, rng smc.Rand) {
	p := pr.plan
	values, variances := smc.NewBlock(len(z), z.Len()), smc.NewBlock(len(p.Pools), z.Len())
	p.Priors.DrawVariances(variances, rng)
	for _, g := range p.Groups {
		// The first group draws the shared unknowns.
		first, own, ownZ := min(g.Index, 1)*p.Shared, p.View(nil, values, g), p.View(nil, z, g)
		p.Priors.Draw(own, g, variances, first, rng)
		clear(ownZ[:first])
		p.Priors.Unconstrain(ownZ, g, own)
	}
}

// Shrunk implements [density.Shrinker].
func (pr Prior) Shrunk(column int, z, factor float64) float64 {
	return pr.plan.Priors.Shrunk(pr.plan.FreeIndex(column), z, factor)
}

// NewEvaluator implements [density.Density].
func (po Posterior) NewEvaluator(lanes int, tolerance float64) (density.Evaluator, error) {
	return NewJoint(po.plan, lanes, tolerance)
}
