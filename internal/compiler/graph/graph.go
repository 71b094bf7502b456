// Package graph builds formulas over columns of particles as a graph in which
// constants are folded and equal subexpressions are one node. Equations,
// solver steps and filter weights are all written with it, and package program
// compiles the result.
package graph

import (
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// A Level says how often a value changes. A node is at the highest level of
// its operands.
type Level uint8

const (
	// Constant values are known when the graph is built.
	Constant Level = iota
	// Uniform values are shared by all particles.
	Uniform
	// Fixed values differ between particles, but not along a path.
	Fixed
	// Varying values change along a path.
	Varying
)

// A Node is an input, a constant, an operation on earlier nodes, or a result of
// a Call.
type Node struct {
	// ID numbers the nodes in the order they were made, operands first.
	ID    int
	Level Level
	// Op is meaningful if there are Args and no Call.
	Op    vec.Op
	Args  []*Node
	Value float64
	Call  *Call
	g     *Graph
}

// A Call runs code that the graph cannot see into, such as a model written in Go.
type Call struct {
	Run     func(ctx context.Context, results, args [][]float64) error
	Results []*Node
	// Back, if set, takes the derivatives by the results, and adds those by any earlier nodes.
	Back func(seeds []*Node, add func(n, term *Node))
}

type key struct {
	op    vec.Op
	args  [3]*Node
	value uint64
}

// A Graph owns nodes. The zero value is empty and ready.
type Graph struct {
	count int
	known map[key]*Node
	// quotients has the operands of the divisions that became products, and divided the answers of truly.
	quotients map[*Node][2]*Node
	divided   map[*Node]*Node
}

func (g *Graph) add(n Node) *Node {
	n.ID, n.g = g.count, g
	g.count++
	return &n
}

func (g *Graph) intern(k key, n Node) *Node {
	if g.known == nil {
		g.known = map[key]*Node{}
	}
	if g.known[k] == nil {
		g.known[k] = g.add(n)
	}
	return g.known[k]
}

// Const returns the node of a number.
func (g *Graph) Const(x float64) *Node {
	return g.intern(key{value: math.Float64bits(x)}, Node{Value: x})
}

// Input returns a new value that is supplied at run time.
func (g *Graph) Input(level Level) *Node { return g.add(Node{Level: level}) }

// Inputs returns n new inputs.
func (g *Graph) Inputs(level Level, n int) []*Node {
	nodes := make([]*Node, n)
	for i := range nodes {
		nodes[i] = g.Input(level)
	}
	return nodes
}

// Call returns the n results of running foreign code on args.
func (g *Graph) Call(run func(ctx context.Context, results, args [][]float64) error, args []*Node, n int) []*Node {
	call := &Call{Run: run}
	for range n {
		call.Results = append(call.Results, g.add(Node{Level: Varying, Args: args, Call: call}))
	}
	return call.Results
}

// Graph returns the node's owner.
func (n *Node) Graph() *Graph { return n.g }

// Is reports whether the node is the constant x.
func (n *Node) Is(x float64) bool { return n.Level == Constant && n.Value == x }

// Applies reports whether the node is an application of op.
func (n *Node) Applies(op vec.Op) bool { return n.Call == nil && n.Args != nil && n.Op == op }

// Apply returns op(n, rest...), with no rewriting but the folding of constants.
func (n *Node) Apply(op vec.Op, rest ...*Node) *Node {
	k, level := key{op: op, args: [3]*Node{n}}, n.Level
	values := [3]float64{n.Value}
	for i, arg := range rest {
		k.args[i+1], values[i+1], level = arg, arg.Value, max(level, arg.Level)
	}
	if level == Constant {
		return n.g.Const(op.Of(values[0], values[1], values[2]))
	}
	// A uniform value, such as t, may change along a path.
	if level == Fixed && slices.ContainsFunc(k.args[:1+len(rest)], func(arg *Node) bool { return arg.Level == Uniform }) {
		level = Varying
	}
	if (op == vec.Add || op == vec.Mul) && k.args[0].ID > k.args[1].ID {
		k.args[0], k.args[1] = k.args[1], k.args[0]
	}
	if node := n.g.known[k]; node != nil {
		return node
	}
	args := k.args
	return n.g.intern(k, Node{Level: level, Op: op, Args: args[:1+len(rest)]})
}

// Walk visits, once each, the roots and the operands of every node for which
// visit returns true.
func Walk(roots []*Node, visit func(*Node) bool) {
	if len(roots) == 0 {
		return
	}
	seen, entered := make([]bool, roots[0].g.count), map[*Call]bool{}
	for stack := append([]*Node(nil), roots...); len(stack) > 0; {
		n := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if !seen[n.ID] {
			seen[n.ID] = true
			if visit(n) && (n.Call == nil || !entered[n.Call]) {
				stack = append(stack, n.Args...)
				if n.Call != nil {
					entered[n.Call] = true
				}
			}
		}
	}
}

// Hoist returns the Fixed nodes that the roots need directly. They can be
// computed once for a whole path, and then be given as inputs.
func Hoist(roots []*Node) (fixed []*Node) {
	Walk(roots, func(n *Node) bool {
		if n.Level == Fixed {
			fixed = append(fixed, n)
		}
		return n.Level == Varying
	})
	return fixed
}

// IsComparison reports whether the node compares its two operands.
func (n *Node) IsComparison() bool {
	return n.Applies(vec.Less) || n.Applies(vec.LessEqual) || n.Applies(vec.Equal) || n.Applies(vec.NotEqual)
}
