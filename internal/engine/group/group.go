package group

import (
	"cmp"
	"math"

	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/smc"
)

// A Group is one experiment or subject, or all the data of a model without groups.
type Group struct {
	// Label is empty in a model without groups.
	Label string
	Index int
	T0    float64
	Data  smc.Data
	// Times has the time of each step. They are distinct, unless a dose comes between two rows of one
	// time. Ranks then counts the earlier steps at that time.
	Times []float64
	Ranks []int
	// Cells has the observations that are not empty, by step, then by column, then by row.
	Cells []observe.Cell
	// RowEnds has, for each step, the first of the data's rows after it.
	RowEnds []int
	Inputs  signal.Inputs
	// ByRow says that some input has a value for each row.
	ByRow bool
	// Centres has an entry for each unknown. It is zero but for an initial state whose prior is
	// centred on the first observation of it.
	Centres []Centre
	Timetable

	// The cells of a step run from starts[step] to starts[step+1].
	starts []int
}

// A Centre is the first observation of a state, and the pool of its noise.
type Centre struct {
	Value float64
	Pool  int
}

// A Moment orders what happens at one time. The observations of a rank see the events up to that rank.
type Moment struct {
	Time float64
	Rank int
}

// The ranks at which a path starts, before all events at a time, and after all observations.
const Beginning, Earliest, Latest = -2, -1, math.MaxInt

// Compare orders two moments, as [cmp.Compare] does.
func (m Moment) Compare(other Moment) int {
	return cmp.Or(cmp.Compare(m.Time, other.Time), cmp.Compare(m.Rank, other.Rank))
}

// MomentOf returns that of a step, or for −1 the start of a path.
func (g *Group) MomentOf(step int) Moment {
	if step < 0 {
		return Moment{g.T0, Beginning}
	}
	return Moment{g.Times[step], g.Ranks[step]}
}

// LastTime is that of the last step, or T0 if there is none.
func (g *Group) LastTime() float64 { return g.MomentOf(len(g.Times) - 1).Time }

// OpensTime reports the first step at a data time.
func (g *Group) OpensTime(step int) bool { return g.Ranks[step] == 0 }

// CellsAt returns the observations of a step.
func (g *Group) CellsAt(step int) []observe.Cell { return g.Cells[g.starts[step]:g.starts[step+1]] }

// CellClock appends the clock of a cell, in whose row an input may have a value of its own.
func (g *Group) CellClock(dst []float64, step int, cell observe.Cell) []float64 {
	return g.Inputs.RowClock(dst, g.Times[step], cell.Row)
}

// StartClock appends the clock that the initial values read. That is the clock of the steady state, if the path starts with one.
func (g *Group) StartClock(dst []float64) []float64 {
	if len(g.Firings) > 0 && g.Firings[0].Rest != nil && g.Firings[0].Time == g.T0 {
		g = g.Firings[0].Rest
	}
	return g.Inputs.Clock(dst, g.T0)
}

// UsualGap is the median interval of the data, and +Inf if there is none.
func (g *Group) UsualGap() float64 {
	var gaps []float64
	for step := 1; step < len(g.Times); step++ {
		if g.OpensTime(step) {
			gaps = append(gaps, g.Times[step]-g.Times[step-1])
		}
	}
	if len(gaps) == 0 {
		return cmp.Or(g.LastTime()-g.T0, math.Inf(1))
	}
	return smc.Summarize(gaps).Q50
}

// WithTimes lends a group that has no data some empty steps.
func (g *Group) WithTimes(times []float64) *Group {
	lent := *g
	lent.Times, lent.Ranks, lent.starts = times, make([]int, len(times)), make([]int, len(times)+1)
	return &lent
}
