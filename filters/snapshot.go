package filters

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/smc"
)

// snapshotVersion is the layout of the arrays that the filters write.
const snapshotVersion = 1

// An archive writes a filter's state to a snapshot, or reads it back. One list of
// calls does both, so the two cannot drift apart.
type archive struct {
	*smc.Snapshot
	reading bool
	err     error
}

func (r *run) writeSnapshot(filter string, state func(*archive)) *smc.Snapshot {
	a := &archive{Snapshot: &smc.Snapshot{Filter: filter, Version: snapshotVersion, Times: r.times, Arrays: map[string][]float64{}}}
	r.archive(a)
	state(a)
	return a.Snapshot
}

func (r *run) readSnapshot(filter string, state func(*archive)) error {
	s := r.options.Resume
	switch {
	case s.Filter != filter:
		return smc.Mistakef([]string{"filter"}, "the checkpoint is from the filter %s, not %s", s.Filter, filter)
	case s.Version != snapshotVersion:
		return smc.Mistakef(nil, "the checkpoint has layout version %d, and this smcctl reads version %d; use a newer smcctl", s.Version, snapshotVersion)
	case s.Times < 0 || s.Times > len(r.plan.Times):
		return smc.Mistakef([]string{"data"}, "the checkpoint has taken in %d times, and the data have only %d", s.Times, len(r.plan.Times))
	}
	a := &archive{Snapshot: s, reading: true}
	r.times = s.Times
	r.archive(a)
	state(a)
	if a.err != nil {
		return smc.Mistakef(nil, "the checkpoint does not fit this run: %v", a.err)
	}
	return nil
}

func (r *run) archive(a *archive) {
	r.counts = append(r.counts, make([]float64, len(r.plan.Pools)-len(r.counts))...)
	a.fixed("counts", r.counts)
	a.numbers("evidence", &r.logEvidence)
	rows(a, "steps", &r.steps, func(s *smc.Step) []any {
		return []any{&s.Pass, &s.Time, &s.ESS, &s.LogLikelihood, &s.Diverged, &s.Capped, &s.Moves, &s.Acceptance}
	})
}

func (a *archive) require(holds bool, format string, args ...any) bool {
	if !holds && a.err == nil {
		a.err = fmt.Errorf(format, args...)
	}
	return holds
}

// fixed stores an array whose length is known. A snapshot shares its memory.
func (a *archive) fixed(name string, values []float64) {
	if !a.reading {
		a.Arrays[name] = values
	} else if stored := a.Arrays[name]; a.require(len(stored) == len(values), "it has %d values of %s, not %d", len(stored), name, len(values)) {
		copy(values, stored)
	}
}

func (a *archive) growing(name string, values *[]float64) {
	if a.reading {
		*values = slices.Clone(a.Arrays[name])
	} else {
		a.Arrays[name] = *values
	}
}

func (a *archive) block(name string, b smc.Block) {
	for j, column := range b {
		a.fixed(name+"/"+strconv.Itoa(j), column)
	}
}

// numbers stores pointers to int or float64.
func (a *archive) numbers(name string, fields ...any) {
	values := appendFields(nil, fields)
	a.fixed(name, values)
	setFields(fields, values)
}

func appendFields(values []float64, fields []any) []float64 {
	for _, field := range fields {
		switch f := field.(type) {
		case *int:
			values = append(values, float64(*f))
		case *float64:
			values = append(values, *f)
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
		}
	}
}

// rows stores a list of records, field after field.
func rows[T any](a *archive, name string, records *[]T, fields func(*T) []any) {
	var values []float64
	var record T
	pointers := fields(&record)
	if !a.reading {
		values = make([]float64, 0, len(*records)*len(pointers))
		for _, record = range *records {
			values = appendFields(values, pointers)
		}
	}
	if a.growing(name, &values); a.reading {
		for *records = nil; len(values) >= len(pointers); values = values[len(pointers):] {
			setFields(pointers, values)
			*records = append(*records, record)
		}
	}
}

func (a *archive) bands(b *smc.Bands, times int) {
	a.growing("bands/times", &b.Times)
	a.require(len(b.Times) == times, "it was taken without bands")
	for name, bands := range map[string][]smc.Band{"states": b.States, "fitted": b.Fitted, "predicted": b.Predicted} {
		for j := range bands {
			rows(a, "bands/"+name+"/"+strconv.Itoa(j), &bands[j].At, func(s *smc.Summary) []any {
				return []any{&s.Mean, &s.SD, &s.Q05, &s.Q50, &s.Q95}
			})
			a.require(len(bands[j].At) == times, "its bands are incomplete")
		}
	}
}
