package group

import (
	"slices"
	"sort"

	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/signal"
)

// A Timetable says when a group's actions happen.
type Timetable struct {
	// Firings are at the same moment for all particles, and in order.
	Firings []Firing
	// Flows has, by action, the firings that take time or whose time is each particle's own.
	Flows [][]Firing
	// Largest has, for each list of flows, one with the largest amount and length of them all.
	Largest []Firing
	// Breakpoints are the corners of the inputs, in order.
	Breakpoints []float64
}

// A Firing is one occurrence of an action. With no action, it finds a steady state: that of Cycle if
// it has one, and otherwise that before t0.
type Firing struct {
	Moment
	*event.Action
	Amount, Length float64
	// Floats says that the action's offset differs between particles, and is still to be added to the time.
	Floats bool
	// Nothing of it happens before Since or after Until.
	Since, Until float64
	// Cycle is the doses of one interval, of that Length, at steady state.
	Cycle *Timetable
	// Rest is the group on its way to the steady state, for an action that holds.
	Rest *Group
}

// Settles reports a firing that runs the states to a steady state.
func (f *Firing) Settles() bool { return f.Action == nil || f.Rest != nil }

// HasOnlyOffset reports an event at an estimated time, which unlike a lagged dose has no time of its own.
func (f *Firing) HasOnlyOffset() bool { return f.Floats && !f.IsDose }

// Scalars appends those of the action's formulas.
func (f *Firing) Scalars(dst []float64, inputs signal.Inputs) []float64 {
	floats := 0.0
	if f.Floats {
		floats = 1
	}
	return inputs.Clock(append(dst, f.Amount, f.Length, f.Time, floats), f.Time)
}

// After returns the firings later than a moment.
func (t *Timetable) After(m Moment) []Firing {
	return t.Firings[sort.Search(len(t.Firings), func(i int) bool { return t.Firings[i].Compare(m) > 0 }):]
}

func (t *Timetable) add(f Firing) {
	switch {
	case f.Action != nil && (f.Floats || f.Over != nil):
		t.Flows = append(t.Flows, make([][]Firing, max(f.Index+1-len(t.Flows), 0))...)
		t.Flows[f.Index] = append(t.Flows[f.Index], f)
	case f.Time >= f.Since && f.Time <= f.Until:
		t.Firings = append(t.Firings, f)
	}
}

func (t *Timetable) sort() {
	for _, list := range append(t.Flows, t.Firings) {
		slices.SortStableFunc(list, func(a, b Firing) int { return a.Compare(b.Moment) })
	}
	t.Largest = make([]Firing, len(t.Flows))
	for index, list := range t.Flows {
		for _, f := range list {
			f.Amount, f.Length = max(f.Amount, t.Largest[index].Amount), max(f.Length, t.Largest[index].Length)
			t.Largest[index] = f
		}
	}
	slices.Sort(t.Breakpoints)
	t.Breakpoints = slices.Compact(t.Breakpoints)
}
