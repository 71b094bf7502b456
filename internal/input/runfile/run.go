package runfile

import (
	"io"
	"sync/atomic"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Options change what a run file says. Flags beat variables, which beat the file.
type Options struct {
	// Set holds the key.path=value of each --set, and Seed is --seed.
	Set  []string
	Seed *uint64
	// DataFile replaces the data's path. It is relative to the working
	// directory, and "-" reads Stdin.
	DataFile string
	Stdin    io.Reader
	// Environ is searched for SMCCTL_* variables. Leave it nil for a resolved
	// run file, which already holds them.
	Environ []string
	// NoData leaves the observations unread, for simulating. The model has no data,
	// or those of [Run.Design] if it needs groups, covariates, doses or times from them.
	// [Run.WithRows] supplies data later.
	NoData bool
	// ToSolve is NoData where the run file itself says when paths start and are seen.
	ToSolve bool
	// ToShow is NoData for an SBML model that has no data file yet.
	ToShow bool
}

// A Run is a run file, understood and checked.
type Run struct {
	// Path is the run file, and Name its base name without the extension.
	Path, Name string
	// Model is immutable. The methods that vary it return a copy of the run.
	Model  *model.Model
	Filter smc.Filter
	Seed   uint64
	// The parts' registered names. ModelName is "equations" for typed
	// equations, and the program's base name for a plugin given by path.
	ModelName, IntegratorName, FilterName, NoiseName string
	// Data holds the columns in use: the observed ones, then those that
	// inputs read. Names are spelled as in the run file and model. It pools the
	// groups, which [Run.Rows] keeps apart.
	Data smc.Data
	// Covariates are the run file's. Without groups, Model has them as fixed parameters.
	Covariates []string
	// DataFile is the path that Data was read from, and TimeColumn the name of
	// its time column. Ignored lists its other columns.
	DataFile, TimeColumn string
	Ignored              []string
	// GroupColumns are the file's names of the columns that tell the groups apart.
	GroupColumns []string
	// Calendar is nil unless times are dates. Its Format works either way.
	Calendar *table.Calendar
	// Forecasts holds the times to predict, if any, for each of [Run.Rows], all after its
	// last row. Forecast is the same for a run without groups, and else nil.
	Forecasts [][]float64
	Forecast  []float64
	// Simulation is nil without a simulate section.
	Simulation *Simulation
	// Overrides says which key each variable and flag has set, the weakest first.
	Overrides []string
	// Warnings are about the files. Those about the model come with the result.
	Warnings []smc.Warning
	// Import is nil unless the run comes from SBML or PEtab.
	Import *Import
	// Plan is Model, compiled.
	Plan *engine.Plan

	// tree is the run file with its overrides, kept to place mistakes.
	tree          *node
	dynamics      dynamicsSource
	dataOptions   table.Options
	rows          table.Rows
	forecastSteps int
	forecastTimes []float64
	// columnOf maps each input that reads a column of Data to that column.
	columnOf map[string]string
	// table is the data file, and lastRead the latest further rows.
	table    *table.Table
	lastRead *atomic.Pointer[table.Table]
}

// WithModel returns a copy of the run on a variant of its model, which has the same groups.
// The copy needs no Close.
func (r *Run) WithModel(m *model.Model) (*Run, error) {
	run := *r
	run.Model = m
	if err := run.compile(true); err != nil {
		return nil, r.Place(err)
	}
	return &run, nil
}

func (r *Run) compile(withData bool) (err error) {
	use := engine.Designing
	if withData {
		use = engine.Fitting
	}
	r.Plan, err = engine.Compile(r.Model, use)
	return err
}

// Close ends the model's plugin, if it has one.
func (r *Run) Close() error {
	if r.dynamics.plugin == nil {
		return nil
	}
	return r.dynamics.plugin.Close()
}
