package group

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// schedule fills the timetable.
func (b *builder) schedule(doses []smc.Dose) {
	if b.Model.Equilibrate != nil {
		b.Firings = append(b.Firings, Firing{Moment: Moment{b.T0, Earliest}})
	}
	// In this scope a time that reads only covariates and fixed parameters is a number.
	g := new(graph.Graph)
	s := b.Table.GroupScope(g, g.Inputs(graph.Fixed, b.Table.Estimated), b.Inputs.Clock(nil, b.T0))
	for e, actions := range b.Events.Events {
		for _, a := range actions {
			b.scheduleAction(model.Path{"events", strconv.Itoa(e)}, b.Model.Events[e], a, s)
		}
	}
	b.scheduleDoses(doses, s)
	b.sort()
	if b.Table.StepsItself() && len(b.Flows) > 0 {
		b.report.Fail(model.Path{"model"}, "%s", symbol.NeedsDerivative("an estimated time or an infusion"))
	}
}

func (b *builder) scheduleAction(at model.Path, e model.Event, a *event.Action, s *symbol.Scope) {
	f := Firing{Moment: Moment{Rank: Latest}, Action: a, Since: b.T0, Until: math.Inf(1)}
	if a.ObservedAfter {
		f.Rank = 0
	}
	times := e.At
	if a.Offset != nil {
		offset := s.Eval(a.Offset)
		times, f.Floats = []float64{offset.Value}, offset.Level != graph.Constant
	}
	switch {
	case f.Floats && a.Holds != nil:
		b.report.Fail(at.To("at"), "the time of an event that equilibrates cannot be estimated")
	case f.Floats:
		b.add(f)
	default:
		b.scheduleAt(at, f, times, s)
	}
}

func (b *builder) scheduleAt(at model.Path, f Firing, times []float64, s *symbol.Scope) {
	if f.Over != nil {
		if length := s.Eval(f.Over); length.Level == graph.Constant && !vec.IsPositive(length.Value) {
			b.fail(at.To("over"), "over must be a positive length of time, not %g", length.Value)
		}
	}
	for _, t := range times {
		f.Time = b.snapToData(t)
		// Groups may begin at different times, and an event need not concern them all.
		if f.Time < b.T0 && b.Label != "" && vec.IsFinite(t) && slices.ContainsFunc(b.Model.Groups, func(g model.Group) bool { return g.T0 <= t }) {
			b.warn("event-before-start", "the event at t = %g lies before the start at %g, and does not happen; give a t0 if it should", t, b.T0)
		} else if !(f.Time >= b.T0) || !vec.IsFinite(t) {
			b.fail(at.To("at"), "the event at t = %g lies before t0 = %g, where paths start; set t0 to the first event's time or earlier", t, b.T0)
			return
		}
		b.warnOfRounding(f)
		if f.Holds != nil {
			f.Rest = b.resting(at, f, s)
		}
		b.add(f)
	}
}

// resting returns the group with no events, and with its inputs held still.
func (b *builder) resting(at model.Path, f Firing, s *symbol.Scope) *Group {
	held := func(name string, otherwise float64) float64 {
		if f.Holds[name] == nil {
			return otherwise
		}
		value := s.Eval(f.Holds[name])
		if value.Level != graph.Constant || !vec.IsFinite(value.Value) {
			b.fail(at.To("equilibrate", name), "expected a finite number, or an expression of fixed parameters and covariates")
		}
		return value.Value
	}
	rest := &Group{Label: b.Label, Index: b.Index, T0: held("t", f.Time), Inputs: slices.Clone(b.Inputs)}
	for i, in := range rest.Inputs {
		now, _ := in.At(f.Time)
		rest.Inputs[i].Times, rest.Inputs[i].Values = []float64{-math.MaxFloat64}, []float64{held(in.Name, now)}
	}
	return rest
}

// warnOfRounding looks for a row whose time is that of an event such as 2/3, in fewer digits, and
// so falls on the wrong side of it.
func (b *builder) warnOfRounding(f Firing) {
	i, _ := slices.BinarySearch(b.Times, f.Time)
	if f.ObservedAfter {
		i--
	}
	if i < 0 || i == len(b.Times) || b.Times[i] == f.Time || f.Over != nil || f.Time == observe.RoundDigits(f.Time) {
		return
	}
	row := strconv.FormatFloat(b.Times[i], 'f', -1, 64)
	if _, decimals, _ := strings.Cut(row, "."); len(decimals) >= 2 && strconv.FormatFloat(f.Time, 'f', len(decimals), 64) == row {
		b.warn("event-order", "the row at t = %s is the event at t = %.10g, rounded, and so falls on its other side; if they are at one time, write both alike", row, f.Time)
	}
}

// snapToData moves a time onto a data time from which only rounding parts it, as 1/3 from 0.333333.
// Their order decides what the observation sees.
func (g *Group) snapToData(t float64) float64 {
	// roundedBy is the share of the gap to the nearest other row by which a file's time may be off.
	const roundedBy = 1e-5
	i, _ := slices.BinarySearch(g.Times, t)
	for _, near := range g.Times[max(i-1, 0):min(i+1, len(g.Times))] {
		gap := math.Inf(1)
		if first, _ := slices.BinarySearch(g.Times, near); first > 0 {
			gap = near - g.Times[first-1]
		}
		if next, _ := slices.BinarySearch(g.Times, math.Nextafter(near, math.Inf(1))); next < len(g.Times) {
			gap = min(gap, g.Times[next]-near)
		}
		if !vec.IsFinite(gap) {
			gap = near - g.T0
		}
		if miss := math.Abs(near - t); miss < roundedBy*gap || miss <= 1e-14*math.Abs(t) {
			return near
		}
	}
	return t
}
