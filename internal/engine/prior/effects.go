package prior

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/symbol"
)

// An effect says that the data see one of a group's own unknowns only as shift + scale·z. The
// shift may read others of them, as it does in tau·(rho·e1 + sqrt(1 − rho²)·e2).
type effect struct{ shift, scale node }

// effects finds that of each of the group's own unknowns, however it is written.
func (set *Set) effects(s *scope, seen []*expr.Tree) []effect {
	t, g := s.table, s.Graph
	formulas, moving := s.likelihood(seen)
	f := follower{formulas: formulas, own: s.values[t.Shared:], moves: graph.Reads(moving...), absorbed: map[node]node{}}
	effects := make([]effect, t.Own())
	// One unknown's shift may absorb a use of another, which can then be followed too.
	for before := -1; len(f.absorbed) > before; {
		before = len(f.absorbed)
		for j := len(effects) - 1; j >= 0; j-- {
			effects[j] = effect{g.Const(0), g.Const(1)}
			if c := set.Each[t.Shared+j]; math.IsInf(c.Transform.Lower, 0) && math.IsInf(c.Transform.Upper, 0) && !c.MovingBounds {
				effects[j] = f.follow(f.own[j])
			}
		}
	}
	return effects
}

// likelihood returns all the formulas through which the data see the unknowns, and what in those
// changes along a path.
func (s *scope) likelihood(seen []*expr.Tree) (formulas, moving nodes) {
	t, g := s.table, s.Graph
	along, dose := t.Scope(g, s.Theta, g.Inputs(graph.Varying, len(t.States)), s.Clock), g.Inputs(graph.Uniform, 2)
	along.Bind(t.FreeNames(), s.values)
	along.Bind([]string{symbol.DoseAmount, symbol.DoseLength}, dose)
	formulas = slices.Concat(along.Drift(), s.values[t.Estimated:])
	for _, state := range t.States {
		if tree := t.Initial[state]; tree != nil {
			formulas = append(formulas, along.Eval(tree))
		}
	}
	return append(formulas, along.EvalAll(seen)...), slices.Concat(along.X, dose, along.MovingClock())
}

// A follower traces how formulas use the group's own unknowns.
type follower struct {
	formulas, own nodes
	moves         func(node) bool
	// absorbed has, for some sums, the term that is part of an effect's shift.
	absorbed map[node]node
}

// users lists the nodes that read a value, but for those within absorbed terms, and nil for each formula that it is.
func (f *follower) users(value node) (users nodes) {
	seen := map[node]bool{}
	var visit func(user, n node)
	visit = func(user, n node) {
		if n == value {
			users = append(users, user)
		}
		if !seen[n] {
			seen[n] = true
			for _, arg := range n.Args {
				if f.absorbed[n] != arg {
					visit(n, arg)
				}
			}
		}
	}
	for _, formula := range f.formulas {
		visit(nil, formula)
	}
	return users
}

// absorbs takes a term into a shift, provided that the data see its unknowns elsewhere too.
func (f *follower) absorbs(sum, term node) bool {
	f.absorbed[sum] = term
	if slices.ContainsFunc(f.own, func(own node) bool { return graph.Reads(own)(term) && f.users(own) == nil }) {
		delete(f.absorbed, sum)
	}
	return f.absorbed[sum] != nil
}

// follow goes from a value through products and sums, and one exponential, as far as the formulas
// use it in one way only.
func (f *follower) follow(value node) effect {
	e, isOwn := effect{value.Graph().Const(0), value.Graph().Const(1)}, graph.Reads(f.own...)
	for exponentiated := false; ; {
		users := f.users(value)
		if len(users) != 1 || users[0] == nil {
			return e
		}
		user := users[0]
		other, first := user.Args[len(user.Args)-1-slices.Index(user.Args, value)], user.Args[0] == value
		isSum := !exponentiated && (user.Applies(vec.Add) || user.Applies(vec.Sub))
		switch {
		case user.Applies(vec.Exp) && !exponentiated:
			exponentiated = true
		case user.Applies(vec.Neg):
			if !exponentiated {
				e = effect{e.shift.Neg(), e.scale.Neg()}
			}
		case f.moves(other) || isOwn(other) && (!isSum || !f.absorbs(user, other)):
			return e
		case user.Applies(vec.Mul) || user.Applies(vec.Div) && first:
			if user.Applies(vec.Div) {
				other = other.Inverse()
			}
			if exponentiated {
				e.shift = e.shift.Add(other.Abs().AtLeast(1e-300).Log())
			} else {
				e = effect{e.shift.Mul(other), e.scale.Mul(other)}
			}
		case !isSum:
			return e
		case user.Applies(vec.Add):
			e.shift = e.shift.Add(other)
		case first:
			e.shift = e.shift.Sub(other)
		default:
			e = effect{other.Sub(e.shift), e.scale.Neg()}
		}
		value = user
	}
}
