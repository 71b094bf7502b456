package method

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

// A group's bands are drawn small where there are many, and so need fewer draws and times.
const manyGroups, smallSample, smallCurve = 24, 256, 60

// finish gives a result, from exact draws of all the unknowns, the bands and each group's
// last states. It returns the warnings of the checks of the solver and of the fit.
func finish(ctx context.Context, p *engine.Plan, pool *parallel.Pool, r *smc.Result, values, variances smc.Block, n int, options smc.Options) ([]smc.Warning, error) {
	f := &finisher{plan: p, values: values, variances: variances, n: n, options: options, bandSample: engine.BandSample, curvePoints: engine.CurvePoints}
	if len(p.Groups) > manyGroups {
		f.bandSample, f.curvePoints = smallSample, smallCurve
	}
	f.workers, f.groups, f.inspections = make([]*engine.Worker, pool.Workers()), make([]smc.GroupResult, len(p.Groups)), make([]*engine.Inspection, len(p.Groups))
	f.checkers, f.checks, f.quick = make([]*engine.StepCheck, pool.Workers()), make([]*engine.StepCheck, len(p.Groups)), p.IsCostly()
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
	warnings := append(f.stepWarnings(), p.Judge(f.inspections)...)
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
	workers                    []*engine.Worker
	groups                     []smc.GroupResult
	inspections                []*engine.Inspection
	// checkers has a check of the solver for each worker, and checks one for each group.
	checkers, checks []*engine.StepCheck
	quick            bool
}

type job func(ctx context.Context, worker, group int) error

// run does each job for each group.
func (f *finisher) run(ctx context.Context, pool *parallel.Pool, jobs ...job) error {
	p := f.plan
	return pool.Run(len(jobs)*len(p.Groups), func(worker, task int) (err error) {
		if f.workers[worker] == nil {
			if f.workers[worker], err = p.NewWorker(max(engine.BandSample, min(p.BatchSize(), f.n))); err != nil {
				return err
			}
		}
		w, group := f.workers[worker], task%len(p.Groups)
		w.Alike = p.Unknowns() == 0
		w.Enter(p.Groups[group])
		return jobs[task/len(p.Groups)](ctx, worker, group)
	})
}

// sample returns some of a group's draws at t0, with all their unknowns as Theta.
func (f *finisher) sample(w *engine.Worker, group, size int) engine.Sample {
	p := f.plan
	s := engine.Sample{Theta: p.View(nil, f.values, group), X: smc.Block{make([]float64, f.n)}, Variances: f.variances}.Thin(size)
	s.X = smc.NewBlock(len(p.States), s.X.Len())
	w.Enter(p.Groups[group])
	w.Start(s.Theta, s.X, nil)
	return s
}

func (f *finisher) checkSteps(ctx context.Context, worker, group int) (err error) {
	w, n := f.workers[worker], engine.StepCheckSample
	if f.checkers[worker] == nil {
		if f.checkers[worker], err = w.NewStepCheck(min(f.n, n), f.quick); err != nil {
			return err
		}
	}
	s := f.sample(w, group, n)
	s.Theta, f.checks[group] = s.Theta[:f.plan.Estimated], f.checkers[worker].Fresh()
	return f.checks[group].Add(ctx, f.plan.Groups[group], s, nil)
}

func (f *finisher) stepWarnings() []smc.Warning {
	all := f.checks[0].Fresh()
	for i := 0; all != nil && i < len(f.checks); i++ {
		all.Merge(f.checks[i])
	}
	return all.Warnings()
}

func (f *finisher) inspect(ctx context.Context, worker, group int) (err error) {
	w := f.workers[worker]
	s := f.sample(w, group, engine.InspectedDraws)
	f.inspections[group], err = w.Inspect(ctx, s.Theta, s.Variances, s.X.Len(), nil, f.options.Seed)
	return err
}

func (f *finisher) describe(ctx context.Context, worker, group int) (err error) {
	if w := f.workers[worker]; f.options.Bands {
		s := f.sample(w, group, f.bandSample)
		s.Theta = s.Theta[:f.plan.Estimated]
		f.groups[group].Fit, f.groups[group].Curve, err = w.Paths(ctx, s, f.curvePoints, f.options.Seed)
	}
	return err
}

// solve takes every draw to the group's last step.
func (f *finisher) solve(ctx context.Context, worker, group int) error {
	p, w := f.plan, f.workers[worker]
	lanes := w.Lanes()
	last, memory, values := smc.NewBlock(len(p.States), f.n), smc.NewBlock(w.Memory(), lanes), p.View(nil, f.values, group)
	for lo := 0; lo < f.n; lo += lanes {
		hi := min(lo+lanes, f.n)
		x, own, carried := last.Window(nil, lo, hi), values.Window(nil, lo, hi), memory.Window(nil, 0, hi-lo)
		w.Start(own, x, carried)
		for step := range p.Groups[group].Times {
			if _, err := w.Advance(ctx, step, own[:p.Estimated], x, carried); err != nil {
				return err
			}
		}
	}
	f.groups[group].Last = last
	return nil
}
