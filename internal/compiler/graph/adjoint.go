package graph

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// Adjoints returns Σ seed·∂f/∂x over the formulas, for each of the inputs x, by one sweep
// backwards (Griewank and Walther 2008). It reports false if some f depends on a Call with no Back.
func Adjoints(formulas, seeds, inputs []*Node) (adjoints []*Node, ok bool) {
	sums, matters := map[*Node]*Node{}, Reads(inputs...)
	add := func(n, term *Node) {
		if sum := sums[n]; sum != nil {
			term = sum.Add(term)
		}
		sums[n] = term
	}
	for i, f := range formulas {
		add(f, seeds[i])
	}
	for _, n := range slices.Backward(Sorted(formulas, nil)) {
		if sums[n] == nil || !matters(n) {
			continue
		}
		if n.Call != nil && n.Call.Back == nil {
			return nil, false
		} else if n.Call != nil {
			var seeds []*Node
			for _, result := range n.Call.Results {
				seeds = append(seeds, cmp.Or(sums[result], n.g.Const(0)))
				delete(sums, result)
			}
			n.Call.Back(seeds, add)
			continue
		}
		for position, arg := range n.Args {
			if matters(arg) {
				if term := n.passBack(sums[n], position); term != nil {
					add(arg, term)
				}
			}
		}
	}
	for _, x := range inputs {
		adjoints = append(adjoints, cmp.Or(sums[x], x.g.Const(0)))
	}
	return adjoints, true
}

// passBack returns seed·∂n/∂(the operand at a position), or nil where that is zero.
func (n *Node) passBack(seed *Node, position int) *Node {
	a, b, zero := n.Args[0], n.Args[min(1, len(n.Args)-1)], n.g.Const(0)
	// A root or a logarithm at zero, or in a branch that is not taken, must not spoil the rest.
	tame := func(term *Node) *Node { return term.IsFinite().Choose(term, zero) }
	either := func(first *Node) *Node {
		if position == 0 {
			return first.Choose(seed, zero)
		}
		return first.Choose(zero, seed)
	}
	switch n.Op {
	case vec.Add:
		return seed
	case vec.Neg, vec.Sub:
		if position == len(n.Args)-1 {
			return seed.Neg()
		}
		return seed
	case vec.Mul:
		return seed.Mul(n.Args[1-position])
	case vec.MulAdd:
		if position == 2 {
			return seed
		}
		return seed.Mul(n.Args[1-position])
	case vec.Div:
		if position == 0 {
			return seed.Div(b)
		}
		return tame(seed.Div(b).Mul(n)).Neg()
	case vec.Min:
		return either(a.Less(b))
	case vec.Max:
		return either(b.Less(a))
	case vec.Select:
		position--
		if position >= 0 {
			return either(a)
		}
	case vec.Abs:
		return a.Below(0).Choose(seed.Neg(), seed)
	case vec.Sqrt:
		return tame(seed.Times(0.5).Div(n))
	case vec.Exp:
		return seed.Mul(n)
	case vec.Log:
		return tame(seed.Div(a))
	case vec.Sin:
		return seed.Mul(a.Apply(vec.Cos))
	case vec.Cos:
		return seed.Mul(a.Apply(vec.Sin)).Neg()
	case vec.Tan:
		return seed.Mul(n.Square().Plus(1))
	case vec.Tanh:
		return seed.Mul(n.Square().Neg().Plus(1))
	case vec.Atan:
		return seed.Div(a.Square().Plus(1))
	case vec.Pow:
		if position == 0 {
			return tame(seed.Mul(n).Mul(b).Div(a))
		}
		return tame(seed.Mul(n).Mul(a.Log()))
	}
	return nil
}
