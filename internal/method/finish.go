package method

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

// A group's bands are drawn small where there are many, and so need fewer draws and times.
const manyGroups, smallSample, smallCurve = 24, 256, 60

// finish gives a result, from exact draws of all the unknowns, the bands and each group's
// last states. It returns the warnings of the checks of the solver and of the fit.
func finish(ctx context.Context, p *engine.Plan, pool *parallel.Pool, r *smc.Result, values, variances smc.Block, n int, options smc.Options) ([]smc.Warning, error) {
	f := &finisher{plan: p, values: values, variances: variances, n: n, options: options, bandSample: predict.BandSample, curvePoints: predict.CurvePoints}
	if len(p.Groups) > manyGroups {
		f.bandSample, f.curvePoints = smallSample, smallCurve
	}
	f.workers, f.groups, f.inspections = make([]*score.Worker, pool.Workers()), make([]smc.GroupResult, len(p.Groups)), make([]*diagnose.Inspection, len(p.Groups))
	f.checkers, f.checks, f.quick = make([]*diagnose.StepCheck, pool.Workers()), make([]*diagnose.StepCheck, len(p.Groups)), diagnose.IsCostly(p)
	jobs := []job{f.checkSteps, f.describe, f.inspect}
	if p.IsGrouped() {
		jobs = append(jobs, f.solve)
	}
	err := f.run(ctx, pool, jobs...)
	if err == nil && f.quick && f.stepWarnings() != nil {
		f.quick = false
		clear(f.checkers)
		err = f.run(ctx, pool, f.checkSteps)
	}
	if err != nil {
		return nil, err
	}
	warnings := append(f.stepWarnings(), diagnose.Judge(p, f.inspections)...)
	for g, in := range f.inspections {
		f.groups[g].Label, f.groups[g].Misfits = p.Groups[g].Label, in.Misfits
	}
	if only := f.groups[0]; p.IsGrouped() {
		r.Groups = f.groups
	} else {
		r.Fit, r.Curve, r.Misfits = only.Fit, only.Curve, only.Misfits
	}
	return warnings, nil
}

type finisher struct {
	plan                       *engine.Plan
	values, variances          smc.Block
	n, bandSample, curvePoints int
	options                    smc.Options
	workers                    []*score.Worker
	groups                     []smc.GroupResult
	inspections                []*diagnose.Inspection
	// checkers has a check of the solver for each worker, and checks one for each group.
	checkers, checks []*diagnose.StepCheck
	quick            bool
}

// A job is done for the group of a worker, which has that index in the pool.
type job func(ctx context.Context, worker int, w *score.Worker) error

// run does each job for each group.
func (f *finisher) run(ctx context.Context, pool *parallel.Pool, jobs ...job) error {
	p := f.plan
	return pool.Run(len(jobs)*len(p.Groups), func(worker, task int) (err error) {
		if f.workers[worker] == nil {
			if f.workers[worker], err = score.NewWorker(p, max(predict.BandSample, min(p.Paths.BatchSize(), f.n)), nil); err != nil {
				return err
			}
		}
		w := f.workers[worker]
		w.OnePath, w.Group = p.Unknowns() == 0, p.Groups[task%len(p.Groups)]
		return jobs[task/len(p.Groups)](ctx, worker, w)
	})
}

// sample returns some draws of the worker's group at t0.
func (f *finisher) sample(w *score.Worker, size int) observe.Sample {
	on := w.NewPaths(observe.Thin(f.plan.View(nil, f.values, w.Group), size), min(size, f.n))
	return observe.Sample{Theta: on.Theta, X: on.X, Variances: observe.Thin(f.variances, size)}
}

func (f *finisher) checkSteps(ctx context.Context, worker int, w *score.Worker) (err error) {
	if f.checkers[worker] == nil {
		if f.checkers[worker], err = diagnose.NewStepCheck(f.plan, w.Worker, min(f.n, diagnose.StepCheckSample), f.quick); err != nil {
			return err
		}
	}
	f.checks[w.Group.Index] = f.checkers[worker].Fresh()
	return f.checks[w.Group.Index].Add(ctx, w.Group, f.sample(w, diagnose.StepCheckSample), nil)
}

func (f *finisher) stepWarnings() []smc.Warning {
	all := f.checks[0].Fresh()
	for i := 0; all != nil && i < len(f.checks); i++ {
		all.Merge(f.checks[i])
	}
	return all.Warnings()
}

func (f *finisher) inspect(ctx context.Context, _ int, w *score.Worker) (err error) {
	n := min(f.n, diagnose.InspectedDraws)
	values, variances := observe.Thin(f.plan.View(nil, f.values, w.Group), n), observe.Thin(f.variances, n)
	f.inspections[w.Group.Index], err = diagnose.Inspect(ctx, f.plan, w, values, variances, n, nil, f.options.Seed)
	return err
}

func (f *finisher) describe(ctx context.Context, _ int, w *score.Worker) (err error) {
	if to := &f.groups[w.Group.Index]; f.options.Bands {
		to.Fit, to.Curve, err = predict.Bands(ctx, f.plan, w.Worker, f.sample(w, f.bandSample), f.curvePoints, f.options.Seed)
	}
	return err
}

// solve takes every draw to the group's last step.
func (f *finisher) solve(ctx context.Context, _ int, w *score.Worker) error {
	p, lanes := f.plan, w.Lanes()
	last, memory, values := smc.NewBlock(len(p.States), f.n), smc.NewBlock(w.Memory(), lanes), p.View(nil, f.values, w.Group)
	for lo := 0; lo < f.n; lo += lanes {
		hi := min(lo+lanes, f.n)
		own := values.Window(nil, lo, hi)
		on := path.Paths{Theta: own[:p.Estimated], X: last.Window(nil, lo, hi), Memory: memory.Window(nil, 0, hi-lo)}
		w.Start(own, on.X, on.Memory)
		if err := w.Finish(ctx, on); err != nil {
			return err
		}
	}
	f.groups[w.Group.Index].Last = last
	return nil
}
