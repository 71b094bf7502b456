package prior

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

type (
	node  = *graph.Node
	nodes = []*graph.Node
)

// A scope writes priors into a graph, on inputs for all the unknowns.
type scope struct {
	*symbol.Scope
	table *symbol.Table
	// values start as the inputs, and may be replaced by formulas. scalars are those of [Set.Scalars].
	inputs, values, scalars nodes
}

func newScope(t *symbol.Table) *scope {
	g := new(graph.Graph)
	values, clock := g.Inputs(graph.Fixed, len(t.Free)), t.Inputs.NewClock(g)
	s := &scope{Scope: t.ConstantScope(g, values[:t.Estimated], clock), table: t, inputs: slices.Clone(values), values: values}
	s.scalars = slices.Concat(clock, g.Inputs(graph.Uniform, len(t.Free)-t.Estimated))
	s.Bind(t.FreeNames(), values)
	return s
}

// fork returns a scope on the same inputs, whose values can be replaced apart from this one's.
func (s *scope) fork() *scope {
	values := slices.Clone(s.inputs)
	other := &scope{s.table.ConstantScope(s.Graph, values[:s.table.Estimated], s.Clock), s.table, s.inputs, values, s.scalars}
	other.Bind(s.table.FreeNames(), values)
	return other
}

// replace makes later priors read a formula for an unknown.
func (s *scope) replace(k int, value node) { s.values[k], s.Nodes[s.table.Free[k].Name] = value, value }

// A term is one unknown's prior, written into a graph.
type term struct {
	*model.Prior
	distribution *family.Prior
	args         nodes
	lower, upper node
	truncated    bool
}

// term writes the prior of an unknown that has one.
func (s *scope) term(k int) term {
	free, g := s.table.Free[k], s.Graph
	locals := map[string]node{}
	if own := k - s.table.Estimated; own >= 0 {
		locals[symbol.FirstObservation] = s.scalars[len(s.Clock)+own]
	}
	if s.table.Meanings["inf"] == "" {
		locals["inf"] = g.Const(math.Inf(1))
	}
	if free.Gap > 0 {
		locals["previous"], locals["gap"] = s.values[k-1], g.Const(free.Gap)
	}
	eval := func(tree *expr.Tree) node {
		return g.Tree(tree, func(name string) node {
			if local := locals[name]; local != nil {
				return local
			}
			return s.Lookup(name)
		})
	}
	t := term{Prior: free.Prior, distribution: family.Priors[free.Prior.Family], lower: g.Const(math.Inf(-1)), upper: g.Const(math.Inf(1))}
	for _, arg := range t.Args {
		t.args = append(t.args, eval(arg))
	}
	support := t.distribution.Support(t.args)
	narrow := func(bound *node, side int, given *expr.Tree, tighter func(a, b node) node) {
		switch {
		case given != nil && side < len(support):
			*bound = tighter(support[side], eval(given))
		case given != nil:
			*bound = eval(given)
		case side < len(support):
			*bound = support[side]
		}
		t.truncated = t.truncated || given != nil && !math.IsInf((*bound).Value, 0)
	}
	narrow(&t.lower, 0, t.Lower, node.Max)
	narrow(&t.upper, 1, t.Upper, node.Min)
	return t
}

// constrain maps z into the support, as smc.Transform does, and gives the log Jacobian.
func (t term) constrain(z node) (x, logJacobian node) {
	if t.Family == "loguniform" {
		x, logJacobian = squeeze(z, t.lower.Log(), t.upper.Log())
		return x.Exp(), logJacobian.Add(x)
	}
	return squeeze(z, t.lower, t.upper)
}

// Constrain writes [smc.Transform.Constrain] into a graph.
func Constrain(t smc.Transform, z *graph.Node) *graph.Node {
	x, _ := squeeze(z, z.Graph().Const(t.Lower), z.Graph().Const(t.Upper))
	if t.Log {
		return x.Exp()
	}
	return x
}

func squeeze(z, lower, upper node) (x, logJacobian node) {
	switch below, above := !math.IsInf(lower.Value, 0), !math.IsInf(upper.Value, 0); {
	case below && above:
		width := upper.Sub(lower)
		return z.Neg().Exp().Plus(1).Inverse().Mul(width).Add(lower), z.Abs().Neg().Exp().Plus(1).Log().Times(-2).Sub(z.Abs()).Add(width.Log())
	case below:
		return z.Exp().Add(lower), z
	case above:
		return z.Exp().Neg().Add(upper), z
	}
	return z, z.Graph().Const(0)
}

// logDensity is normalised between the bounds.
func (t term) logDensity(x node) node {
	whole := t.distribution.LogDensity(x, t.args)
	switch {
	case !t.truncated:
		return whole
	case t.Fixed != nil:
		median := t.Fixed.Quantile(0.5)
		return whole.Plus(t.Fixed.LogDensity(median) - t.distribution.LogDensity(x.Graph().Const(median), t.args).Value)
	}
	return whole.Sub(t.distribution.LogMass(t.args, t.lower, t.upper, whole))
}

// transformBetween returns that of a prior with the given bounds.
func transformBetween(p *model.Prior, lower, upper float64) smc.Transform {
	if p.Family == "loguniform" {
		return smc.Transform{Lower: math.Log(lower), Upper: math.Log(upper), Log: true}
	}
	return smc.Transform{Lower: lower, Upper: upper}
}

// fixedTransform has the bounds that are numbers. moves says that another is not.
func (t term) fixedTransform() (transform smc.Transform, moves bool) {
	switch below, above := t.lower.Level == graph.Constant, t.upper.Level == graph.Constant; {
	case below && above:
		return transformBetween(t.Prior, t.lower.Value, t.upper.Value), false
	case below:
		return smc.Transform{Lower: t.lower.Value, Upper: math.Inf(1)}, true
	case above:
		return smc.Transform{Lower: math.Inf(-1), Upper: t.upper.Value}, true
	}
	return smc.Transform{Lower: math.Inf(-1), Upper: math.Inf(1)}, true
}
