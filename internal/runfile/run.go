// Package runfile turns a run file, its overrides and its data into a problem
// and the filter to solve it with.
//
// Every error that is the user's to mend wraps a [*smc.Mistake] and starts with
// its place: file:line, or the flag or variable that it came from.
package runfile

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/smcctl/smcctl/internal/table"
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
	// NoData leaves the data unread and Problem.Data empty, for simulating.
	// [Run.WithData] supplies data later.
	NoData bool
}

// A Run is a run file, understood and checked.
type Run struct {
	// Path is the run file, and Name its base name without the extension.
	Path, Name string
	Problem    *smc.Problem
	Filter     smc.Filter
	Seed       uint64
	// The parts' registered names. ModelName is "equations" for typed
	// equations, and the program's base name for a plugin given by path.
	ModelName, IntegratorName, FilterName, NoiseName string
	// Data holds the columns in use: those of Problem.Data, then those that
	// inputs read. Names are spelled as in the run file and model.
	Data smc.Data
	// DataFile is the path that Data was read from, and TimeColumn the name of
	// its time column. Ignored lists its other columns.
	DataFile, TimeColumn string
	Ignored              []string
	// Calendar is nil unless times are dates. Its Format works either way.
	Calendar *table.Calendar
	// Forecast holds the times to predict, all after the data, if any.
	Forecast []float64
	// Simulation is nil without a simulate section.
	Simulation *Simulation
	// Warnings are about the files. Those about the problem come with the result.
	Warnings []smc.Warning
}

// A Simulation is the simulate section.
type Simulation struct {
	Times []float64
	Truth map[string]float64
}

var errPending = errors.New("runfile: not written yet")

// Load reads a run file and its data, and reports all mistakes at once. The
// caller closes the run.
func Load(ctx context.Context, path string, options Options) (*Run, error) { return nil, errPending }

// Close ends the model's plugin, if it has one.
func (r *Run) Close() error { return nil }

// Place puts file:line before each [*smc.Mistake] in an error from a filter or
// the engine, and gives an [*smc.Extinction] its date. Other errors, and nil,
// pass through.
func (r *Run) Place(err error) error { return err }

// WithData returns a checked copy of the run on other data, with the same t0,
// calendar and parts. It needs no Close. The data are shaped like r.Data, or
// like the result of a simulation.
func (r *Run) WithData(data smc.Data) (*Run, error) { return nil, errPending }

// StepsAhead returns n times after the data, at their usual spacing.
func (r *Run) StepsAhead(n int) ([]float64, error) { return nil, errPending }

// ParseTime reads a time typed on the command line: a number, or a date if the
// run has a calendar.
func (r *Run) ParseTime(text string) (float64, error) { return 0, errPending }

// Resolved returns a versioned run file with every default written out. It
// loads from any folder in which dataFile holds what WriteData wrote, and
// depends on no other file but a plugin.
func (r *Run) Resolved(dataFile string) ([]byte, error) { return nil, errPending }

// WriteData writes data, such as r.Data, as a clean CSV file that reads back
// exactly. Dates stay dates.
func (r *Run) WriteData(w io.Writer, data smc.Data) error { return errPending }

// ReadRows reads another data file ("-" for stdin) with the run's options and
// calendar. The result is sorted, and has the series of r.Data in their order.
func (r *Run) ReadRows(path string, stdin io.Reader) (smc.Data, error) { return smc.Data{}, errPending }

// Follow is ReadRows for lines that arrive one by one: it yields each row as
// soon as it is complete. The header is optional. After a bad row's error the
// caller may go on.
func (r *Run) Follow(lines io.Reader) iter.Seq2[smc.Data, error] {
	return func(yield func(smc.Data, error) bool) { yield(smc.Data{}, errPending) }
}
