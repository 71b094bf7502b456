package method

import (
	"context"
	"errors"
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/gibbs"
	"github.com/smcctl/smcctl/internal/sampler/ibis"
	"github.com/smcctl/smcctl/smc"
)

// IBIS fits a model without process noise. Its settings are those of filters.IBIS, validated.
type IBIS struct{ Particles int }

// Check implements [Method].
func (m IBIS) Check(p *engine.Plan) error {
	columns := 4*p.Unknowns() + len(p.Groups)*(len(p.States)+len(p.Reported)+p.Own()) + 2*len(p.Pools) + 12
	if err := CheckMemory(m.Particles, columns); err != nil {
		return err
	}
	if p.Paths.Random {
		return smc.Mistakef([]string{"filter"}, "ibis is for paths that the parameters fix, and this model has process noise; use the filter smc2")
	}
	return nil
}

// Run implements [Method].
func (m IBIS) Run(ctx context.Context, plan *engine.Plan, options smc.Options) (*smc.Result, error) {
	if err := m.Check(plan); err != nil {
		return nil, err
	}
	target := score.Posterior{Prior: score.NewPrior(plan)}
	f := &fit{Frame: sampler.NewFrame("ibis", target.Describe(), options), plan: plan}
	defer f.Close()
	result, err := f.run(ctx, target, m.Particles)
	return result, f.End(ctx, err)
}

// A fit is one run of [IBIS].
type fit struct {
	*sampler.Frame
	plan *engine.Plan
	// joint serves the checks before and after the sampler.
	joint *score.Joint
}

func (f *fit) run(ctx context.Context, target score.Posterior, particles int) (_ *smc.Result, err error) {
	if f.joint, err = score.NewJoint(f.plan, f.Lanes, 0); err != nil {
		return nil, err
	}
	improper, err := diagnose.Proper(ctx, f.plan, target, f.joint, vec.NewStream(f.Options.Seed, sampler.StartStream, 1))
	if err != nil {
		return nil, err
	}
	var outcome sampler.Outcome
	switch {
	case f.plan.Unknowns() == 0:
		outcome, err = f.scoreOnePath(ctx, particles)
	case suitsGibbs(f.plan):
		outcome, err = gibbs.Run(ctx, f.Frame, target, particles)
	default:
		outcome, err = ibis.Run(ctx, f.Frame, target, particles)
	}
	if impossible := new(density.Impossible); errors.As(err, &impossible) {
		return nil, diagnose.Impossible(ctx, f.plan, impossible.Points)
	}
	if err != nil {
		return nil, err
	}
	outcome.Warnings = append(improper, outcome.Warnings...)
	return f.result(ctx, outcome)
}

// suitsGibbs reports whether moving one group at a time is better than moving all unknowns together.
func suitsGibbs(p *engine.Plan) bool {
	const fewShared, fewUnknowns, manyUnknowns = 20, 30, 100
	// Where each group may have modes of its own, their combinations are too many to follow.
	mayMultiply := p.Own() > 1 && len(p.Groups) > 2
	return p.Own() > 0 && (p.Shared <= fewShared && (p.GroupPrior.Pooled || mayMultiply || p.Unknowns() > fewUnknowns) || p.Unknowns() > manyUnknowns)
}

// scoreOnePath serves a problem with nothing to estimate but the noise, which needs no sampler.
func (f *fit) scoreOnePath(ctx context.Context, particles int) (sampler.Outcome, error) {
	draws := sampler.NewDraws(0, particles)
	draws.Steps = sampler.BlankSteps(f.Times, 1)
	new(sampler.Islands).Found(draws.Island)
	if err := f.solveGroups(ctx); err != nil {
		return sampler.Outcome{}, err
	}
	v, before := density.NewValues(1), 0.0
	span := density.Span{Steps: len(f.Times), Trace: func(step int, logLikelihood []float64, _, _ int) {
		draws.Steps[step].LogLikelihood = logLikelihood[0] - before
		before = logLikelihood[0]
	}}
	if err := f.joint.Evaluate(ctx, nil, span, v); err != nil {
		return sampler.Outcome{}, err
	}
	if math.IsInf(v.Whole[0], 0) {
		return sampler.Outcome{}, new(density.Impossible)
	}
	draws.LogEvidence = v.Whole[0]
	draws.Steps[len(f.Times)-1].LogLikelihood += v.Whole[0] - before
	// There is no state to store, but a checkpoint must still be checked and written.
	snapshot, err := f.Run(func(*sampler.Archive) {}, func() bool { return true }, nil)
	return sampler.Outcome{Draws: &draws, Snapshot: snapshot}, err
}

// solveGroups shares the one path of each among the goroutines. The engine remembers them.
func (f *fit) solveGroups(ctx context.Context) error {
	workers := make([]*path.Worker, f.Pool.Workers())
	return f.Pool.Run(len(f.plan.Groups), func(index, group int) (err error) {
		if workers[index] == nil {
			if workers[index], err = f.plan.NewWorker(1); err != nil {
				return err
			}
		}
		w := workers[index]
		w.OnePath, w.Group = true, f.plan.Groups[group]
		return w.Finish(ctx, w.NewPaths(nil, 1))
	})
}
