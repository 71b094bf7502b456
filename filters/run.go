package filters

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/parallel"
	"github.com/smcctl/smcctl/smc"
)

const (
	leastParticles = 16
	mostParticles  = 500_000_000
	// mostBytes bounds the memory of the particles.
	mostBytes = 16 << 30
)

func validateParticles(n int) error {
	if n < leastParticles || n > mostParticles {
		return smc.Mistakef([]string{"particles"}, "particles must be between %d and the limit of %d, not %d", leastParticles, mostParticles, n)
	}
	return nil
}

// prepare compiles a problem for a filter whose particles take that many columns.
func prepare(problem *smc.Problem, settings smc.Validator, particles int, columns func(*engine.Plan) int) (*engine.Plan, error) {
	plan, err := engine.Compile(problem)
	if err = errors.Join(engine.Under("filter", settings.Validate()), err); err != nil {
		return nil, err
	}
	if need := 8 * float64(particles) * float64(columns(plan)); need > mostBytes {
		return nil, smc.Mistakef([]string{"filter", "particles"}, "%d particles × %d columns would need %.0f GiB, above the memory limit of %d GiB; use fewer particles",
			particles, columns(plan), need/(1<<30), mostBytes>>30)
	}
	return plan, nil
}

// A run is what all filters keep while they work through the data.
type run struct {
	plan    *engine.Plan
	options smc.Options
	pool    *parallel.Pool
	// A task is a batch of whole blocks: one, unless the model asks for more.
	particles, block, batch int
	workers                 []*engine.Worker

	// times counts the data times that this pass has taken in, and counts their
	// residuals in each pool.
	times       int
	counts      []float64
	logEvidence float64
	steps       []smc.Step
	lastSave    time.Time
}

// newRun starts goroutines, which closing the pool ends.
func newRun(plan *engine.Plan, options smc.Options, particles, block int) (*run, error) {
	threads := options.Threads
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	threads = min(threads, ceilDiv(particles, block))
	// Equal batches, in a multiple of the threads, leave none of them idle.
	blocks, most := ceilDiv(particles, block), max(plan.BatchSize()/block, 1)
	tasks := threads * ceilDiv(blocks, threads*most)
	r := &run{plan: plan, options: options, particles: particles, block: block, batch: ceilDiv(blocks, tasks) * block, lastSave: time.Now()}
	for range threads {
		w, err := plan.NewWorker(r.batch)
		if err != nil {
			return nil, err
		}
		r.workers = append(r.workers, w)
	}
	r.pool = parallel.New(threads, plan.BatchSize() > 0)
	return r, nil
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// batches returns a job that shares n particles among the workers.
func (r *run) batches(n int, work func(worker, lo, hi int) error) func() error {
	task := func(worker, task int) error { return work(worker, task*r.batch, min((task+1)*r.batch, n)) }
	return func() error { return r.pool.Run(ceilDiv(n, r.batch), task) }
}

// eachBlock calls f for each block from particle lo to hi.
func (r *run) eachBlock(lo, hi int, f func(block, lo, hi int)) {
	for ; lo < hi; lo += r.block {
		f(lo/r.block, lo, min(lo+r.block, hi))
	}
}

// between is called between steps, where a snapshot is whole, with the error of
// the step before. A step that fails leaves the state as it was.
func (r *run) between(ctx context.Context, err error, snapshot func() *smc.Snapshot) error {
	o := &r.options
	if ctx.Err() != nil {
		if err = ctx.Err(); o.Save != nil {
			err = errors.Join(err, o.Save(snapshot()))
		}
		return err
	}
	if err == nil && o.Save != nil && o.SaveEvery > 0 && time.Since(r.lastSave) >= o.SaveEvery {
		err = o.Save(snapshot())
		r.lastSave = time.Now()
	}
	return err
}

func (r *run) progress(done, total int) {
	if r.options.Progress != nil {
		r.options.Progress(done, total)
	}
}
