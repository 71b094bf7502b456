package prior

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

// A Gaussian approximates the prior of a group's own unknowns, given the shared ones.
type Gaussian struct {
	// Columns gives the entries that are not constant, from the shared values.
	Columns *program.Formula
	// Pooled says that a shared unknown places or spreads the groups' own.
	Pooled   bool
	formulas density.GaussianPrior
}

// Approximate returns nil if the groups have no unknowns of their own. seen has all the expressions,
// beside the dynamics and the initial values, through which the data depend on the unknowns.
func (set *Set) Approximate(seen []*expr.Tree) *Gaussian {
	t := set.table
	if t.Own() == 0 {
		return nil
	}
	s := newScope(t)
	g, shared, effects := s.Graph, s.inputs[:t.Shared], set.effects(s, seen)
	x, z := g.Inputs(graph.Fixed, t.Own()), make(nodes, t.Own())
	for _, k := range set.Order[t.Shared:] {
		j := k - t.Shared
		z[j] = x[j]
		value := x[j]
		if !t.Free[k].IsDefault() {
			stated := s.term(k)
			centre, spread := stated.gaussian()
			z[j] = centre.Add(spread.Mul(x[j]))
			value, _ = stated.constrain(z[j])
		}
		s.replace(k, value)
	}
	var v nodes
	for j, e := range effects {
		parts := g.Substitute(nodes{e.shift, e.scale}, s.inputs[t.Shared:], s.values[t.Shared:])
		// A covariate of zero hides an unknown from the data, and any unit will do.
		v = append(v, parts[0].Add(parts[1].Choose(parts[1], g.Const(1)).Mul(z[j])))
	}
	var f density.GaussianPrior
	f.Centres, f.Spreads = linearised(z, x)
	f.Origins, f.Units = linearised(v, x)
	for _, entry := range slices.Concat(f.Centres, f.Origins, slices.Concat(f.Spreads...), slices.Concat(f.Units...)) {
		if entry.Level != graph.Constant && !slices.Contains(f.Columns, entry) {
			f.Columns = append(f.Columns, entry)
		}
	}
	return &Gaussian{
		Columns: program.NewFormula(program.Spec{Columns: shared, Scalars: s.scalars, Outputs: f.Columns}),
		Pooled:  slices.ContainsFunc(f.Columns, graph.Reads(shared...)), formulas: f,
	}
}

// Reads reports whether the approximation depends on a shared unknown.
func (a *Gaussian) Reads(k int) bool {
	return slices.ContainsFunc(a.Columns.Outputs, graph.Reads(a.Columns.Columns[k]))
}

// linearised returns formulas and their Jacobian where x is zero.
func linearised(formulas, x nodes) (values nodes, jacobian []nodes) {
	g := x[0].Graph()
	zeros, jacobian := slices.Repeat(nodes{g.Const(0)}, len(x)), make([]nodes, len(formulas))
	for _, by := range x {
		column, _ := graph.Derivatives(formulas, by)
		for i, entry := range g.Substitute(column, x, zeros) {
			jacobian[i] = append(jacobian[i], entry)
		}
	}
	return g.Substitute(formulas, x, zeros), jacobian
}

// In returns the approximation on new inputs of a graph.
func (a *Gaussian) In(g *graph.Graph) density.GaussianPrior {
	from := a.formulas
	o := density.GaussianPrior{Columns: g.Inputs(graph.Varying, len(from.Columns))}
	o.Centres, o.Origins = g.Substitute(from.Centres, from.Columns, o.Columns), g.Substitute(from.Origins, from.Columns, o.Columns)
	for j := range o.Centres {
		o.Spreads = append(o.Spreads, g.Substitute(from.Spreads[j], from.Columns, o.Columns))
		o.Units = append(o.Units, g.Substitute(from.Units[j], from.Columns, o.Columns))
	}
	return o
}

// gaussian returns a Gaussian approximation of the prior's z. It is exact for the normal and the lognormal.
func (t term) gaussian() (centre, spread node) {
	a, g := t.args, t.lower.Graph()
	below, above := !math.IsInf(t.lower.Value, 0), !math.IsInf(t.upper.Value, 0)
	switch t.Family {
	case "uniform", "loguniform":
		return g.Const(0), g.Const(1.7)
	case "lognormal":
		if !t.truncated {
			return a[0], a[1]
		}
		centre, spread = a[0].Exp(), a[0].Exp().Mul(a[1])
	case "normal":
		centre, spread = a[0], a[1]
	case "gamma":
		centre, spread = a[0].Div(a[1]), a[0].Sqrt().Div(a[1])
	case "inv_gamma":
		centre, spread = a[1].Div(a[0]), a[1].Div(a[0]).Div(a[0].Sqrt())
	case "exponential":
		centre, spread = a[0].Inverse().Times(0.6), a[0].Inverse().Times(0.7)
	case "beta":
		centre = a[0].Div(a[0].Add(a[1]))
		spread = centre.Mul(centre.Neg().Plus(1)).Div(a[0].Add(a[1])).Sqrt()
	default:
		centre, spread = a[len(a)-2], a[len(a)-1].Times(1.3)
	}
	if !below && !above {
		return centre, spread
	}
	// The distance from a bound is at least half a spread.
	fromBelow, fromAbove := g.Const(1), g.Const(1)
	slope := g.Const(0)
	if below {
		fromBelow = centre.Sub(t.lower).Max(spread.Times(0.5))
		slope = slope.Add(fromBelow.Inverse())
	}
	if above {
		fromAbove = t.upper.Sub(centre).Max(spread.Times(0.5))
		slope = slope.Add(fromAbove.Inverse())
	}
	centre = fromBelow.Log().Sub(fromAbove.Log())
	if !below {
		centre = centre.Neg()
	}
	return centre, spread.Mul(slope).AtMost(1.7)
}
