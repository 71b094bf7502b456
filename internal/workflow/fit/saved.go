package fit

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// A Saved is a finished run, read back from its folder. The caller closes it.
type Saved struct {
	Run        *runfile.Run
	dir        string
	checkpoint *checkpoint.Checkpoint
}

// Load reads a finished run, and checks that the folder's run file and data are
// those of its checkpoint. It writes nothing.
func Load(ctx context.Context, dir string) (*Saved, error) {
	if err := requireFinished(dir); err != nil {
		return nil, err
	}
	if err := requireRoomToLoad(filepath.Join(dir, checkpointFile)); err != nil {
		return nil, err
	}
	c, err := checkpoint.Load(filepath.Join(dir, checkpointFile))
	if err != nil {
		return nil, refusef("%v; run the model again to replace it", err)
	}
	run, err := runfile.Load(ctx, filepath.Join(dir, resolvedFile), runfile.Options{})
	if mistake, ok := errors.AsType[*smc.Mistake](err); ok && slices.Equal(mistake.Path, []string{"model", "sha256"}) {
		return nil, refusef("%v\nA run is continued only by the plugin that made it. Put that build back, or run the model again.", err)
	}
	if err != nil {
		return nil, err
	}
	if err := matches(run, c); err != nil {
		run.Close()
		return nil, refusef("%s and %s in %s no longer match the checkpoint: %v\nUndo the change, or run the model again.", resolvedFile, dataFile, dir, err)
	}
	run.Name, run.TimeColumn = c.Origin.Name, c.Origin.TimeColumn
	return &Saved{run, dir, c}, nil
}

// Close ends the model's plugin, if it has one.
func (s *Saved) Close() error { return s.Run.Close() }

// AdoptRunFile takes the inputs and events from the run file that the run came
// from, if it is still there, since it may have gained some after the last data
// time. It refuses if anything else about the model has changed.
func (s *Saved) AdoptRunFile(ctx context.Context) error {
	origin := s.checkpoint.Origin
	path := filepath.FromSlash(origin.RunFile)
	if !filepath.IsAbs(path) {
		path = filepath.Join(physical(s.dir), path)
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	const advice = "Run it again from the start, or pass --as-saved to go on with the model that the folder holds."
	run, err := runfile.Load(ctx, path, runfile.Options{Set: origin.Set, Environ: origin.Environ, Seed: &s.Run.Seed, DataFile: filepath.Join(s.dir, dataFile)})
	if err != nil {
		return refusef("the run file %s no longer loads, so its model may have changed:\n%v\n%s", path, err, advice)
	}
	defer run.Close()
	asSaved, longer := s.reconcileKnots(run)
	reconciled, m := *run, *run.Model
	m.Inputs = asSaved
	reconciled.Model = &m
	if err := matches(&reconciled, s.checkpoint); err != nil {
		return refusef("the model in %s has changed since the run: %v\n%s", path, err, advice)
	}
	adopted := *s.Run.Model
	adopted.Inputs, adopted.Events = longer, run.Model.Events
	extended, err := s.Run.WithModel(&adopted)
	if err == nil {
		s.Run = extended
	}
	return err
}

// reconcileKnots handles estimated inputs whose times differ from the saved ones only by those that
// an update has added or that the file has gained after the data. It returns the run file's inputs
// twice: with the saved times, and with the longer list of each pair.
func (s *Saved) reconcileKnots(run *runfile.Run) (asSaved, longer []model.Input) {
	asSaved, longer = slices.Clone(run.Model.Inputs), slices.Clone(run.Model.Inputs)
	for i, input := range run.Model.Inputs {
		j := slices.IndexFunc(s.Run.Model.Inputs, func(saved model.Input) bool { return saved.Name == input.Name })
		if j < 0 || input.First == nil {
			continue
		}
		saved := s.Run.Model.Inputs[j].Times
		n := min(len(saved), len(input.Times))
		switch {
		case !slices.Equal(saved[:n], input.Times[:n]) || n < s.checkpoint.Origin.Knots[input.Name]:
		case n == len(input.Times):
			asSaved[i].Times, longer[i].Times = saved, saved
		case input.Times[n] >= lastTime(run.Data):
			asSaved[i].Times = saved
		}
	}
	return asSaved, longer
}

// restore returns the fit that the folder holds.
func (s *Saved) restore(ctx context.Context, options Options) (*tables.Fit, error) {
	stored := *s.checkpoint.Snapshot
	fit, err := options.advance(ctx, s.Run, s.checkpoint.Snapshot)
	if err != nil {
		return nil, err
	}
	fit.Refitted = stored.Filter != startsAgain && snapshotOf(fit.Result).Version != stored.Version
	if summary, err := tables.LoadSummary(filepath.Join(s.dir, SummaryFile)); err == nil && fit.Refitted {
		fit.Summary = summary
	} else if err == nil {
		// Keep the stored warnings: the folder's clean copy of the data would not raise those about the files.
		fit.Summary.Warnings = summary.Warnings
	}
	return fit, nil
}

// advance continues a snapshot, which the filter may take over, to the end of
// the run's data.
func (o Options) advance(ctx context.Context, run *runfile.Run, from *smc.Snapshot) (*tables.Fit, error) {
	// Filters take a final snapshot only for callers that can save one.
	fit, err := o.filter(ctx, run, smc.Options{Bands: true, Resume: from, Save: func(*smc.Snapshot) error { return nil }})
	if err != nil && ctx.Err() != nil {
		err = Interruption("interrupted; the results are as they were")
	}
	return fit, err
}
