package runfile

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	_ "github.com/smcctl/smcctl/filters"
	_ "github.com/smcctl/smcctl/filters/gamma"
	_ "github.com/smcctl/smcctl/filters/resample"
	_ "github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/plugin/host"
	"github.com/smcctl/smcctl/internal/spell"
	_ "github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

// formatVersion is the newest version of the run file.
const formatVersion = 1

var sections = []string{
	"version", "model", "data", "t0", "parameters", "initial", "observe", "noise", "integrator", "filter",
	"inputs", "events", "reset", "derived", "forecast", "simulate", "seed",
	"covariates", "per_group", "doses", "equilibrate", "petab", "nominal", "relaxation",
}

// A loader fills in a run, and gathers the mistakes that it meets.
type loader struct {
	*Run
	// read, readSource and open are the loader's only ways to data, other files and programs.
	read       func(path string) ([]byte, error)
	readSource func(path string, limit int64) ([]byte, error)
	open       func(context.Context, host.Spec) (*host.Plugin, error)
	fixed      map[string]float64
	mistakes   []*placed
	// calendarUnknown says that a mistake keeps dates from being read.
	calendarUnknown bool
	// namesLost says that a whole mapping could not be read, so the engine would
	// only report its names as unknown.
	namesLost bool
}

// Load reads a run file and its data, and reports all mistakes at once. The
// caller closes the run.
func Load(ctx context.Context, path string, options Options) (*Run, error) {
	if path == "-" {
		return nil, smc.Mistakef(nil, "the run file must be a file; only --data reads standard input")
	}
	content, err := table.ReadFile(path, nil, maxBytes)
	if err != nil {
		return nil, smc.Mistakef(nil, "cannot read the run file %s: %v%s", path, err, neighbourHint(path, err))
	}
	if options.Stdin != nil {
		options.Stdin = interruptible{ctx, options.Stdin}
	}
	return newLoader(path, options).load(ctx, content, options)
}

// DataOptions reads the data.key=value of each --set, where there is no run file.
func DataOptions(set []string) (table.Options, error) {
	l := newLoader("", Options{})
	l.tree = &node{kind: mapping}
	l.applyOverrides(Options{Set: set})
	l.fields(l.tree, "data")
	l.configure(&l.dataOptions, l.tree.child("data"))
	return l.dataOptions, l.err()
}

func newLoader(path string, options Options) *loader {
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	run := &Run{Path: path, Name: name, Model: &model.Model{T0Assumed: true}, lastRead: new(atomic.Pointer[table.Table])}
	read := func(path string) ([]byte, error) { return readBytes(path, options.Stdin) }
	readSource := func(path string, limit int64) ([]byte, error) { return table.ReadFile(path, nil, limit) }
	return &loader{Run: run, read: read, readSource: readSource, open: host.Open}
}

func (l *loader) load(ctx context.Context, content []byte, options Options) (*Run, error) {
	if l.loadTree(content, options) && l.loadImport() {
		l.Model.T0Assumed = l.Model.T0Assumed && !l.tree.child("t0").given()
		l.loadSections(ctx, l.wantsData(options))
	}
	if err := l.err(); err != nil {
		if ctx.Err() != nil {
			err = ctx.Err()
		}
		return nil, errors.Join(err, l.Close())
	}
	return l.Run, nil
}

// loadTree reports whether there is a run file of a known version to go on with.
func (l *loader) loadTree(content []byte, options Options) bool {
	file := place{source: l.Path}
	text, err := table.Decode(content, "")
	if err != nil {
		l.failAt(file, nil, "%v; a run file is YAML", err)
		return false
	}
	if strings.HasPrefix(strings.TrimSpace(text), "<") && strings.Contains(text, "<sbml") {
		l.failAt(file, nil, "this is an SBML model, and no run file; \"smcctl init --sbml %s\" writes one around it", l.Path)
		return false
	}
	if l.tree = l.parseYAML(text, file); l.tree == nil {
		return false
	}
	if l.tree.kind != mapping {
		l.failAt(l.tree.place, nil, "expected a run file, with keys such as model and data, but found %s; \"smcctl init\" writes one", l.tree.describe())
		return false
	}
	// The version is checked before the keys, since a newer file may have keys that are unknown here.
	l.asRunFile()
	if !l.checkVersion() {
		return false
	}
	l.fields(l.tree, sections...)
	l.applyOverrides(options)
	return l.checkVersion()
}

func (l *loader) checkVersion() bool {
	n := l.tree.childFold("version")
	if n == nil {
		return true
	}
	version, ok := l.integer(n)
	switch {
	case !ok:
	case version > formatVersion:
		l.fail(n, "the run file is of version %d, but this smcctl reads only up to %d; use a newer one", version, formatVersion)
	case version < 1:
		l.fail(n, "versions start at 1")
	default:
		return true
	}
	return false
}

// sectionHint suggests what an unknown top-level key may mean, or the section in which it belongs.
func (l *loader) sectionHint(key string) string {
	lower := strings.ToLower(key)
	if meant := map[string]string{"priors": "parameters", "params": "parameters", "init": "initial", "observations": "observe", "likelihood": "observe", "solver": "integrator", "dose": "doses"}[lower]; meant != "" {
		return spell.Hint(meant, sections)
	}
	filter, _ := smc.Filters.New("elw")
	for _, section := range []struct {
		name string
		keys []string
	}{{"model", []string{"equations", "reactions", "diffusion", "let", "sbml", "plugin"}}, {"filter", keysOf(filter)}, {"data", []string{"file", "sheet", "separator", "decimal", "dates", "encoding", "group", "layout"}}} {
		if slices.Contains(section.keys, lower) {
			return fmt.Sprintf("; it belongs under %s, as %s.%s", section.name, section.name, lower)
		}
	}
	if parameters := l.tree.child("parameters"); parameters.child(key) != nil {
		return "; did you mean parameters." + key + "?"
	}
	return spell.Hint(key, sections)
}

func (l *loader) loadSections(ctx context.Context, observations bool) {
	m := l.Model
	l.loadDynamics(ctx)
	l.loadParameters()
	m.Initial = overlay(l, model.Path{"initial"}, m.Initial, l.variables("initial", model.Shared), variableName)
	m.Observations = overlay(l, model.Path{"observe"}, m.Observations, l.observations(), func(o model.Observation) string { return o.Series })
	m.Parameters = append(m.Parameters, l.variables("per_group", model.PerGroup)...)
	l.loadCovariates()
	l.loadDoses()
	m.Equilibrate = l.equilibrium(l.tree.child("equilibrate"))
	m.Windows = l.windows()
	m.Derived = l.formulas(l.tree.child("derived"))
	m.Relaxation = l.relaxation()
	m.Integrator, l.IntegratorName = loadPart(l, "integrator", &smc.Integrators, l.usualIntegrator())
	m.Noise, l.NoiseName = loadPart(l, "noise", &smc.GammaUpdaters, defaultNoise)
	l.Filter, l.FilterName = loadPart(l, "filter", &smc.Filters, l.usualFilter())
	l.loadSeed()

	// What follows holds times, whose calendar comes from the data and t0.
	l.loadData(observations)
	timesKnown := l.loadStart()
	l.loadSimulate()
	hasData := observations && l.table != nil && l.checkObserved() && timesKnown
	switch {
	case hasData:
		l.setRows(l.table.Rows)
	case !observations && timesKnown:
		l.loadDesign()
	}
	if m.Groups == nil {
		m.Groups = []model.Group{{T0: m.T0}}
	}
	l.loadInputs()
	l.loadEvents()
	l.loadForecast()
	// Without their rows, covariates stand as fixed parameters, which no event can hold.
	l.namesLost = l.namesLost || observations && !hasData && len(l.mistakes) > 0 && l.holdsCovariate()
	if m.HasDynamics() && !l.namesLost {
		l.check(hasData)
	}
	// Inputs that end before the forecast does are reported now, and not after the fit.
	for g, times := range l.Forecasts {
		if len(l.mistakes) == 0 && len(times) > 0 {
			l.adopt(nil, l.Plan.Groups[g].Covers(times[len(times)-1]))
		}
	}
}

// check compiles the model, has the filter look at it, and settles the forecast's times.
func (l *loader) check(withData bool) {
	err := l.compile(withData)
	if withData {
		l.blameMissingColumns(err)
	}
	l.adopt(nil, err)
	if err != nil || !withData {
		return
	}
	if len(l.mistakes) == 0 {
		l.adopt(nil, l.CheckFilter())
	}
	l.settleForecast()
}
