package diagnose

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// Proper looks for an sd that can reach zero on cells that the model meets exactly. If the
// posterior's density grows without bound there, it returns an error. If it levels off, so that
// the mass grows only as log(1/sd), it returns a warning.
func Proper(ctx context.Context, p *engine.Plan, target density.Prior, j density.Evaluator, rng smc.Rand) (warnings []smc.Warning, err error) {
	const draws, near, nearer = 8, -60, -120
	for _, k := range vanishingScales(p) {
		z, d := smc.NewBlock(p.Unknowns(), 2*draws), density.NewValues(2*draws)
		target.DrawPrior(z.Window(nil, 0, draws), rng)
		for _, column := range z {
			copy(column[draws:], column)
		}
		vec.Fill(z[k][:draws], near)
		vec.Fill(z[k][draws:], nearer)
		if err := j.Evaluate(ctx, z, density.Span{Steps: len(p.Times)}, d); err != nil {
			return nil, err
		}
		for i := range draws {
			gain := d.Whole[draws+i] - d.Whole[i]
			net := gain + d.Prior[draws+i] - d.Prior[i]
			if !(gain > 1 && net > -1) || !vec.IsFinite(net) {
				continue
			}
			message := fmt.Sprintf("the posterior is improper: some cells equal the model exactly, as zeros do where a state is zero, so the likelihood has no bound as %s goes to zero; "+
				"give it a prior that keeps it away, such as lognormal or one with lower=, or leave those cells empty", p.Free[k].Name)
			if net > 1 {
				return nil, errors.New(message)
			}
			warnings = append(warnings, smc.Warning{Code: "improper-posterior", Message: message})
			break
		}
	}
	return warnings, nil
}

// isNoiseScale reports a parameter that the sd of a continuous family reads, and the dynamics do not.
func isNoiseScale(p *engine.Plan, k int) bool {
	if k >= p.Estimated || p.Drives(p.Free[k].Name) {
		return false
	}
	s := p.NewScope()
	return slices.ContainsFunc(p.Columns, func(c observe.Column) bool {
		if c.IsBare() || c.Distribution.Support == family.Counts {
			return false
		}
		_, scale := c.Distribution.Spread(s.EvalAll(c.Args))
		return graph.Reads(s.Theta[k])(scale)
	})
}

// vanishingScales lists the shared noise scales whose prior reaches down to zero.
func vanishingScales(p *engine.Plan) (columns []int) {
	for k, c := range p.Priors.Each[:p.Shared] {
		if c.Transform.Lower == 0 && !c.Transform.Log && isNoiseScale(p, k) {
			columns = append(columns, k)
		}
	}
	return columns
}

// exactFit is the share of the largest cell below which an sd is only rounding.
const exactFit = 1e-6

// BestFit warns if the best fit, at z, meets more cells exactly than it has unknowns to do so
// with. The posterior of their sd then has no lower end, unless its prior gives it one.
func BestFit(ctx context.Context, p *engine.Plan, j density.Evaluator, best []float64) (warnings []smc.Warning, err error) {
	const up = 3
	largest := 0.0
	for _, g := range p.Groups {
		for _, cell := range g.Cells {
			largest = max(largest, math.Abs(cell.Y))
		}
	}
	for _, k := range vanishingScales(p) {
		if p.Priors.Each[k].Transform.Constrain(best[k]) > exactFit*largest {
			continue
		}
		z, d := smc.NewBlock(len(best), 2), density.NewValues(2)
		for c, x := range best {
			vec.Fill(z[c], x)
		}
		z[k][0], z[k][1] = max(best[k], -60)+up, max(best[k], -60)+2*up
		if err := j.Evaluate(ctx, z, density.Span{Steps: len(p.Times)}, d); err != nil {
			return nil, err
		}
		// The log of the sd's marginal density grows by this much as its log falls by one.
		if growth := (d.Whole[0]+d.Prior[0]-d.Whole[1]-d.Prior[1])/up - float64(len(best)-1); growth > -0.5 {
			warnings = append(warnings, smc.Warning{Code: "improper-posterior", Message: fmt.Sprintf(
				"the model can meet the data exactly, so the likelihood has no bound as %s goes to zero, and the posterior is improper or set by rounding; give it a prior that keeps it away, such as lognormal or one with lower=", p.Free[k].Name)})
		}
	}
	return warnings, nil
}
