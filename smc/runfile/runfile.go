package runfile

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"

	loader "github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/workflow/fit"
	"github.com/smcctl/smcctl/smc"
)

// Overrides change what a run file says, as the program's flags do.
type Overrides struct {
	// Set holds changes such as "filter.particles=512" and "seed=2".
	Set []string
	// DataFile replaces the data's path, and is relative to the working directory.
	DataFile string
	// Environ is searched for SMCCTL_* variables. Pass os.Environ() to honour them.
	Environ []string
}

// A Run is a run file with its data, understood and checked.
type Run struct {
	run       *loader.Run
	overrides loader.Options
	// problem is nil until the caller asks for it. From then on it, and not the run's model, is fitted.
	problem atomic.Pointer[smc.Problem]
}

// Load reads a run file and its data. It reports all faults at once, each as a
// [*smc.Mistake] that starts with its file and line. The caller closes the run.
func Load(ctx context.Context, path string, overrides Overrides) (*Run, error) {
	if overrides.DataFile == "-" {
		return nil, smc.Mistakef(nil, "DataFile must be a file, not standard input")
	}
	options := loader.Options{Set: overrides.Set, DataFile: overrides.DataFile, Environ: overrides.Environ}
	run, err := loader.Load(ctx, path, options)
	if err != nil {
		return nil, err
	}
	return &Run{run: run, overrides: options}, nil
}

// Problem returns the model, priors and data. Change them through [Overrides],
// so that the output folder describes what was fitted.
func (r *Run) Problem() *smc.Problem {
	if r.problem.Load() == nil {
		r.problem.CompareAndSwap(nil, problem.Export(r.run.Model))
	}
	return r.problem.Load()
}

// current returns the run with whatever the caller has changed in its problem.
func (r *Run) current() (*loader.Run, error) {
	p := r.problem.Load()
	if p == nil {
		return r.run, nil
	}
	m, err := problem.Read(p)
	if err != nil {
		return nil, r.run.Place(err)
	}
	return r.run.WithModel(m)
}

// Filter returns the filter that the file names, with its settings.
func (r *Run) Filter() smc.Filter { return r.run.Filter }

// Warnings are about the files. Those about the fit come with its result.
func (r *Run) Warnings() []smc.Warning { return slices.Clone(r.run.Warnings) }

// Fit runs the filter with the run file's seed, on at most that many threads;
// zero means one per core.
func (r *Run) Fit(ctx context.Context, threads int) (*smc.Result, error) {
	run, err := r.current()
	if err != nil {
		return nil, err
	}
	return run.Fit(ctx, smc.Options{Seed: run.Seed, Threads: threads, Bands: true})
}

// Write makes the run file's forecast from a result of Fit, and writes the output
// folder, which the program's commands can then continue. Remarks, such as that an
// edited file was set aside, go to [slog].
func (r *Run) Write(ctx context.Context, dir string, result *smc.Result) error {
	if result == nil {
		return errors.New("runfile: there is no result to write")
	}
	run, err := r.current()
	if err != nil {
		return err
	}
	store, err := fit.Create(dir, fit.Options{Notify: func(message string) { slog.Warn(message) }, Program: func() string { return "(library)" }})
	if err != nil {
		return err
	}
	return errors.Join(store.Keep(ctx, run, r.overrides, result), store.Close())
}

// Close ends the model's plugin, if it has one.
func (r *Run) Close() error { return r.run.Close() }
