package fit

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// An Interruption is [context.Canceled] with words on what was kept.
type Interruption string

// ErrSaved is the error of an interrupted run that can be resumed.
const ErrSaved Interruption = "interrupted; the run so far is saved"

func (i Interruption) Error() string { return string(i) }
func (Interruption) Unwrap() error   { return context.Canceled }

// Quick runs the filter for the summary alone.
func Quick(ctx context.Context, run *runfile.Run, options Options) (*tables.Fit, error) {
	return options.filter(ctx, run, smc.Options{})
}

// Start says how a run begins.
type Start struct {
	// Overrides are those that the run was loaded with.
	Overrides runfile.Options
	// Resume continues from the folder's checkpoint, if it has one.
	Resume bool
	// SaveEvery is the time between checkpoints, or zero to save only when
	// interrupted.
	SaveEvery time.Duration
}

// Run fits a run and replaces the folder's results. The fit is returned even
// if it could not be written.
func (s *Store) Run(ctx context.Context, run *runfile.Run, start Start) (*tables.Fit, error) {
	err := s.folder.Claim(fileNames...)
	if err != nil {
		return nil, refusef("%v", err)
	}
	with := smc.Options{Bands: true, SaveEvery: start.SaveEvery}
	origin := s.origin(run, start.Overrides)
	if !start.Resume {
		s.startAfresh(run, origin)
	} else if with.Resume, err = s.resumePoint(run); err != nil {
		return nil, err
	}

	saved := with.Resume != nil
	with.Save = func(snapshot *smc.Snapshot) error {
		c, err := s.checkpoint(run, origin, snapshot)
		if err == nil {
			err = s.folder.Commit(append(unfinishedSources(run), folder.File{Name: unfinishedFile, Write: c.Write}), keepAll)
		}
		// Space may be found before the end, so a failure here does not stop the run.
		if err != nil {
			s.options.Notify(fmt.Sprint("no checkpoint was saved: ", err))
			return nil
		}
		saved = true
		s.forgetStart()
		return nil
	}
	fit, err := s.options.filter(ctx, run, with)
	switch {
	case err == nil:
		return fit, s.conclude(ctx, fit, origin, false)
	case ctx.Err() == nil:
		return nil, err
	case saved:
		return nil, ErrSaved
	}
	return nil, Interruption("interrupted before anything could be saved; " + s.folder.Dir() + " is as it was")
}

// Keep replaces the folder's results with a run that was fitted elsewhere.
func (s *Store) Keep(ctx context.Context, run *runfile.Run, overrides runfile.Options, result *smc.Result) error {
	if err := s.folder.Claim(fileNames...); err != nil {
		return refusef("%v", err)
	}
	return s.conclude(ctx, tables.NewFit(run, result), s.origin(run, overrides), false)
}

// conclude adds the run file's forecast and writes the fit, which is worth
// keeping even if the forecast fails.
func (s *Store) conclude(ctx context.Context, fit *tables.Fit, origin checkpoint.Origin, keepUnfinished bool) error {
	var failed error
	if times := fit.Run.Forecasts; len(times) > 0 {
		if err := s.options.predict(ctx, fit, fit.Run, times); err != nil {
			failed = fmt.Errorf("the fit has no forecast: %w", err)
		}
	}
	simulations, unsimulated := simulate(ctx, fit)
	err := s.write(fit, origin, keepUnfinished, simulations...)
	if err == nil && !keepUnfinished {
		s.forgetStart()
	}
	return errors.Join(err, failed, unsimulated)
}

func keepAll(string) bool { return true }

func (s *Store) origin(run *runfile.Run, overrides runfile.Options) checkpoint.Origin {
	origin := checkpoint.Origin{Name: run.Name, TimeColumn: run.TimeColumn, RunFile: relative(s.folder.Dir(), run.Path), Set: overrides.Set}
	for _, input := range run.Model.Inputs {
		if input.First != nil {
			if origin.Knots == nil {
				origin.Knots = map[string]int{}
			}
			origin.Knots[input.Name] = len(input.Times)
		}
	}
	for _, variable := range overrides.Environ {
		if name, _, _ := strings.Cut(variable, "="); changesModel(name) {
			origin.Environ = append(origin.Environ, variable)
		}
	}
	return origin
}

var modelSections = strings.Fields("petab nominal model t0 parameters per_group covariates initial equilibrate doses observe noise integrator filter inputs events reset derived")

// changesModel reports whether an environment variable overrides the run file. No other is stored in the
// checkpoint, since it may be private.
func changesModel(variable string) bool {
	key, ours := strings.CutPrefix(variable, "SMCCTL_")
	return ours && slices.ContainsFunc(modelSections, func(section string) bool { return strings.HasPrefix(strings.ToLower(key)+"_", section+"_") })
}

// relative returns the way from dir to file, so that the two can move together.
func relative(dir, file string) string {
	from, to := physical(dir), physical(file)
	way, err := filepath.Rel(from, to)
	if err != nil {
		way = to
	}
	return filepath.ToSlash(way)
}

// physical resolves links, since ".." does not lead back through one.
func physical(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if dir, err := filepath.EvalSymlinks(path); err == nil {
		path = dir
	}
	return path
}
