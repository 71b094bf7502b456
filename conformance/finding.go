package conformance

import (
	"errors"
	"fmt"
)

// A Finding is the outcome of one check.
type Finding struct {
	// Check is a short name, such as "determinism".
	Check string
	// Err says what is wrong, and is nil if the part passed.
	Err error
}

// Findings are the outcomes for one part, in the order of the checks.
type Findings []Finding

// Err joins the failures, and is nil if there are none.
func (f Findings) Err() error {
	var failures []error
	for _, finding := range f {
		if finding.Err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", finding.Check, finding.Err))
		}
	}
	return errors.Join(failures...)
}

// run adds the outcome of a check, and reports whether the part passed.
func (f *Findings) run(name string, check func() error) bool {
	err := guard(check)
	*f = append(*f, Finding{name, err})
	return err == nil
}

// guard turns a part's panic into an error.
func guard(check func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return check()
}
