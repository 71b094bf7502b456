package ode

import (
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
)

// A Scope gives meaning to the names in expressions.
type Scope struct {
	Graph *graph.Graph
	// Nodes are the names whose value is known. Formulas are the names that
	// stand for an expression, which is added to the graph when first needed.
	Nodes    map[string]*graph.Node
	Formulas map[string]*expr.Tree
	// Unknown is asked about any other name.
	Unknown func(name string) error

	pending []string
	err     error
}

// NewScope returns a scope with no names.
func NewScope(g *graph.Graph) *Scope {
	return &Scope{Graph: g, Nodes: map[string]*graph.Node{}, Formulas: map[string]*expr.Tree{}}
}

// Bind gives each name its node.
func (s *Scope) Bind(names []string, nodes []*graph.Node) {
	for i, name := range names {
		s.Nodes[name] = nodes[i]
	}
}

// Eval adds an expression to the graph. After a fault it carries on with a
// stand-in, and Err reports it.
func (s *Scope) Eval(tree *expr.Tree) *graph.Node { return s.Graph.Tree(tree, s.Lookup) }

// Lookup returns the node of a name.
func (s *Scope) Lookup(name string) *graph.Node {
	if node := s.Nodes[name]; node != nil {
		return node
	}
	tree := s.Formulas[name]
	switch i := slices.Index(s.pending, name); {
	case tree == nil:
		return s.fail(s.Unknown(name))
	case i >= 0:
		return s.fail(fmt.Errorf("%s depends on itself: %s → %s", name, strings.Join(s.pending[i:], " → "), name))
	}
	s.pending = append(s.pending, name)
	s.Nodes[name] = s.Eval(tree)
	s.pending = s.pending[:len(s.pending)-1]
	return s.Nodes[name]
}

func (s *Scope) fail(err error) *graph.Node {
	if s.err == nil {
		s.err = err
	}
	return s.Graph.Const(1)
}

// Err returns the first fault since it was last called.
func (s *Scope) Err() error {
	err := s.err
	s.err = nil
	return err
}
