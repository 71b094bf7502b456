package score

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// adjoints are the derivatives of a gradient's objective.
type adjoints struct {
	// byValues has those by Joint.Values, and byView a group's part of that.
	byValues, byView smc.Block
	// bySquares has those by each pool's squares, and then a column of ones.
	bySquares smc.Block
}

// hasGradient reports whether derivatives can be carried back through the priors, the paths and the likelihood.
func hasGradient(p *engine.Plan) bool {
	return !slices.ContainsFunc(p.Groups, func(g *group.Group) bool { return !p.Paths.HasAdjoint(g) }) &&
		p.Likelihood.IsSmooth() && p.Priors.Shared.IsSmooth() && p.Priors.Own.IsSmooth()
}

func (j *Joint) prepareGradient() error {
	if j.taped == nil && hasGradient(j.plan) {
		w, err := j.plan.Paths.NewTapedWorker(j.plan.Groups[0], j.worker.Lanes(), j.integrator)
		if err != nil {
			return err
		}
		if w != nil {
			j.taped = &Worker{Worker: w, plan: j.plan}
		}
	}
	if j.taped == nil {
		return errors.New("the problem has no gradient")
	}
	return nil
}

// GradientCost implements [density.Differentiable].
func (j *Joint) GradientCost() float64 {
	if j.prepareGradient() != nil {
		return 0
	}
	return j.taped.Tape.Cost()
}

// Gradient implements [density.Differentiable]. Its cost does not grow with the number of unknowns,
// as it carries the derivatives back through the solver's own steps.
func (j *Joint) Gradient(ctx context.Context, objective density.Objective, z smc.Block, steps int, v *density.Values, gradient smc.Block) error {
	if err := j.prepareGradient(); err != nil {
		return err
	}
	p, t, first := j.plan, j.taped.Tape, j.plan.Groups[0]
	t.Begin(len(v.Prior))
	if err := j.evaluate(ctx, j.taped, z, density.Span{Steps: steps}, v); err != nil {
		return err
	}
	j.byValues, j.bySquares = t.Zeros(len(z)), t.Zeros(len(p.Pools)+1)
	j.weighSquares(objective)
	t.Rewind()
	byLogPrior := t.Zeros(1)
	if objective == density.Likelihood {
		j.Profile(v.Whole)
	} else {
		vec.Fill(byLogPrior[0], 1)
		p.Priors.AddDefaultAdjoint(j.byValues, first, j.Values, j.bySquares)
	}
	for _, column := range gradient {
		vec.Fill(column[:len(v.Prior)], 0)
	}
	shared, byShared := j.Values[:p.Shared], j.byValues[:p.Shared]
	for i := 0; i < len(p.Groups) && p.Own() > 0; i++ {
		g := p.Groups[i]
		t.Back(p.Priors.Own, p.Priors.Scalars(nil, g), byShared, p.OwnColumns(gradient, g), shared, p.OwnColumns(z, g), p.OwnColumns(j.byValues, g), byLogPrior)
	}
	t.Back(p.Priors.Shared, p.Priors.Scalars(nil, first), gradient[:p.Shared], z[:p.Shared], byShared, byLogPrior)
	return ctx.Err()
}

// weighSquares fills bySquares.
func (j *Joint) weighSquares(objective density.Objective) {
	const step = 1e-5
	p := j.plan
	vec.Fill(j.bySquares[len(p.Pools)], 1)
	for k, count := range j.priorCounts {
		squares, moved, weight := j.spare[0], j.spare[1], j.bySquares[k]
		if objective == density.Likelihood {
			for i, sum := range j.Squares[k] {
				weight[i] = -0.5 / cmp.Or(p.Pools[k].Known, sum/j.Counts[k])
			}
			continue
		}
		// A γ-updater gives no derivative, so this is a central difference.
		vec.Add.Apply(squares, j.Squares[k], j.priorSquares[k], nil)
		for side, dst := range (smc.Block{weight, j.spare[2]}) {
			for i, sum := range squares {
				moved[i] = sum * (1 + step*float64(1-2*side))
			}
			p.Model.Noise.LogMarginal(dst, count+j.Counts[k], moved)
		}
		for i, sum := range squares {
			weight[i] = (weight[i] - j.spare[2][i]) / (2*step*sum + 1e-300)
		}
	}
}

// tapeScores records that the cells of a step have been scored at x.
func (j *Joint) tapeScores(step int, x smc.Block) {
	p, w, t := j.plan, j.taped, j.taped.Tape
	cells := w.Group.CellsAt(step)
	if len(cells) == 0 {
		return
	}
	x = t.Copy(x)
	t.Add(func() {
		for _, cell := range cells {
			formula, seed := p.Likelihood.Scores[cell.Column].Whole, j.bySquares[len(p.Pools):]
			if pool := p.Columns[cell.Column].Pool; pool >= 0 {
				seed = j.bySquares[pool : pool+1]
			} else if cell.Tail != 0 {
				formula = p.Likelihood.Scores[cell.Column].Censored
			}
			// The total's own value is not read, so the seed stands in for it.
			t.Back(formula, w.cellScalars(step, cell), seed, t.X, t.ThetaAdjoint, seed, x, t.Theta)
		}
	})
}

// tapeGroup records the end of a group's paths, where the way back along them begins.
func (j *Joint) tapeGroup(g *group.Group) {
	j.taped.Tape.Add(func() {
		j.view, j.byView = j.plan.View(j.view, j.Values, g), j.plan.View(j.byView, j.byValues, g)
		j.taped.Tape.Enter(g, j.view, j.byView)
	})
}
