package sbml

import (
	"errors"
	"fmt"
	"strings"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Place is a line of a file.
type Place struct {
	File string
	Line int
}

// Mistakef returns an error that starts with the place.
func (p Place) Mistakef(format string, args ...any) error {
	return smc.Mistakef(nil, "%s:%d: %s", p.File, p.Line, fmt.Sprintf(format, args...))
}

// Places say where each part of an imported model was written, by its run-file path.
type Places map[string]Place

func keyOf(path model.Path) string { return strings.Join(path, "\x00") }

// Set records the place of a part.
func (p Places) Set(path model.Path, at Place) { p[keyOf(path)] = at }

// Find returns the place of the longest start of a path that has one, and that start's length,
// which is zero if there is none.
func (p Places) Find(path model.Path) (at Place, length int) {
	for length = len(path); length > 0; length-- {
		if at, found := p[keyOf(path[:length])]; found {
			return at, length
		}
	}
	return Place{}, 0
}

// locate starts the first mistake in an error with its place.
func (p Places) locate(err error) error {
	if mistake, ok := errors.AsType[*smc.Mistake](err); ok {
		if at, length := p.Find(mistake.Path); length > 0 {
			return at.Mistakef("%v", mistake)
		}
	}
	return err
}
