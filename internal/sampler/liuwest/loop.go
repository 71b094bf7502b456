package liuwest

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

// A Loop is what the filter keeps while it works through the data.
type Loop struct {
	Plan    *engine.Plan
	Options smc.Options
	Pool    *parallel.Pool
	// A task is a batch of whole blocks: one, unless the model asks for more.
	Particles, Block, Batch int
	Workers                 []*path.Worker

	// Times counts the data times that this pass has taken in, and Counts their
	// residuals in each pool.
	Times       int
	Counts      []float64
	LogEvidence float64
	Steps       []smc.Step
	lastSave    time.Time
}

// NewLoop starts goroutines, which Close ends.
func NewLoop(plan *engine.Plan, options smc.Options, particles, block int) (*Loop, error) {
	threads := options.Threads
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	threads = min(threads, sampler.CeilDiv(particles, block))
	// Equal batches, in a multiple of the threads, leave none of them idle.
	blocks, most := sampler.CeilDiv(particles, block), max(plan.Paths.BatchSize()/block, 1)
	tasks := threads * sampler.CeilDiv(blocks, threads*most)
	if plan.Paths.Random {
		// A batch shares a random stream, so the threads must not bear on it.
		tasks = 4 * sampler.CeilDiv(blocks, 4*most)
	}
	l := &Loop{Plan: plan, Options: options, Particles: particles, Block: block, Batch: sampler.CeilDiv(blocks, tasks) * block, lastSave: time.Now()}
	for range threads {
		w, err := plan.NewWorker(l.Batch)
		if err != nil {
			return nil, err
		}
		l.Workers = append(l.Workers, w)
	}
	l.Pool = parallel.New(threads, plan.Paths.BatchSize() > 0)
	return l, nil
}

// Close ends the goroutines.
func (l *Loop) Close() { l.Pool.Close() }

// Batches returns a job that shares n particles among the workers.
func (l *Loop) Batches(n int, work func(worker, lo, hi int) error) func() error {
	task := func(worker, task int) error { return work(worker, task*l.Batch, min((task+1)*l.Batch, n)) }
	return func() error { return l.Pool.Run(sampler.CeilDiv(n, l.Batch), task) }
}

// EachBlock calls f for each block from particle lo to hi.
func (l *Loop) EachBlock(lo, hi int, f func(block, lo, hi int)) {
	for ; lo < hi; lo += l.Block {
		f(lo/l.Block, lo, min(lo+l.Block, hi))
	}
}

// Between is called between steps, where a snapshot is whole, with the error of
// the step before. A step that fails leaves the state as it was.
func (l *Loop) Between(ctx context.Context, err error, snapshot func() *smc.Snapshot) error {
	o := &l.Options
	if ctx.Err() != nil {
		err = ctx.Err()
		if o.Save != nil {
			err = errors.Join(err, o.Save(snapshot()))
		}
		return err
	}
	if err == nil && o.Save != nil && o.SaveEvery > 0 && time.Since(l.lastSave) >= o.SaveEvery {
		err = o.Save(snapshot())
		l.lastSave = time.Now()
	}
	return err
}

// Progress tells the caller how far the work is.
func (l *Loop) Progress(done, total int) {
	if l.Options.Progress != nil {
		l.Options.Progress(done, total)
	}
}

// loopVersion is the layout of the arrays that a Loop writes.
const loopVersion = 1

// WriteSnapshot stores the loop, and the sampler's own state.
func (l *Loop) WriteSnapshot(filter string, state func(*sampler.Archive)) *smc.Snapshot {
	return sampler.Write(filter, loopVersion, l.Times, func(a *sampler.Archive) { l.archive(a); state(a) })
}

// ReadSnapshot restores them from Options.Resume.
func (l *Loop) ReadSnapshot(filter string, state func(*sampler.Archive)) error {
	if err := sampler.Admit(l.Options.Resume, filter, loopVersion, len(l.Plan.Times)); err != nil {
		return err
	}
	l.Times = l.Options.Resume.Times
	return sampler.Read(l.Options.Resume, func(a *sampler.Archive) { l.archive(a); state(a) })
}

func (l *Loop) archive(a *sampler.Archive) {
	l.Counts = append(l.Counts, make([]float64, len(l.Plan.Pools)-len(l.Counts))...)
	a.Fixed("counts", l.Counts)
	a.Numbers("evidence", &l.LogEvidence)
	a.Steps("", &l.Steps)
}

// The cloud has collapsed if fewer particles than this, or than a tenth of it, carry its weight.
const leastESS = 30

// CheckESS warns of a collapse, with the sampler's own advice.
func (l *Loop) CheckESS(advice string) []smc.Warning {
	worst := slices.MinFunc(l.Steps, func(a, b smc.Step) int { return cmp.Compare(a.ESS, b.ESS) })
	if worst.ESS >= min(leastESS, float64(l.Particles)/10) {
		return nil
	}
	return []smc.Warning{sampler.Warningf("ess-collapse",
		"the effective sample size fell to %.3g of %d at t = %g, so the result rests on a few particles and may change with the seed; %s",
		worst.ESS, l.Particles, worst.Time, advice)}
}
