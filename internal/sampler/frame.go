package sampler

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

// firstVersion is the earliest layout of an exact sampler's snapshots that can be read. One of
// version 1, like one of fewer data, is continued by fitting anew.
const firstVersion = 2

// A Frame is what an exact sampler runs in: goroutines, progress and checkpoints.
type Frame struct {
	*density.Description
	Options smc.Options
	Pool    *parallel.Pool
	// Lanes is the most particles in one batch.
	Lanes int
	// Version is the layout of the snapshots. A sampler that raises it must still read the earlier ones.
	Version int

	// name marks the snapshots, and state lists what they hold.
	name  string
	state func(*Archive)
	// last is the state at the latest safe point.
	last     *smc.Snapshot
	lastSave time.Time
	done     float64
}

// NewFrame starts goroutines, which Close ends. name is that of the filter.
func NewFrame(name string, d *density.Description, options smc.Options) *Frame {
	threads := options.Threads
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return &Frame{
		Description: d, Options: options, Pool: parallel.New(min(threads, mostThreads), d.BatchSize > 0),
		Lanes: max(2, d.BatchSize/BlockSize) * BlockSize, Version: firstVersion, name: name, lastSave: time.Now(),
	}
}

// Run resumes from Options.Resume, and then calls advance until the sampler has finished. Between two calls is a
// safe point: state lists all that the sampler needs to go on from there. Run returns the last state, with
// which the snapshot shares memory.
func (f *Frame) Run(state func(*Archive), finished func() bool, advance func() error) (*smc.Snapshot, error) {
	f.state = state
	resumed, err := f.resume()
	if err != nil {
		return nil, err
	}
	if resumed && finished() {
		// A finished run keeps its snapshot, since a new version would tell the caller that it was fitted anew.
		return f.Options.Resume, f.safePoint()
	}
	for {
		if err := f.safePoint(); err != nil {
			return nil, err
		}
		if finished() {
			return f.snapshot(), nil
		}
		if err := advance(); err != nil {
			return nil, err
		}
	}
}

// Close ends the goroutines.
func (f *Frame) Close() { f.Pool.Close() }

// Batches shares n particles among the goroutines, in whole blocks.
func (f *Frame) Batches(n int, work func(worker, lo, hi int) error) error {
	blocks, threads := CeilDiv(n, BlockSize), f.Pool.Workers()
	size := BlockSize * CeilDiv(blocks, threads*CeilDiv(blocks, threads*f.Lanes/BlockSize))
	return f.Pool.Run(CeilDiv(n, size), func(worker, task int) error { return work(worker, task*size, min((task+1)*size, n)) })
}

// EachBlock calls f for each block from particle lo to hi.
func EachBlock(lo, hi int, f func(block, lo, hi int)) {
	for ; lo < hi; lo += BlockSize {
		f(lo/BlockSize, lo, min(lo+BlockSize, hi))
	}
}

// Progress reports the share of the work that is done, which never goes back.
func (f *Frame) Progress(share float64) {
	f.done = max(f.done, min(share, 1))
	if f.Options.Progress != nil {
		f.Options.Progress(int(f.done*progressParts), progressParts)
	}
}

// extent tells the data of a snapshot from more of them.
func (f *Frame) extent() []float64 {
	steps := 0
	for _, unit := range f.Units {
		steps += unit.Steps
	}
	return []float64{float64(len(f.Units)), float64(len(f.Unknowns)), float64(steps), float64(f.Cells())}
}

// resume restores the state from Options.Resume if that is of the same data, and reports whether it did.
func (f *Frame) resume() (bool, error) {
	s := f.Options.Resume
	if s == nil {
		return false, nil
	}
	if err := Admit(s, f.name, f.Version, len(f.Times)); err != nil {
		return false, err
	}
	if s.Version < firstVersion || len(s.Arrays["extent"]) > 0 && !slices.Equal(s.Arrays["extent"], f.extent()) {
		return false, nil
	}
	return true, Read(s, f.archive)
}

func (f *Frame) archive(a *Archive) {
	a.Fixed("extent", f.extent())
	f.state(a)
}

// snapshot returns the state as it is, with which it shares memory.
func (f *Frame) snapshot() *smc.Snapshot {
	return Write(f.name, f.Version, len(f.Times), f.archive)
}

// safePoint notes a state from which the sampler can go on, and saves it if that is due.
func (f *Frame) safePoint() error {
	if f.Options.Save == nil {
		return nil
	}
	earlier := f.last
	f.last = f.snapshot()
	for name, values := range f.last.Arrays {
		var room []float64
		if earlier != nil {
			room = earlier.Arrays[name][:0]
		}
		f.last.Arrays[name] = append(room, values...)
	}
	if every := f.Options.SaveEvery; every <= 0 || time.Since(f.lastSave) < every {
		return nil
	}
	defer func() { f.lastSave = time.Now() }()
	return f.Options.Save(f.last)
}

// End takes the error of a whole fit, and returns the one to report. If the fit was interrupted, it saves the latest safe point.
func (f *Frame) End(ctx context.Context, err error) error {
	if err == nil {
		f.Progress(1)
		return nil
	}
	if ctx.Err() == nil {
		return err
	}
	if f.last == nil {
		return ctx.Err()
	}
	return errors.Join(ctx.Err(), f.Options.Save(f.last))
}

// CeilDiv returns ⌈a/b⌉.
func CeilDiv(a, b int) int { return (a + b - 1) / b }
