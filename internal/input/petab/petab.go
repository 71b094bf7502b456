package petab

import (
	"cmp"
	"fmt"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/smc"
)

// A Problem is a typed model with its measurements. Each observable is one series, unless a group
// measures it with different parameters. The model's inputs have no values of their own: each
// stands in every group's data, as a further series of its name.
type Problem struct {
	*sbml.System
	Document *sbml.Document
	// Targets are the names that conditions change.
	Targets []string
	// Summary says what the tables hold.
	Summary string

	measurements []*measurement
	groups       []*group
}

// Options say how to read a problem.
type Options struct {
	// Nominal fixes every parameter at its nominal value.
	Nominal bool
	// Read returns a file's content, up to a limit.
	Read func(path string, limit int64) ([]byte, error)
}

// A reader stops at its first mistake.
type reader struct {
	Options
	*manifest
	document *sbml.Document
	err      error

	// aliases are those of the mapping table.
	aliases map[string]string
	// parameters are those of the table, and inTable has their names.
	parameters []parameter
	inTable    map[string]bool
	// outside has the targets of conditions that the model lacks, by name.
	outside map[string]*outsider
	// conditions, experiments and observables are by id.
	conditions   map[string][]sbml.Assignment
	experiments  map[string]*experiment
	observables  map[string]*observable
	measurements []*measurement
	groups       []*group
}

type tree = *expr.Tree

// Read understands the problem whose YAML file is at a path. An error names the file, and in a
// table the row and column.
func Read(path string, options Options) (*Problem, error) {
	m, err := readManifest(path, options)
	if err != nil {
		return nil, err
	}
	r := &reader{
		Options: options, manifest: m, aliases: map[string]string{}, inTable: map[string]bool{}, outside: map[string]*outsider{},
		conditions: map[string][]sbml.Assignment{}, experiments: map[string]*experiment{}, observables: map[string]*observable{},
	}
	content, err := m.model.content(options, sbml.MaxBytes)
	if err == nil {
		r.document, err = sbml.Read(m.model.path, content)
	}
	for _, step := range []func(){r.readMapping, r.readParameters, r.readConditions, r.readExperiments, r.readObservables, r.readMeasurements} {
		if err = cmp.Or(err, r.err); err == nil {
			step()
		}
	}
	if err = cmp.Or(err, r.err); err != nil {
		return nil, err
	}
	return r.translate()
}

// refuse records a mistake, unless there has been one.
func (r *reader) refuse(at cell, format string, args ...any) {
	if r.err == nil {
		r.err = smc.Mistakef(nil, "%s:%d: column %s: %s", at.File, at.Line, at.column, fmt.Sprintf(format, args...))
	}
}
