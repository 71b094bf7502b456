package sampler

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/smc"
)

// An Archive writes a filter's state to a snapshot, or reads it back. One list of
// calls does both, so the two cannot drift apart.
type Archive struct {
	*smc.Snapshot
	Reading bool
	err     error
}

// Write returns the snapshot of a state, with which it shares memory.
func Write(filter string, version, times int, state func(*Archive)) *smc.Snapshot {
	a := &Archive{Snapshot: &smc.Snapshot{Filter: filter, Version: version, Times: times, Arrays: map[string][]float64{}}}
	state(a)
	return a.Snapshot
}

// Admit refuses a snapshot of another filter, of a later version, or of more data.
func Admit(s *smc.Snapshot, filter string, version, times int) error {
	switch {
	case s.Filter != filter:
		return smc.Mistakef([]string{"filter"}, "the checkpoint is from the filter %s, not %s", s.Filter, filter)
	case s.Version < 1 || s.Version > version:
		return smc.Mistakef(nil, "the checkpoint has layout version %d, and this smcctl reads up to version %d; use a newer smcctl", s.Version, version)
	case s.Times < 0 || s.Times > times:
		return smc.Mistakef([]string{"data"}, "the checkpoint has taken in %d times, and the data have only %d", s.Times, times)
	}
	return nil
}

// Read restores a state from a snapshot that has been admitted.
func Read(s *smc.Snapshot, state func(*Archive)) error {
	a := &Archive{Snapshot: s, Reading: true}
	state(a)
	if a.err != nil {
		return smc.Mistakef(nil, "the checkpoint does not fit this run: %v", a.err)
	}
	return nil
}

// Steps stores the record of each step.
func (a *Archive) Steps(prefix string, steps *[]smc.Step) {
	rows(a, prefix+"steps", steps, func(s *smc.Step) []any {
		return []any{&s.Pass, &s.Time, &s.ESS, &s.LogLikelihood, &s.Diverged, &s.Capped, &s.Moves, &s.Acceptance}
	})
}

// Require fails the reading unless a condition holds.
func (a *Archive) Require(holds bool, format string, args ...any) bool {
	if !holds && a.err == nil {
		a.err = fmt.Errorf(format, args...)
	}
	return holds
}

// Fixed stores an array whose length is known. A snapshot shares its memory.
func (a *Archive) Fixed(name string, values []float64) {
	if !a.Reading {
		a.Arrays[name] = values
	} else if stored := a.Arrays[name]; a.Require(len(stored) == len(values), "it has %d values of %s, not %d", len(stored), name, len(values)) {
		copy(values, stored)
	}
}

// Growing stores an array of any length.
func (a *Archive) Growing(name string, values *[]float64) {
	if a.Reading {
		*values = slices.Clone(a.Arrays[name])
	} else {
		a.Arrays[name] = *values
	}
}

// Block stores each column as Fixed does.
func (a *Archive) Block(name string, b smc.Block) {
	for j, column := range b {
		a.Fixed(name+"/"+strconv.Itoa(j), column)
	}
}

// Sized stores a block with that many columns, of any one length.
func (a *Archive) Sized(name string, b *smc.Block, columns int) {
	if a.Reading {
		*b = smc.NewBlock(columns, len(a.Arrays[name+"/0"]))
	}
	a.Block(name, *b)
}

// Numbers stores pointers to int, bool or float64.
func (a *Archive) Numbers(name string, fields ...any) {
	values := appendFields(nil, fields)
	a.Fixed(name, values)
	setFields(fields, values)
}

func appendFields(values []float64, fields []any) []float64 {
	for _, field := range fields {
		switch f := field.(type) {
		case *int:
			values = append(values, float64(*f))
		case *float64:
			values = append(values, *f)
		case *bool:
			values = append(values, map[bool]float64{true: 1}[*f])
		}
	}
	return values
}

func setFields(fields []any, values []float64) {
	for i, field := range fields {
		switch f := field.(type) {
		case *int:
			*f = int(values[i])
		case *float64:
			*f = values[i]
		case *bool:
			*f = values[i] != 0
		}
	}
}

// rows stores a list of records, field after field.
func rows[T any](a *Archive, name string, records *[]T, fields func(*T) []any) {
	var values []float64
	var record T
	pointers := fields(&record)
	if !a.Reading {
		values = make([]float64, 0, len(*records)*len(pointers))
		for _, record = range *records {
			values = appendFields(values, pointers)
		}
	}
	a.Growing(name, &values)
	if a.Reading {
		for *records = nil; len(values) >= len(pointers); values = values[len(pointers):] {
			setFields(pointers, values)
			*records = append(*records, record)
		}
	}
}

// Bands stores bands of that many times.
func (a *Archive) Bands(b *smc.Bands, times int) {
	a.Growing("bands/times", &b.Times)
	a.Require(len(b.Times) == times, "it was taken without bands")
	for name, bands := range map[string][]smc.Band{"states": b.States, "fitted": b.Fitted, "predicted": b.Predicted, "inputs": b.Inputs} {
		for j := range bands {
			rows(a, "bands/"+name+"/"+strconv.Itoa(j), &bands[j].At, func(s *smc.Summary) []any {
				return []any{&s.Mean, &s.SD, &s.Q05, &s.Q50, &s.Q95}
			})
			a.Require(len(bands[j].At) == times, "its bands are incomplete")
		}
	}
}
