package group

import (
	"slices"

	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/smc"
)

func (g *Group) hasCell(step, column int) bool {
	return slices.ContainsFunc(g.CellsAt(step), func(c observe.Cell) bool { return c.Column == column })
}

// Closes reports whether a window starts again after a step.
func (g *Group) Closes(w event.Window, step int) bool {
	return w.Column < 0 || g.hasCell(step, w.Column)
}

// Closings lists the steps after which a window starts again, and the lengths of the windows that
// end at each of them but the first.
func (g *Group) Closings(w event.Window) (steps []int, lengths []float64) {
	for step, t := range g.Times {
		if g.Closes(w, step) && g.OpensTime(step) {
			if len(steps) > 0 {
				lengths = append(lengths, t-g.Times[steps[len(steps)-1]])
			}
			steps = append(steps, step)
		}
	}
	return steps, lengths
}

func (b *builder) warnOfWindows() {
	seen := map[int]bool{}
	for _, w := range b.Events.Windows {
		closings, lengths := b.Closings(w)
		if len(closings) < 3 {
			continue
		}
		// Counters that are reset together have the same first window.
		if !seen[w.Column] {
			b.warnOfFirstWindow(w, closings, lengths)
		}
		seen[w.Column] = true
		b.warnOfUnevenWindows(w, closings, lengths)
	}
}

func (b *builder) warnOfFirstWindow(w event.Window, closings []int, lengths []float64) {
	if len(b.CellsAt(closings[0])) == 0 {
		return
	}
	state, t := b.Table.States[w.State], b.Times[closings[0]]
	remedy := "add an empty row at"
	if w.Column >= 0 {
		remedy = "leave it out, or start at"
	}
	switch first, usual := t-b.T0, smc.Summarize(lengths).Q50; {
	case first > 2*usual && first > slices.Max(lengths):
		b.warn("long-first-window", "%s accumulates for %g time units before the first row, and usually for %g; if the first value covers only the usual window, %s t = %g", state, first, usual, remedy, t-usual)
	case first == 0:
		b.warn("empty-first-window", "%s has no time to accumulate before the first row; if that row covers the usual window, set t0 to %g", state, t-usual)
	}
}

func (b *builder) warnOfUnevenWindows(w event.Window, closings []int, lengths []float64) {
	state := b.Table.States[w.State]
	for c, column := range b.Layout.Columns {
		if !b.Likelihood.Scores[c].Reads[state] {
			continue
		}
		var seen, long []float64
		for i, step := range closings {
			if b.hasCell(step, c) {
				seen = append(seen, b.Times[step])
				if i > 0 && standsOut(lengths, i-1) {
					long = append(long, b.Times[step])
				}
			}
		}
		// Empty rows before and after a series are how a first window is set, and no pattern.
		spanned := 0
		for _, step := range closings {
			if len(seen) > 0 && b.Times[step] >= seen[0] && b.Times[step] <= seen[len(seen)-1] {
				spanned++
			}
		}
		others := slices.ContainsFunc(closings, func(step int) bool { return len(b.CellsAt(step)) > 0 && !b.hasCell(step, c) })
		switch remedy := "add an empty row for each missing one"; {
		case others && len(seen) >= 2 && 2*(len(seen)-1) <= spanned-1:
			b.warn("uneven-window", "%s has values on %d of %d rows (%s), but %s starts again after every row, so each is compared with one row's worth; if each covers the time since the last, write reset: {%[5]s: %[1]s}, with null for any state that is to start again after every row",
				column.Series, len(seen), len(closings), ListTimes(seen), state)
		case long != nil:
			if w.Column >= 0 {
				remedy = "add an empty row for each missing one, and reset after every row, by {" + state + ": null}"
			}
			b.warn("uneven-window", "%s at %s is compared with %s over a window far longer than its neighbours'; if rows are missing and the value covers only the usual window, %s",
				column.Series, ListTimes(long), state, remedy)
		}
	}
}

// standsOut reports a window that is far longer than those on both sides, which are even.
func standsOut(lengths []float64, i int) bool {
	const reach, longer, even = 3, 1.7, 0.15
	left, right := lengths[max(i-reach, 0):i], lengths[i+1:min(i+1+reach, len(lengths))]
	around := slices.Concat(left, right)
	if len(around) < 3 {
		return false
	}
	usual, alike := slices.Min(around), 0
	for _, length := range around {
		if length <= (1+even)*usual {
			alike++
		}
	}
	for _, side := range [][]float64{left, right} {
		if len(side) > 0 && lengths[i] < longer*slices.Min(side) {
			return false
		}
	}
	return alike >= 3
}
