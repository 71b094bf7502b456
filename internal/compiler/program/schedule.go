package program

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// A step computes one node, or all the results of a call.
type step struct {
	node *graph.Node
	op   vec.Op
	args []*graph.Node
	// phase is −1 for a uniform value, even for arithmetic, and odd for routines
	// and calls, so that sorting by it gives few, long runs of arithmetic.
	phase int
}

// schedule lists the steps that the spec needs, in the order to run them.
func schedule(spec Spec) []step {
	given, uses := map[*graph.Node]bool{}, map[*graph.Node]int{}
	for _, n := range slices.Concat(spec.Columns, spec.Scalars) {
		given[n] = true
	}
	roots := slices.Concat(spec.Updates, spec.Outputs)
	for _, n := range roots {
		uses[n]++
	}
	var needed []*graph.Node
	// A call is one step, which the first of its results stands for.
	called := map[*graph.Call]bool{}
	graph.Walk(roots, func(n *graph.Node) bool {
		if given[n] || n.Level == graph.Constant {
			return false
		}
		if n.Args == nil {
			panic("program: an input of the graph is missing from the spec")
		}
		if n.Call != nil && called[n.Call] {
			return false
		} else if n.Call != nil {
			called[n.Call], n = true, n.Call.Results[0]
		}
		needed = append(needed, n)
		for _, arg := range n.Args {
			uses[arg]++
		}
		return true
	})
	slices.SortFunc(needed, func(a, b *graph.Node) int { return cmp.Compare(a.ID, b.ID) })

	absorbed := map[*graph.Node]bool{}
	absorbs := func(product *graph.Node) bool {
		absorbed[product] = product.Applies(vec.Mul) && uses[product] == 1 && !given[product] && product.Level > graph.Uniform
		return absorbed[product]
	}
	steps := make([]step, len(needed))
	phases := map[*graph.Node]int{}
	for i, n := range needed {
		steps[i] = contract(n, absorbs)
		steps[i].phase = phaseOf(steps[i], phases)
		phases[n] = steps[i].phase
		if n.Call != nil {
			for _, result := range n.Call.Results {
				phases[result] = steps[i].phase
			}
		}
	}
	steps = slices.DeleteFunc(steps, func(s step) bool { return absorbed[s.node] })
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.phase, b.phase) })
	return steps
}

// contract turns a sum with a product that nothing else needs into one fused multiply-add.
func contract(n *graph.Node, absorbs func(*graph.Node) bool) step {
	if isSum := n.Applies(vec.Add); isSum || n.Applies(vec.Sub) {
		onLeft, onRight := vec.MulSub, vec.NegMulAdd
		if isSum {
			onLeft, onRight = vec.MulAdd, vec.MulAdd
		}
		a, b := n.Args[0], n.Args[1]
		if absorbs(b) {
			return step{node: n, op: onRight, args: []*graph.Node{b.Args[0], b.Args[1], a}}
		}
		if absorbs(a) {
			return step{node: n, op: onLeft, args: []*graph.Node{a.Args[0], a.Args[1], b}}
		}
	}
	return step{node: n, op: n.Op, args: n.Args}
}

func phaseOf(s step, phases map[*graph.Node]int) int {
	if s.node.Level == graph.Uniform {
		return -1
	}
	phase := 0
	for _, arg := range s.args {
		phase = max(phase, phases[arg])
	}
	if s.node.Call != nil || s.op.IsRoutine() {
		return phase | 1
	}
	return (phase + 1) &^ 1
}
