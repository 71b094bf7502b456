package path

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

// CountLost counts the particles with a state that is not finite.
func CountLost(x smc.Block) (n int) {
	if !slices.ContainsFunc(x, func(column []float64) bool { return !vec.IsFinite(vec.Sum(column)) }) {
		return 0
	}
	for i := range x.Len() {
		if slices.ContainsFunc(x, func(column []float64) bool { return !vec.IsFinite(column[i]) }) {
			n++
		}
	}
	return n
}

// MarkLost makes a total NaN where a state is not finite, even one that nothing observes.
func MarkLost(total []float64, x smc.Block) {
	for _, column := range x {
		if !vec.IsFinite(vec.Sum(column)) {
			for i, value := range column {
				total[i] += 0 * value
			}
		}
	}
}

func lose(x smc.Block, i int) {
	for _, column := range x {
		column[i] = math.NaN()
	}
}

// HintAtRandomLoss says why random paths may be impossible, or with capped why they may run out of steps.
func (s *System) HintAtRandomLoss(capped bool) string {
	switch counts := s.Counted() != nil; {
	case capped && counts:
		return "more reactions fired between two rows than integrator.max_steps allows; for large counts use euler-multinomial, or else raise that, or narrow the priors"
	case capped:
		return "raise integrator.max_steps, or narrow the priors"
	case counts:
		return "a reaction's rate was negative or not finite, or an event or an initial value made a count negative; keep a rate from that with max(rate, 0)"
	}
	return "noise may have taken a state below zero under a root or a log, so write sqrt(max(x, 0)); or else a variance was negative, or the steps are too long to be stable"
}

// HintAtLoss says why no path of a group may reach a step, if there is more to say than that they diverge.
func (s *System) HintAtLoss(g *group.Group, step int) string {
	switch {
	case s.Random:
		return s.HintAtRandomLoss(false)
	case slices.ContainsFunc(g.After(g.MomentOf(step-1)), func(f group.Firing) bool { return f.Settles() && f.Compare(g.MomentOf(step)) <= 0 }):
		return "no steady state was found for equilibrate or a steady-state dose; look for a state that grows for ever or oscillates"
	case s.HasTriggers():
		return "every solution diverged, ran out of steps, or had an event fire again and again; check the equations, and that each event moves its state away from its condition"
	case len(g.Flows) > 0:
		return "every solution diverged or ran out of steps, or had an event before t0 or a negative lag or duration; check the equations and the priors"
	}
	return ""
}
