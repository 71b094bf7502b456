package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"time"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// An outcome is the stored result of a task. Only Seconds depends on where and
// when it ran.
type outcome struct {
	Version     int           `json:"version"`
	Task        Task          `json:"task"`
	Marginals   []marginal    `json:"marginals,omitempty"`
	LogEvidence tables.Number `json:"log_evidence"`
	Warnings    []smc.Warning `json:"warnings,omitempty"`
	Error       string        `json:"error,omitempty"`
	// Final says that the error follows from the task, and would recur.
	Final   bool    `json:"final,omitempty"`
	Seconds float64 `json:"seconds"`
}

// A marginal is one fit's posterior of one quantity. Truth and Rank are NaN if
// the true value is unknown.
type marginal struct {
	Name     string          `json:"name"`
	Estimate tables.Estimate `json:"estimate"`
	Truth    tables.Number   `json:"truth"`
	Rank     tables.Number   `json:"rank"`
	PerGroup bool            `json:"per_group,omitempty"`
}

// A fitter runs tasks on one goroutine. It keeps the run files of its last task
// open, since loading one may start a plugin.
type fitter struct {
	shelf          shelf
	threads        int
	simulator, run *runfile.Run
}

func (f *fitter) close() {
	for _, run := range []*runfile.Run{f.simulator, f.run} {
		if run != nil {
			run.Close()
		}
	}
	f.simulator, f.run = nil, nil
}

// A fatal error is no property of a task, and so stops the study.
type fatal struct{ error }

// fit records a failed fit in the outcome.
func (f *fitter) fit(ctx context.Context, t Task) (*outcome, error) {
	for try := 1; ; try++ {
		o := &outcome{Version: formatVersion, Task: t}
		err := f.attempt(ctx, o)
		if err == nil {
			return o, nil
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if stop, ok := errors.AsType[fatal](err); ok {
			return nil, stop.error
		}
		_, o.Final = errors.AsType[*smc.Extinction](err)
		if !o.Final {
			// A plugin may have died of a signal that is on its way to us too,
			// or of something else that a fresh one would not meet.
			f.close()
			if try == 1 {
				continue
			}
		}
		// The message must not depend on how the folder was named.
		o.Error = strings.ReplaceAll(err.Error(), f.shelf.input("")+string(filepath.Separator), inputsDir+"/")
		return o, nil
	}
}

func (f *fitter) attempt(ctx context.Context, o *outcome) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the fit panicked: %v", r)
		}
	}()
	t := o.Task
	run, truth, err := f.prepare(ctx, t)
	if err != nil {
		return err
	}
	started := time.Now()
	result, err := run.Fit(ctx, smc.Options{Seed: t.Seed, Threads: f.threads})
	o.Seconds = time.Since(started).Seconds()
	if err != nil {
		return err
	}
	o.LogEvidence, o.Warnings = tables.Number(result.LogEvidence), result.Warnings
	ties := vec.NewStream(deriveSeed(t.Seed, "ties"))
	for _, q := range result.Quantities {
		value, known := truth[q.Name]
		if !known {
			value = math.NaN()
		}
		o.Marginals = append(o.Marginals, marginal{
			q.Name, tables.NewEstimate(q.Name, smc.Summarize(q.Draws)), tables.Number(value), tables.Number(rank(value, q.Draws, ties.Uniform())), q.Group != "",
		})
	}
	return nil
}

// prepare returns the run with the task's data, and the truth behind them.
func (f *fitter) prepare(ctx context.Context, t Task) (*runfile.Run, map[string]float64, error) {
	simulated := t.Simulator != ""
	if err := f.load(ctx, &f.run, t.Run, simulated); err != nil || !simulated {
		return f.run, nil, err
	}
	if err := f.load(ctx, &f.simulator, t.Simulator, true); err != nil {
		return nil, nil, err
	}
	s := f.simulator
	rows, truth, err := s.SimulateRows(ctx, t.FromPrior, t.DataSeed)
	if err != nil {
		return nil, nil, fmt.Errorf("the data could not be simulated: %w", err)
	}
	run, err := f.run.WithRows(rows)
	return run, truth, err
}

func (f *fitter) load(ctx context.Context, slot **runfile.Run, name string, noData bool) (err error) {
	path := f.shelf.input(name)
	if *slot != nil {
		if (*slot).Path == path {
			return nil
		}
		(*slot).Close()
		*slot = nil
	}
	if err = f.shelf.checkInput(path); err == nil {
		*slot, err = runfile.Load(ctx, path, runfile.Options{NoData: noData})
	}
	if err == nil {
		// After the plugin has read them, so that no change slips in between.
		err = checkArguments(ctx, path)
	}
	if err == nil && len((*slot).Rows()) > 0 && (*slot).DataFile != "" {
		err = f.shelf.checkInput((*slot).DataFile)
	}
	if err != nil {
		// It loaded when the study was planned, so the fault lies with the
		// folder, a plugin's file or this host.
		return fatal{err}
	}
	return nil
}
