package prior

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
)

// A Rescaling steps some shared unknowns, and keeps the standardised values of those whose priors read
// them: z′ = centre′ + (spread′/spread)·(z − centre), with each prior's Gaussian approximation before
// and after the steps.
type Rescaling struct {
	// Formula gives the new z and the log Jacobian, from z and the steps. It is nil if no prior reads a shared unknown.
	*program.Formula
	// Spreads lists the unknowns that set the spread of others, and Dependents those that move with them.
	Spreads, Dependents []int
}

// Rescaling compiles that of the shared unknowns.
func (set *Set) Rescaling() (r Rescaling) {
	t := set.table
	if !slices.ContainsFunc(set.Each[:t.Shared], func(c Compiled) bool { return c.HasDependents }) {
		return r
	}
	s := newScope(t)
	z, steps := s.Graph.Inputs(graph.Fixed, t.Shared), s.Graph.Inputs(graph.Fixed, t.Shared)
	before, after := s.fork(), s.fork()
	moved, logJacobian := slices.Clone(z), s.Graph.Const(0)
	var spreads nodes
	for _, k := range set.Order[:t.Shared] {
		if t.Free[k].IsDefault() {
			continue
		}
		was, is := before.term(k), after.term(k)
		centre, spread := was.gaussian()
		if newCentre, newSpread := is.gaussian(); newCentre != centre || newSpread != spread {
			moved[k] = newCentre.Add(z[k].Sub(centre).Mul(newSpread.Div(spread)))
			logJacobian = logJacobian.Add(newSpread.Div(spread).Log())
			spreads, r.Dependents = append(spreads, spread), append(r.Dependents, k)
		}
		moved[k] = moved[k].Add(steps[k])
		value, _ := was.constrain(z[k])
		before.replace(k, value)
		value, _ = is.constrain(moved[k])
		after.replace(k, value)
	}
	for k := range z {
		if slices.ContainsFunc(spreads, graph.Reads(z[k])) {
			r.Spreads = append(r.Spreads, k)
		}
	}
	r.Formula = program.NewFormula(program.Spec{Columns: slices.Concat(z, steps), Scalars: s.scalars, Outputs: append(moved, logJacobian)})
	return r
}
