package runfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// maxListed is how many mistakes are shown before the rest are counted.
const maxListed = 50

// A placed mistake knows where it was typed.
type placed struct {
	at      place
	mistake *smc.Mistake
}

func (p *placed) Error() string {
	if p.at.source == "" {
		return p.mistake.Error()
	}
	return p.at.String() + ": " + p.mistake.Error()
}

func (p *placed) Unwrap() error { return p.mistake }

// flatten undoes errors.Join.
func flatten(err error) (all []error) {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		if err == nil {
			return nil
		}
		return []error{err}
	}
	for _, inner := range joined.Unwrap() {
		all = append(all, flatten(inner)...)
	}
	return all
}

func (l *loader) failAt(at place, path []string, format string, args ...any) {
	l.mistakes = append(l.mistakes, &placed{at, &smc.Mistake{Path: path, Message: fmt.Sprintf(format, args...)}})
}

func (l *loader) fail(n *node, format string, args ...any) {
	l.failAt(n.place, n.path(), format, args...)
}

// failIn records a mistake in a part of the model, which may have been imported.
func (l *loader) failIn(path model.Path, format string, args ...any) {
	l.failAt(l.placeOf(path), path, format, args...)
}

// accept records an error about a node, if there is one, and reports whether all is well.
func (l *loader) accept(n *node, err error) bool {
	if err != nil {
		l.fail(n, "%v", err)
	}
	return err == nil
}

// failInData records errors that start with their own place in a data file.
func (l *loader) failInData(err error) {
	for _, one := range flatten(err) {
		l.failAt(place{}, nil, "%v", one)
	}
}

// adopt records the errors of a later check, whose paths start at prefix. It
// leaves out those about a value that has failed already.
func (l *loader) adopt(prefix []string, err error) {
	earlier := l.mistakes
	for _, one := range flatten(err) {
		mistake := &smc.Mistake{Message: one.Error()}
		errors.As(one, &mistake)
		path := slices.Concat(prefix, mistake.Path)
		repeats := slices.ContainsFunc(earlier[:min(len(earlier), maxListed)], func(p *placed) bool {
			failed := p.mistake.Path
			return len(failed) > 0 && len(failed) <= len(path) && slices.Equal(failed, path[:len(failed)])
		})
		if !repeats {
			l.mistakes = append(l.mistakes, l.place(&smc.Mistake{Path: path, Message: mistake.Message}))
		}
	}
}

func (l *loader) warn(at place, code, format string, args ...any) {
	l.Warnings = append(l.Warnings, smc.Warning{Code: code, Message: at.String() + ": " + fmt.Sprintf(format, args...)})
}

// err lists the mistakes in the order of the file, then those of the overrides
// and of the data.
func (l *loader) err() error {
	inData := func(p *placed) int { return 1 - min(1, len(p.at.source)) }
	slices.SortStableFunc(l.mistakes, func(a, b *placed) int {
		return cmp.Or(inData(a)-inData(b), int(a.at.layer-b.at.layer), a.at.line-b.at.line)
	})
	l.mistakes = slices.CompactFunc(l.mistakes, func(a, b *placed) bool { return a.Error() == b.Error() })
	var errs []error
	for _, p := range l.mistakes[:min(len(l.mistakes), maxListed)] {
		errs = append(errs, p)
	}
	if more := len(l.mistakes) - maxListed; more > 0 {
		errs = append(errs, smc.Mistakef(nil, "and %d more", more))
	}
	return errors.Join(errs...)
}

// Place puts file:line before each [*smc.Mistake] in an error from a filter or
// the engine, and gives an [*smc.Extinction] its date. Other errors, and nil,
// pass through.
func (r *Run) Place(err error) error {
	errs := flatten(err)
	for i, one := range errs {
		var (
			done       *placed
			mistake    *smc.Mistake
			extinction *smc.Extinction
		)
		switch {
		case errors.As(one, &done):
		case errors.As(one, &mistake) && len(mistake.Path) > 0:
			errs[i] = r.place(mistake)
		case errors.As(one, &extinction) && r.Calendar != nil:
			errs[i] = fmt.Errorf("%w (t = %g is %s)", one, extinction.Time, r.Calendar.Format(extinction.Time))
		}
	}
	return errors.Join(errs...)
}
