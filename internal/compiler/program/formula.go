package program

import (
	"slices"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// A Formula is a spec whose program, and that of its adjoint, are compiled when they are first needed.
type Formula struct {
	Spec
	Forward, Backward func() *Program
}

// NewFormula compiles nothing yet.
func NewFormula(spec Spec) *Formula {
	return &Formula{
		Spec:     spec,
		Forward:  sync.OnceValue(func() *Program { return Compile(spec) }),
		Backward: sync.OnceValue(func() *Program { return CompileAdjoint(spec) }),
	}
}

// IsSmooth reports a formula that makes no calls, and has no floor of a value that differs between particles.
func (f *Formula) IsSmooth() bool {
	smooth := true
	graph.Walk(slices.Concat(f.Updates, f.Outputs), func(n *graph.Node) bool {
		if n.Call != nil || n.Applies(vec.Floor) && n.Level > graph.Uniform {
			smooth = false
		}
		return smooth
	})
	return smooth
}

// Machines holds one goroutine's machine for each program.
type Machines map[*Program]*Machine

// Of returns the machine of a program.
func (m Machines) Of(p *Program) *Machine {
	if m[p] == nil {
		m[p] = p.NewMachine()
	}
	return m[p]
}
