package group

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/smc"
)

const (
	// mostFirings bounds the doses of one group.
	mostFirings = 10_000_000
	// earlierDoses is how many of the doses that led to a steady state may still be under way: a lag
	// and an infusion may together last one interval less than that.
	earlierDoses = 8
)

func (b *builder) scheduleDoses(doses []smc.Dose, s *symbol.Scope) {
	// A reset or a steady state ends all that came before it.
	ends := make([]float64, len(doses))
	for i, until := len(doses)-1, math.Inf(1); i >= 0; i-- {
		ends[i] = until
		if doses[i].Reset || doses[i].SteadyState {
			until = doses[i].Time
		}
	}
	total := 0
	for i, dose := range doses {
		refuse := func(why string) { b.fail(b.own("dose", strconv.Itoa(i)), "the dose at t = %g %s", dose.Time, why) }
		f := Firing{Moment: Moment{dose.Time, b.rankOf(dose)}, Amount: dose.Amount, Since: dose.Time, Until: ends[i]}
		total += 1 + max(min(dose.Additional, mostFirings), 0)
		why := b.chooseAction(&f, dose)
		if total > mostFirings {
			why = fmt.Sprintf("brings the doses above the limit of %d", mostFirings)
		}
		if why != "" {
			refuse(why)
			return
		}
		if dose.Reset {
			b.Firings = append(b.Firings, Firing{Moment: f.Moment, Action: b.Events.Restart})
		}
		if f.Action == nil {
			continue
		}
		if lag, why := findLag(&f, dose, s); why != "" {
			refuse(why)
		} else {
			b.scheduleDose(f, dose, lag)
		}
	}
}

// rankOf counts the steps at a dose's time that come before it. Where there is none, a forecast for
// that time comes before it, as it does before an event or an additional dose.
func (g *Group) rankOf(dose smc.Dose) (rank int) {
	step, observed := slices.BinarySearch(g.Times, dose.Time)
	if !observed {
		return 1
	}
	first, _ := slices.BinarySearch(g.Data.Times, dose.Time)
	for ; step < len(g.Times) && g.Times[step] == dose.Time && first < dose.Row; step++ {
		first = g.RowEnds[step]
		rank++
	}
	return rank
}

// chooseAction returns why there is none for a dose that needs one.
func (b *builder) chooseAction(f *Firing, dose smc.Dose) (why string) {
	switch repeats := dose.Additional > 0 || dose.SteadyState; {
	case !(dose.Time >= b.T0) || !vec.IsFinite(dose.Time):
		return fmt.Sprintf("lies before t0 = %g", b.T0)
	case !vec.IsFinite(dose.Amount) || dose.Additional < 0:
		return "has an amount or a number of additional doses that is out of range"
	case dose.Amount == 0:
		return ""
	case repeats && !vec.IsPositive(dose.Interval):
		return "is repeated, but has no positive interval II"
	case dose.Route < 0 || dose.Route >= len(b.Events.Routes):
		return "goes to no compartment under doses"
	}
	switch r := b.Events.Routes[dose.Route]; {
	case r.Bolus == nil: // The route's own mistake has been reported.
	case dose.Rate == 0:
		f.Action = r.Bolus
	case vec.IsPositive(dose.Rate) && dose.Amount > 0:
		f.Action, f.Length = r.Infusion, dose.Amount/dose.Rate
	case dose.Rate == smc.DurationOfRoute:
		f.Action, why = r.ByDuration, "has RATE = -2, which needs a duration under "+strings.Join(r.At, ".")
	case dose.Rate == smc.RateOfRoute:
		f.Action, why = r.ByRate, "has RATE = -1, which needs a rate under "+strings.Join(r.At, ".")
	default:
		why = fmt.Sprintf("cannot have the amount %g at the rate %g", dose.Amount, dose.Rate)
	}
	if f.Action != nil {
		return ""
	}
	return why
}

// findLag returns a dose's lag, or why its timing is impossible. An estimated lag makes the firing float, and counts as zero.
func findLag(f *Firing, dose smc.Dose, s *symbol.Scope) (lag float64, why string) {
	if f.Offset != nil {
		offset := s.Eval(f.Offset)
		lag, f.Floats = offset.Value, offset.Level != graph.Constant
	}
	length := 0.0
	if f.Over != nil {
		s.Nodes[symbol.DoseAmount], s.Nodes[symbol.DoseLength] = s.Graph.Const(f.Amount), s.Graph.Const(f.Length)
		length = s.Eval(f.Over).Value
	}
	switch {
	case !(lag >= 0 && vec.IsFinite(lag)):
		why = fmt.Sprintf("has a lag of %g, which must be zero or more", lag)
	case !(length >= 0 && vec.IsFinite(length)):
		why = fmt.Sprintf("lasts %g, which must be zero or more", length)
	case dose.SteadyState && lag+length > (earlierDoses-1)*dose.Interval:
		why = fmt.Sprintf("has a lag of %g and lasts %g, which at steady state may together span at most %d intervals", lag, length, earlierDoses-1)
	}
	return lag, why
}

// scheduleDose adds a dose with its repeats and, at steady state, the earlier doses that are still under way.
func (b *builder) scheduleDose(first Firing, dose smc.Dose, lag float64) {
	nth := func(k int) Firing {
		f := first
		f.Time = b.snapToData(dose.Time + float64(k)*dose.Interval + lag)
		if k != 0 || lag != 0 {
			f.Rank = Latest
		}
		return f
	}
	if dose.SteadyState {
		cycle := new(Timetable)
		b.Firings = append(b.Firings, Firing{Moment: first.Moment, Cycle: cycle, Length: dose.Interval})
		for k := -earlierDoses; k < 0; k++ {
			earlier := nth(k)
			b.add(earlier)
			earlier.Time, earlier.Since = dose.Time+float64(k)*dose.Interval+lag, dose.Time-dose.Interval
			cycle.add(earlier)
		}
		cycle.sort()
	}
	for k := range dose.Additional + 1 {
		if f := nth(k); f.Time < f.Until || f.Rank != Latest {
			b.add(f)
		}
	}
}
