package study

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// ReportFile is the HTML report in a study's folder.
const ReportFile = "report.html"

const (
	planFile    = "study.json"
	summaryJSON = "summary.json"
	summaryCSV  = "summary.csv"
	fitsCSV     = "fits.csv"
	timingsCSV  = "timings.csv"
	plotsDir    = "plots"
	inputsDir   = "inputs"
	tasksDir    = "tasks"
	slurmDir    = "slurm"
	earlierDir  = "earlier"
)

func topFiles() []string {
	return []string{planFile, summaryJSON, summaryCSV, fitsCSV, timingsCSV, ReportFile}
}

// Options say how to carry out a study. None changes its results.
type Options struct {
	// Threads is the most to keep busy; zero means one per core.
	Threads int
	// Status hears how the work goes, and Notify what the user must not miss.
	// Any of the three may be nil.
	Progress       func(done, total int)
	Status, Notify func(message string)
}

// A Store is a study's folder, locked by this process. Slurm's jobs add results
// to it without the lock.
type Store struct {
	Plan *Plan

	options Options
	folder  *folder.Folder
	shelf   shelf
	// forgotten holds the tasks whose failures were removed, for another try.
	forgotten map[Task]bool
}

// Create makes dir the folder of a plan. The results there that the plan can use
// are kept.
func Create(ctx context.Context, dir string, plan *Plan, options Options) (_ *Store, err error) {
	s, err := lock(dir, options)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	s.Plan, s.shelf = plan, shelf{dir, plan.Build}
	old, err := readPlan(dir)
	if errors.Is(err, fs.ErrNotExist) {
		if entries, _ := os.ReadDir(dir); holdsResults(entries) && !s.folder.Holds(folder.Study) {
			return nil, smc.Mistakef(nil, "%s holds results that are not a study's; use another folder", dir)
		}
	} else if err != nil {
		return nil, err
	}
	if err := s.folder.Claim(topFiles()...); err != nil {
		return nil, smc.Mistakef(nil, "%v", err)
	}
	for name, content := range plan.inputs {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if stored, _ := os.ReadFile(s.shelf.input(name)); !bytes.Equal(stored, content) {
			if err := writeAtomically(s.shelf.input(name), content); err != nil {
				return nil, err
			}
		}
	}
	s.inherit(old)
	files, keep := []folder.File{jsonFile(planFile, plan)}, func(string) bool { return true }
	if old != nil && old.identity() != plan.identity() {
		files = append(files, s.setAside(old)...)
		keep = isNoReport
	}
	if err := s.folder.Commit(files, keep); err != nil {
		return nil, err
	}
	return s, s.retryTransientFailures(ctx)
}

func holdsResults(entries []fs.DirEntry) bool {
	for _, entry := range entries {
		if name := entry.Name(); name == summaryJSON || name == ReportFile || filepath.Ext(name) == ".smc" {
			return true
		}
	}
	return false
}

// Open returns to the study in dir.
func Open(dir string, options Options) (*Store, error) {
	if err := folder.Settle(dir, options.Notify); err != nil {
		return nil, smc.Mistakef(nil, "%v", err)
	}
	if !folder.Exists(filepath.Join(dir, planFile)) {
		return nil, smc.Mistakef(nil, "%s is not the folder of a study: it has no %s", dir, planFile)
	}
	if above := filepath.Dir(filepath.Clean(dir)); filepath.Base(above) == earlierDir && folder.Exists(filepath.Join(filepath.Dir(above), planFile)) {
		return nil, smc.Mistakef(nil, "%s keeps only the plan and reports of a study that was replaced; to carry that out, run its command again", dir)
	}
	s, err := lock(dir, options)
	if err != nil {
		return nil, err
	}
	if s.Plan, err = readPlan(dir); err != nil {
		s.Close()
		return nil, err
	}
	s.shelf = shelf{dir, s.Plan.Build}
	return s, nil
}

func lock(dir string, options Options) (*Store, error) {
	f, err := folder.OpenFor(folder.Study, dir, options.Notify)
	if err != nil {
		return nil, smc.Mistakef(nil, "%v", err)
	}
	return &Store{options: options, folder: f}, nil
}

// Close releases the folder.
func (s *Store) Close() error { return s.folder.Close() }

func (s *Store) notifyf(format string, args ...any) {
	if s.options.Notify != nil {
		s.options.Notify(fmt.Sprintf(format, args...))
	}
}

func (s *Store) statusf(format string, args ...any) {
	if s.options.Status != nil {
		s.options.Status(fmt.Sprintf(format, args...))
	}
}

func (s *Store) progress(done, total int) {
	if s.options.Progress != nil {
		s.options.Progress(done, total)
	}
}

// identity is equal for plans with equal results, whatever their executors.
func (p *Plan) identity() string {
	bare := *p
	bare.Slurm, bare.Warnings, bare.FitBytes = nil, nil, 0
	text, _ := json.Marshal(bare) // It holds only strings and integers.
	return shortDigest(text)
}

// isNoReport picks what new reports leave in place: the plan, earlier studies, and
// any files of a run or a tuning.
func isNoReport(name string) bool {
	return name == planFile || !slices.Contains(topFiles(), name) && !strings.HasPrefix(name, plotsDir+"/")
}

// setAside copies the reports of a study that another is about to replace.
func (s *Store) setAside(old *Plan) (files []folder.File) {
	dir := earlierDir + "/" + old.identity()[:8]
	for _, name := range topFiles() {
		if content, err := os.ReadFile(s.folder.Path(name)); err == nil {
			files = append(files, folder.Bytes(dir+"/"+name, content))
		}
	}
	what := "another definition; only fits that are the same in both are used again"
	if old.Build != s.Plan.Build {
		what = "another build of smcctl; its fits are not used"
	}
	s.notifyf("%s held a study of %s, and its plan and reports move to %s", s.folder.Dir(), what, filepath.FromSlash(dir))
	return files
}

// retryTransientFailures removes the failures that might not recur, so that those fits are tried again.
func (s *Store) retryTransientFailures(ctx context.Context) error {
	tasks, err := s.Plan.tasks(ctx)
	if err != nil {
		return err
	}
	s.forgotten = map[Task]bool{}
	return s.shelf.eachResult(ctx, tasks, func(t Task, o *outcome) error {
		if o == nil || o.Error == "" || o.Final {
			return nil
		}
		s.forgotten[t] = true
		return os.Remove(s.shelf.result(t))
	})
}

func readPlan(dir string) (*Plan, error) {
	var p Plan
	path := filepath.Join(dir, planFile)
	err := readJSON(path, &p)
	if errors.Is(err, errDamaged) || err == nil && !p.wellFormed() {
		err = smc.Mistakef(nil, "%s is damaged, or not a study's; remove it and start the study again from its run file", path)
	}
	if err != nil {
		return nil, err
	}
	return &p, nil
}

func jsonFile(name string, v any) folder.File {
	return folder.File{Name: name, Write: func(w io.Writer) error { return tables.WriteJSON(w, v) }}
}
