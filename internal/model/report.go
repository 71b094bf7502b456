package model

import (
	"errors"
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/smc"
)

// A Path leads to a part of a model by run-file keys, as that of an [smc.Mistake] does.
type Path []string

// To returns the path with further keys.
func (p Path) To(keys ...string) Path { return slices.Concat(p, keys) }

// Section returns the path of a section's entry, or that of the section if the entry has no name.
func Section(section, entry string) Path {
	if entry == "" {
		return Path{section}
	}
	return Path{section, entry}
}

// A Report gathers mistakes and warnings, so that all are shown at once. After a mistake, work
// goes on with a stand-in.
type Report struct {
	Mistakes []error
	Warnings []smc.Warning
}

// Fail records a mistake.
func (r *Report) Fail(at Path, format string, args ...any) {
	r.Mistakes = append(r.Mistakes, smc.Mistakef(at, format, args...))
}

// Check records an error, if there is one, as a mistake. It reports whether all is well.
func (r *Report) Check(at Path, err error) bool {
	if err != nil {
		r.Fail(at, "%v", err)
	}
	return err == nil
}

// Warn records a warning.
func (r *Report) Warn(code, format string, args ...any) {
	r.Warnings = append(r.Warnings, smc.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// Failed reports whether there has been a mistake.
func (r *Report) Failed() bool { return len(r.Mistakes) > 0 }

// Err joins the mistakes.
func (r *Report) Err() error { return errors.Join(r.Mistakes...) }

// Parse reads an expression. The stand-in is the number 1.
func (r *Report) Parse(at Path, text string) *expr.Tree {
	if tree, err := expr.ParseChecked(text); r.Check(at, err) {
		return tree
	}
	return expr.Value(1)
}

// ParseAll reads the formulas of one section.
func (r *Report) ParseAll(at Path, texts []smc.Formula) (formulas []Formula) {
	for _, f := range texts {
		formulas = append(formulas, Formula{f.Name, r.Parse(at.To(f.Name), f.Expression)})
	}
	return formulas
}

// Under moves the mistakes that a part reports of its own settings into the part's section of the run file.
func Under(section string, err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var moved []error
		for _, e := range joined.Unwrap() {
			moved = append(moved, Under(section, e))
		}
		return errors.Join(moved...)
	}
	if err == nil {
		return nil
	}
	mistake := &smc.Mistake{Message: err.Error()}
	errors.As(err, &mistake)
	return &smc.Mistake{Path: Path{section}.To(mistake.Path...), Message: mistake.Message}
}
