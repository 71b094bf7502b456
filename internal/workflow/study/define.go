package study

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// mostFits bounds the files in a folder, and the memory of the summary.
const mostFits = 1_000_000

// A Definition is a study as the user asks for it.
type Definition struct {
	RunFile   string
	Overrides runfile.Options
	// Datasets is how many to simulate. With none and no Globs, the study fits
	// the run file's own data.
	Datasets  int
	FromPrior bool
	Globs     []string
	// Vary holds key=value,value.
	Vary       []string
	Replicates int
	// Program is the version of smcctl.
	Program string
	// Slurm is nil for the local executor.
	Slurm *Slurm
}

type planner struct {
	Definition
	plan    *Plan
	factors []factor
	// pins holds the line for each file among a plugin's arguments, by path.
	pins map[string]string
}

// NewPlan checks every setting before any is fitted.
func NewPlan(ctx context.Context, d Definition) (*Plan, error) {
	factors, err := parseFactors(d.Vary)
	if err != nil {
		return nil, err
	}
	files, err := expand(d.Globs)
	if err != nil {
		return nil, err
	}
	p := &Plan{
		Version: formatVersion, Program: d.Program, Source: FromFiles, Varied: []string{},
		Datasets: cmp.Or(d.Datasets, len(files)), Replicates: max(d.Replicates, 1), Slurm: d.Slurm, inputs: map[string][]byte{},
	}
	if d.Slurm != nil {
		if _, err := d.Slurm.options(); err != nil {
			return nil, err
		}
	}
	if p.Build, err = thisBuild(); err != nil {
		return nil, err
	}
	fits := float64(p.Datasets) * float64(p.Replicates)
	for _, f := range factors {
		if f.section() == "simulate" && d.Datasets == 0 {
			return nil, smc.Mistakef(nil, "--vary %s has no effect without --datasets", f.key)
		}
		p.Varied = append(p.Varied, f.key)
		fits *= float64(len(f.values))
	}
	if fits > mostFits {
		return nil, smc.Mistakef(nil, "that makes %.0f fits, and a study may have %d; split it up", fits, mostFits)
	}
	pl := planner{d, p, factors, map[string]string{}}
	for _, values := range cross(factors) {
		s := Setting{Values: values}
		need := memory.Survey(func() {
			if d.Datasets > 0 {
				err = pl.planSimulated(ctx, &s)
			} else {
				err = pl.planFiles(ctx, &s, files)
			}
		})
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		// A cluster's nodes have their own memory, against which each job checks.
		p.FitBytes = max(p.FitBytes, int64(need))
		if err == nil && d.Slurm == nil {
			if err = memory.Require(need); err != nil {
				err = smc.Mistakef(nil, "%s: filter.particles: each fit %v; use fewer particles", d.RunFile, err)
			}
		}
		if err != nil {
			return nil, pl.blame(err, values)
		}
		p.Settings = append(p.Settings, s)
	}
	return p, nil
}

// expand lists the files that match, or "" for the run file's own data.
func expand(globs []string) (files []string, err error) {
	if len(globs) == 0 {
		return []string{""}, nil
	}
	for _, glob := range globs {
		matches := []string{glob}
		if _, err := os.Stat(glob); err != nil {
			if matches, err = filepath.Glob(glob); err != nil {
				return nil, smc.Mistakef(nil, "--data %s: %v", glob, err)
			}
		}
		before := len(files)
		for _, match := range matches {
			if info, err := os.Stat(match); err != nil || !info.IsDir() {
				files = append(files, filepath.Clean(match))
			}
		}
		if len(files) == before {
			return nil, smc.Mistakef(nil, "--data %s: no file matches; expected a pattern such as 'data/*.csv'", glob)
		}
	}
	slices.Sort(files)
	return slices.Compact(files), nil
}

// blame names --vary where the run-file layer knows only of --set.
func (pl *planner) blame(err error, values []string) error {
	if _, ok := errors.AsType[*smc.Mistake](err); !ok || len(values) == 0 {
		return err
	}
	message, pairs := err.Error(), pl.options(values, nil).Set[len(pl.Overrides.Set):]
	for _, pair := range pairs {
		message = strings.ReplaceAll(message, "--set "+pair, "--vary "+pair)
	}
	if message == err.Error() {
		message += "\n(with " + strings.Join(pairs, " ") + ")"
	}
	return &smc.Mistake{Message: message}
}

// options adds to the user's overrides the values of the wanted factors, or of all.
func (pl *planner) options(values []string, wanted func(factor) bool) runfile.Options {
	options := pl.Overrides
	options.Set, options.NoData = slices.Clone(options.Set), pl.Datasets > 0
	for i, f := range pl.factors {
		if wanted == nil || wanted(f) {
			options.Set = append(options.Set, f.key+"="+values[i])
		}
	}
	return options
}

func (pl *planner) load(ctx context.Context, options runfile.Options) (*runfile.Run, error) {
	run, err := runfile.Load(ctx, pl.RunFile, options)
	if err != nil {
		return nil, err
	}
	pl.plan.Name, pl.plan.Seed = run.Name, run.Seed
	for _, warning := range run.Warnings {
		if !slices.Contains(pl.plan.Warnings, warning) {
			pl.plan.Warnings = append(pl.plan.Warnings, warning)
		}
	}
	return run, nil
}

// addInput names a file by its content.
func (pl *planner) addInput(content []byte, extension string) string {
	name := shortDigest(content) + extension
	pl.plan.inputs[name] = content
	return name
}

// planFiles plans a setting's fit of each data file. One bad file among good ones becomes a failed fit, and no
// error.
func (pl *planner) planFiles(ctx context.Context, s *Setting, paths []string) error {
	p := pl.plan
	if p.Files == nil {
		p.Files = make([]File, len(paths))
	}
	s.Runs, s.Refusals = make([]string, len(paths)), map[int]string{}
	var first error
	for i, path := range paths {
		options := pl.options(s.Values, nil)
		options.DataFile = path
		run, err := pl.load(ctx, options)
		if err == nil {
			if p.Files[i].Digest == "" {
				p.Files[i] = File{run.DataFile, tables.SummarizeData([]model.Group{{Data: run.Data}}, run.Calendar).SHA256}
			}
			s.Runs[i], err = pl.addRun(ctx, run, options)
			run.Close()
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			p.Files[i].Path = path
			s.Refusals[i] = err.Error()
			first = cmp.Or(first, err)
		}
	}
	if len(s.Refusals) == len(paths) {
		return first
	}
	return nil
}

func (pl *planner) addRun(ctx context.Context, run *runfile.Run, options runfile.Options) (string, error) {
	dataFile, err := pl.addRows(ctx, run)
	if err != nil {
		return "", err
	}
	return pl.addResolved(ctx, run, options, dataFile)
}

func (pl *planner) addRows(ctx context.Context, run *runfile.Run) (string, error) {
	var csv bytes.Buffer
	if err := run.WriteRows(interruptibleWriter{ctx, &csv}, run.Rows()); err != nil {
		return "", err
	}
	return pl.addInput(csv.Bytes(), ".csv"), nil
}

// addResolved stores a run's resolved run file among the inputs. options are those that the run was loaded
// with.
func (pl *planner) addResolved(ctx context.Context, run *runfile.Run, options runfile.Options, dataFile string) (string, error) {
	resolved, err := run.Resolved(dataFile)
	if err != nil {
		return "", fmt.Errorf("cannot resolve %s: %w", pl.RunFile, err)
	}
	pins, err := pl.pinArguments(ctx, resolved, options)
	if err != nil {
		return "", err
	}
	return pl.addInput(append(resolved, pins...), ".yaml"), nil
}

// planSimulated plans a setting's simulated data. Only the factors under simulate change those.
func (pl *planner) planSimulated(ctx context.Context, s *Setting) error {
	options := [2]runfile.Options{pl.options(s.Values, func(f factor) bool { return f.section() == "simulate" }), pl.options(s.Values, nil)}
	simulator, err := pl.load(ctx, options[0])
	if err != nil {
		return err
	}
	defer simulator.Close()
	simulation := simulator.Simulation
	if simulation == nil {
		return simulator.Place(smc.Mistakef([]string{"simulate"}, "is missing, and --datasets needs it; add one such as {times: {from: 1, to: 20, step: 1}, truth: {k: 0.5}}, or {} for the data's times with --from-prior"))
	}
	pl.plan.Source = FromTruth
	if pl.FromPrior {
		pl.plan.Source = FromPrior
		simulation.Truth, pl.plan.Undrawn = undrawable(simulator)
	}
	// A draw from the prior may diverge and leave the others sound.
	_, _, err = simulator.SimulateRows(ctx, pl.FromPrior, pl.plan.Seed)
	if _, isMistake := errors.AsType[*smc.Mistake](err); isMistake || err != nil && !pl.FromPrior {
		return simulator.Place(err)
	}
	run, err := pl.load(ctx, options[1])
	if err != nil {
		return err
	}
	defer run.Close()

	// Ones are valid under every family, so they stand in for the data to come.
	design, dataFile := simulator.Design(), "simulated.csv"
	var names [2]string
	for i, r := range []*runfile.Run{simulator, run} {
		if r, err = r.WithRows(design); err != nil {
			return err
		}
		// A simulation that takes its groups, doses or times from the data reads them here.
		if len(simulator.Rows()) > 0 {
			if dataFile, err = pl.addRows(ctx, r); err != nil {
				return err
			}
		}
		if names[i], err = pl.addResolved(ctx, r, options[i], dataFile); err != nil {
			return err
		}
	}
	s.Simulator, s.Runs = names[0], []string{names[1]}
	return nil
}

// undrawable returns the part of the truth that a study from the prior keeps:
// the initial states whose default prior is centred on data yet to be drawn.
func undrawable(run *runfile.Run) (truth map[string]float64, names []string) {
	truth = map[string]float64{}
	for _, free := range run.Plan.Free {
		if !free.IsDefault() {
			continue
		}
		names = append(names, free.Name)
		for _, key := range []string{free.Name, run.Plan.States[free.State]} {
			if value, ok := run.Simulation.Truth[key]; ok {
				truth[key] = value
			}
		}
	}
	return truth, names
}
