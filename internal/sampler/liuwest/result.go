package liuwest

import (
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

func (f *liuWest) result(ctx context.Context) (*smc.Result, error) {
	draws := f.next
	correction, err := f.harvest(draws, sampler.HarvestStream)
	if err != nil {
		return nil, err
	}
	// In place: a third copy of a large cloud would set the peak memory.
	theta := draws.z
	f.EachBlock(0, f.Particles, func(_, lo, hi int) {
		w := f.workers[0]
		w.enter(draws, lo, hi, lo)
		w.constrain.Bind(w.part.z, w.theta).Run(hi - lo)
		for k := range theta {
			copy(theta[k][lo:], w.theta[k])
		}
	})
	r := &smc.Result{
		Quantities: f.Plan.Report(theta, draws.variances, f.Particles), LogEvidence: f.LogEvidence,
		Steps: f.Steps, Last: draws.x, Relaxation: f.formulas.relaxation, Snapshot: f.snapshot(),
	}
	if f.passes > 1 {
		r.Passes = f.passes
	} else {
		r.LogEvidence += correction
	}
	if f.recorder != nil {
		r.Fit = f.recorder.Bands
	}
	coarse, err := f.check(ctx, r, observe.Sample{Theta: theta, X: draws.x, Variances: draws.variances})
	late := float64(f.Steps[len(f.Steps)-1].Capped) / float64(f.Particles)
	collapse := f.CheckESS("check that row, and use more particles, a larger relaxation, or the filter ibis")
	r.Warnings = slices.Concat(coarse, collapse, sampler.CheckCap(f.Steps, f.Particles, late), diagnose.NoisePrior(f.Plan, draws.squares, collapse != nil), diagnose.Draws(f.Plan, r.Quantities), f.Plan.Warnings)
	return r, err
}

// check starts some of the draws again from fresh initial states, to test the solver and the fit.
func (f *liuWest) check(ctx context.Context, r *smc.Result, draws observe.Sample) ([]smc.Warning, error) {
	if f.Plan.Paths.Random {
		return f.checkRandom(ctx, r)
	}
	p, w, s := f.Plan, f.workers[0], draws.Thin(diagnose.StepCheckSample)
	values := slices.Concat(s.Theta, smc.NewBlock(len(p.Free)-p.Estimated, s.X.Len()))
	p.Priors.Draw(values, w.Group, s.Variances, p.Estimated, f.seeded(w, sampler.CheckStream, 0))
	w.Start(values, s.X, nil)
	// A Kalman filter on a random walk corrects about u/σ of an error at each step.
	guide := &diagnose.Guide{States: f.anchors}
	for _, column := range p.Columns {
		if isDirect(column) {
			ratio := f.formulas.relaxation[column.State] / smc.Summarize(s.Variances[column.Pool]).Q50
			guide.Gain = max(guide.Gain, math.Sqrt(ratio/(1+ratio)))
			guide.Relaxation = max(guide.Relaxation, f.formulas.relaxation[column.State])
		}
	}
	steps, err := diagnose.NewStepCheck(p, w.Worker, s.X.Len(), false)
	if err == nil {
		err = steps.Add(ctx, w.Group, s, guide)
	}
	if err != nil {
		return nil, err
	}
	// The states are those of one particle, so a few draws of the rest will do.
	few := observe.Sample{Theta: values, X: s.X, Variances: s.Variances}.Thin(16)
	scorer, err := score.NewWorker(p, few.X.Len(), nil)
	if err != nil {
		return nil, err
	}
	inspection, err := diagnose.Inspect(ctx, p, scorer, few.Theta, few.Variances, few.X.Len(), guide, f.Options.Seed)
	if err != nil {
		return nil, err
	}
	warnings := diagnose.Judge(p, []*diagnose.Inspection{inspection})
	r.Misfits = inspection.Misfits
	return append(steps.Warnings(), warnings...), nil
}

// checkRandom does so with particle filters, for a model with process noise.
func (f *liuWest) checkRandom(ctx context.Context, r *smc.Result) ([]smc.Warning, error) {
	const stateParticles = 128
	plan, err := f.Plan.WithExplicitNoise()
	if err != nil {
		return []smc.Warning{sampler.Warningf("not-checked", "the step size and the fit were not checked: %v", err)}, nil
	}
	values := valuesOf(plan, r.Quantities, f.seeded(f.workers[0], sampler.CheckStream, 0))
	return method.NewReviewer(plan, f.Pool, f.Options.Seed, stateParticles).Review(ctx, values, r)
}

// valuesOf returns a column for each of a plan's unknowns from some quantities, and draws those that they lack from their priors.
func valuesOf(p *engine.Plan, quantities []smc.Quantity, rng *vec.Stream) smc.Block {
	const draws = 4096
	values, lacking := smc.NewBlock(len(p.Free), draws), slices.Repeat([]bool{true}, len(p.Free))
	for _, q := range quantities {
		if k := slices.Index(p.FreeNames(), q.Name); k >= 0 {
			lacking[k] = false
			for i := range draws {
				values[k][i] = q.Draws[i*len(q.Draws)/draws]
			}
		}
	}
	p.Priors.DrawChosen(values, p.Groups[0], nil, func(k int) bool { return lacking[k] }, rng)
	return values
}
