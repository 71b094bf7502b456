package method

import (
	"cmp"
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// result presents the draws of a deterministic model.
func (f *fit) result(ctx context.Context, outcome sampler.Outcome) (*smc.Result, error) {
	p, d, n := f.plan, outcome.Draws, len(outcome.Island)
	values, squares, last, err := f.solve(ctx, d.Z, n)
	if err != nil {
		return nil, err
	}
	variances, rng := smc.NewBlock(len(p.Pools), n), vec.NewStream(f.Options.Seed, sampler.CheckStream)
	p.Priors.DefaultSquares(variances, p.Groups[0], values)
	for k, count := range p.PosteriorCounts() {
		vec.Add.Apply(squares[k], squares[k], variances[k], nil)
		p.Model.Noise.Draw(variances[k], count, squares[k], rng)
	}
	r := &smc.Result{
		Quantities: p.Report(values, variances, n), LogEvidence: d.LogEvidence, LogEvidenceError: d.EvidenceError, Exact: true,
		Steps: d.Steps, Last: last, Snapshot: outcome.Snapshot,
	}
	improper, err := f.addBestFit(ctx, r, d.Best)
	if err != nil {
		return nil, err
	}
	checks, err := finish(ctx, p, f.Pool, r, values, variances, n, f.Options)
	if err != nil {
		return nil, err
	}
	struggles := slices.Concat(addErrors(d, r), improper, outcome.Warnings)
	r.Warnings = slices.Concat(checks, struggles, addModes(d, r), diagnose.NoisePrior(p, squares, len(struggles) > 0), diagnose.Draws(p, r.Quantities), p.Warnings)
	return r, nil
}

// solve returns the values of n draws, each pool's squares and, without groups, the last states.
func (f *fit) solve(ctx context.Context, z smc.Block, n int) (values, squares, last smc.Block, err error) {
	p, steps := f.plan, 0
	values, squares = smc.NewBlock(p.Unknowns(), n), smc.NewBlock(len(p.Pools), n)
	if !p.IsGrouped() {
		last = smc.NewBlock(len(p.States), n)
	}
	if len(squares)+len(last) > 0 {
		steps = len(p.Times)
	}
	joints, solved := make([]*score.Joint, f.Pool.Workers()), n
	if len(z) == 0 {
		solved = 1 // all follow one path
	}
	all := slices.Concat(values, squares, last)
	err = f.Batches(solved, func(worker, lo, hi int) (err error) {
		if joints[worker] == nil {
			if joints[worker], err = score.NewJoint(p, f.Lanes, 0); err != nil {
				return err
			}
		}
		j := joints[worker]
		err = j.Evaluate(ctx, z.Window(nil, lo, hi), density.Span{Steps: steps}, density.NewValues(hi-lo))
		for k, column := range slices.Concat(j.Values, j.Squares, j.Last)[:len(all)] {
			copy(all[k][lo:hi], column)
		}
		return err
	})
	for _, column := range all {
		vec.Fill(column[solved:], column[0])
	}
	return values, squares, last, err
}

func (f *fit) addBestFit(ctx context.Context, r *smc.Result, best []float64) ([]smc.Warning, error) {
	p := f.plan
	if len(best) != p.Unknowns() {
		return nil, nil
	}
	j := f.joint
	z, d, variances := smc.NewBlock(len(best), 1), density.NewValues(1), smc.NewBlock(len(p.Pools), 1)
	for k, x := range best {
		z[k][0] = x
	}
	if err := j.Evaluate(ctx, z, density.Span{Steps: len(p.Times)}, d); err != nil {
		return nil, err
	}
	j.Profile(d.Whole)
	for k, pool := range p.Pools {
		variances[k][0] = cmp.Or(pool.Known, j.Squares[k][0]/j.Counts[k])
	}
	r.BestFit = &smc.BestFit{LogLikelihood: d.Whole[0]}
	for _, q := range p.Report(j.Values, variances, 1) {
		r.BestFit.Values = append(r.BestFit.Values, q.Draws[0])
	}
	return diagnose.BestFit(ctx, p, j, best)
}
