package fit

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/report"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// The files of an output folder.
const (
	SummaryFile     = "summary.json"
	ReportFile      = "report.html"
	drawsFile       = "draws.csv"
	statesFile      = "states.csv"
	diagnosticsFile = "diagnostics.csv"
	forecastFile    = "forecast.csv"
	resolvedFile    = "resolved.yaml"
	dataFile        = "observations.csv"
	checkpointFile  = "checkpoint.smc"
	plotsDir        = "plots"
	simulationsFile = "simulations.tsv"
	// A run in progress saves itself beside the previous results, not over them.
	unfinishedFile = "unfinished.smc"
	// One from SBML or PEtab also saves its run file and data, to go on without those sources.
	unfinishedRunFile, unfinishedDataFile = "unfinished.yaml", "unfinished.csv"
)

var fileNames = []string{SummaryFile, ReportFile, drawsFile, statesFile, diagnosticsFile, forecastFile, resolvedFile, dataFile, checkpointFile, simulationsFile, unfinishedFile, unfinishedRunFile, unfinishedDataFile}

func isPlot(name string) bool { return path.Dir(name) == plotsDir }

// Options say how to work. None changes a number.
type Options struct {
	Threads  int
	Progress func(done, total int)
	// Notify receives remarks for the user.
	Notify func(message string)
	// Program returns the version of smcctl.
	Program func() string
}

// A Store is an output folder, locked until Close.
type Store struct {
	folder  *folder.Folder
	options Options
}

// Create opens a folder to run into, and makes it if need be.
func Create(dir string, options Options) (*Store, error) {
	f, err := folder.OpenFor(folder.Run, dir, options.Notify)
	if err != nil {
		return nil, refusef("%v", err)
	}
	return &Store{f, options}, nil
}

// Open opens the folder of a finished run.
func Open(dir string, options Options) (*Store, error) {
	if err := folder.Settle(dir, options.Notify); err != nil {
		return nil, refusef("%v", err)
	}
	if err := requireFinished(dir); err != nil {
		return nil, err
	}
	s, err := Create(dir, options)
	if err != nil {
		return nil, err
	}
	if s.folder.Claim(checkpointFile) != nil {
		s.Close()
		return nil, refusef("%s lacks the record of which files smcctl wrote, so none will be replaced; copy the folder whole, with its hidden .smcctl", dir)
	}
	return s, nil
}

func requireFinished(dir string) error {
	switch info, err := os.Stat(dir); {
	case errors.Is(err, fs.ErrNotExist):
		return refusef("%s does not exist; give the output folder of a run, such as out/<run file's name>", dir)
	case err != nil:
		return refusef("%v", err)
	case !info.IsDir():
		return refusef("%s is a file; give the output folder of a run, such as out/<run file's name>", dir)
	case exists(filepath.Join(dir, checkpointFile)):
		return nil
	case exists(filepath.Join(dir, unfinishedFile)):
		return refusef("the run in %s is unfinished; complete it with run --resume", dir)
	}
	return refusef("%s holds no %s; give the output folder of a finished run", dir, checkpointFile)
}

// Close releases the folder.
func (s *Store) Close() error { return s.folder.Close() }

// write replaces the results. An unfinished run stays unless it is this one.
func (s *Store) write(fit *tables.Fit, origin checkpoint.Origin, keepUnfinished bool, files ...folder.File) error {
	run, result := fit.Run, fit.Result
	resolved, err := run.Resolved(dataFile)
	if err != nil {
		return err
	}
	add := func(name string, write func(io.Writer) error) {
		files = append(files, folder.File{Name: name, Write: write})
	}
	if len(result.Quantities) > 0 {
		add(drawsFile, func(w io.Writer) error { return tables.WriteDraws(w, result.Quantities) })
	}
	c, err := s.checkpoint(run, origin, snapshotOf(result))
	if err != nil {
		return err
	}
	add(checkpointFile, c.Write)
	if bands := fit.Bands(); len(bands) > 0 {
		add(statesFile, func(w io.Writer) error { return tables.WriteBands(w, bands, run.Calendar) })
	}
	add(diagnosticsFile, func(w io.Writer) error { return tables.WriteDiagnostics(w, result.Steps, run.Calendar) })
	add(SummaryFile, func(w io.Writer) error { return tables.WriteJSON(w, fit.Summary) })
	add(dataFile, func(w io.Writer) error { return run.WriteRows(w, run.Rows()) })
	files = append(files, folder.Bytes(resolvedFile, resolved))
	shown, err := s.presentation(fit)
	if err != nil {
		return err
	}
	return s.folder.Commit(append(files, shown...), func(name string) bool {
		return keepUnfinished && strings.HasPrefix(name, "unfinished.") || !slices.Contains(fileNames, name) && !isPlot(name)
	})
}

// presentation returns the files that a forecast changes.
func (s *Store) presentation(fit *tables.Fit) ([]folder.File, error) {
	resolved, err := fit.Run.Resolved(dataFile)
	if err != nil {
		return nil, err
	}
	files, err := report.Fit(fit, s.options.Program(), resolved).Files(ReportFile, plotsDir)
	if err != nil {
		return nil, err
	}
	if fit.Forecast != nil {
		var text bytes.Buffer
		if err := tables.WriteBands(&text, fit.Forecast, fit.Run.Calendar); err != nil {
			return nil, err
		}
		files = append(files, folder.Bytes(forecastFile, text.Bytes()))
	}
	return files, nil
}

func (s *Store) checkpoint(run *runfile.Run, origin checkpoint.Origin, snapshot *smc.Snapshot) (*checkpoint.Checkpoint, error) {
	settings, err := settingsOf(run)
	return &checkpoint.Checkpoint{Program: s.options.Program(), Settings: settings, Data: dataChecksum(run), Origin: origin, Snapshot: snapshot}, err
}

// filter runs the filter with whatever a folder needs of it.
func (o Options) filter(ctx context.Context, run *runfile.Run, with smc.Options) (*tables.Fit, error) {
	with.Seed, with.Threads, with.Progress = run.Seed, o.Threads, o.Progress
	if with.Resume != nil && with.Resume.Filter == startsAgain {
		with.Resume = nil
	}
	if with.Resume != nil {
		if err := requireRoomToContinue(run, with.Resume); err != nil {
			return nil, err
		}
	}
	result, err := run.Fit(ctx, with)
	if err != nil {
		return nil, err
	}
	if result == nil {
		return nil, fmt.Errorf("the filter %s returned neither a result nor an error", run.FilterName)
	}
	return tables.NewFit(run, result), nil
}

// startsAgain stands in for the filter's name in the checkpoint of one that takes
// no snapshots. Such a run is continued by repeating it.
const startsAgain = "(none)"

func snapshotOf(result *smc.Result) *smc.Snapshot {
	return cmp.Or(result.Snapshot, &smc.Snapshot{Filter: startsAgain})
}

func refusef(format string, args ...any) error {
	return &smc.Mistake{Message: fmt.Sprintf(format, args...)}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
