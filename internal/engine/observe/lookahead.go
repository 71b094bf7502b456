package observe

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/symbol"
)

// A LookAhead weighs a cell before the Gaussian noise of a state is drawn, and then conditions that
// noise on the cell: one step of a scalar Kalman filter. It serves a column with Gaussian noise about
// a straight line in that state.
//
// It updates a total, the variance still to join the state, and the states, and then reads θ. Its
// scalars are those of a [Score].
type LookAhead struct {
	*program.Formula
	State int
}

// CompileLookAheads returns one for each column, with no formula where the column does not suit.
// noisy lists the states that get Gaussian noise.
func CompileLookAheads(t *symbol.Table, l Layout, noisy []int) []LookAhead {
	all := make([]LookAhead, len(l.Columns))
	for c, column := range l.Columns {
		if len(noisy) > 0 && (column.Family == "normal" || column.Family == "lognormal") {
			all[c] = compileLookAhead(t.NewScope(), column, noisy)
		}
	}
	return all
}

func compileLookAhead(s *symbol.Scope, column Column, noisy []int) LookAhead {
	g, args := s.Graph, s.EvalAll(column.Args)
	read := slices.DeleteFunc(slices.Clone(noisy), func(j int) bool { return !slices.ContainsFunc(args, graph.Reads(s.X[j])) })
	if len(read) != 1 {
		return LookAhead{}
	}
	x, sd := s.X[read[0]], args[1]
	slope, exact := graph.Derivatives(args[:1], x)
	if readsX := graph.Reads(x); !exact || readsX(slope[0]) || readsX(sd) || graph.Jumps(args[:1], readsX) {
		return LookAhead{}
	}
	total, spread, cell := g.Input(graph.Varying), g.Input(graph.Varying), g.Inputs(graph.Uniform, 3)
	residual, variance := cell[0].Sub(args[0]), spread.Mul(slope[0].Square()).Add(sd.Square())
	gain, moved := spread.Mul(variance.Inverse()), slices.Clone(s.X)
	moved[read[0]] = x.Add(gain.Mul(slope[0]).Mul(residual))
	return LookAhead{State: read[0], Formula: program.NewFormula(program.Spec{
		Columns: slices.Concat(nodes{total, spread}, s.X, s.Theta), Scalars: slices.Concat(cell, s.Clock),
		Updates: append(nodes{total.Add(family.LogNormalDensity(residual, variance)).Add(cell[1]).Poisoned(sd.Sqrt()), gain.Mul(sd.Square())}, moved...),
	})}
}
