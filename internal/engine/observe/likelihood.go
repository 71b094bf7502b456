package observe

import (
	"slices"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
)

type nodes = []*graph.Node

// A Likelihood has the formulas that compare states with data.
type Likelihood struct {
	// Prepare computes, from θ, the terms of all columns that depend on nothing else.
	Prepare *program.Formula
	Scores  []Score
	// describe gives what an [Observer] shows.
	describe func() *program.Program
}

// A Score has one column's formulas that add a cell to a total: its log density under a family, or
// else its squared residual. Their columns are the total, the states, and then the prepared terms or θ.
// Their scalars are the cell's Y, Constant and Tail, and then the clock.
type Score struct {
	// Prepared reads the prepared terms, and Whole does the same from θ. Censored reads θ, and is nil
	// for a column without such cells.
	Prepared, Whole, Censored *program.Formula
	// Reads has the states and inputs that the column depends on.
	Reads map[string]bool
}

// Compile writes the likelihood of a model's columns.
func Compile(m *model.Model, t *symbol.Table, l Layout, r *model.Report) *Likelihood {
	s := t.NewScope()
	total, cell := s.Graph.Input(graph.Varying), s.Graph.Inputs(graph.Uniform, 3)
	y, constant, side := cell[0], cell[1], cell[2]
	adding := func(sum *graph.Node, reads nodes) *program.Formula {
		return program.NewFormula(program.Spec{Columns: slices.Concat(nodes{total}, s.X, reads), Scalars: slices.Concat(cell, s.Clock), Updates: nodes{sum}})
	}
	totals, scores := make(nodes, len(l.Columns)), make([]Score, len(l.Columns))
	for c, column := range l.Columns {
		if column.IsBare() {
			totals[c] = total.Add(y.Sub(s.Eval(column.Args[0])).Square())
		} else {
			totals[c] = total.Add(l.LogDensity(s, Cell{Column: c}, y, constant, nil))
		}
		if !column.IsBare() && m.IsCensored(column.Series) {
			scores[c].Censored = adding(total.Add(column.Distribution.LogTail(y, side, s.EvalAll(column.Args))), s.Theta)
		}
		checkScales(s, column, r)
		r.Check(model.Path{"observe", column.Series}, s.Err())
		scores[c].Reads = map[string]bool{}
		s.NoteReads(scores[c].Reads, totals[c:c+1])
	}
	terms := graph.Hoist(totals)
	for c, sum := range totals {
		scores[c].Prepared, scores[c].Whole = adding(sum, terms), adding(sum, s.Theta)
	}
	return &Likelihood{
		Prepare: program.NewFormula(program.Spec{Columns: s.Theta, Outputs: terms}), Scores: scores,
		describe: sync.OnceValue(func() *program.Program { return compileDescription(t, l) }),
	}
}

// checkScales refuses a family's spread or shape that is fixed below zero, under which no value has a density.
func checkScales(s *symbol.Scope, column Column, r *model.Report) {
	family, _ := model.LookUp(model.Families(), column.Family)
	for i, name := range family.Arguments {
		isScale := slices.Contains([]string{"sd", "sdlog", "scale", "scalelog", "df", "phi"}, name)
		if arg := s.Eval(column.Args[i]); isScale && arg.Level == graph.Constant && arg.Value < 0 {
			r.Fail(model.Path{"observe", column.Series}, "the %s of %s is %g, and must be positive", name, family.Name, arg.Value)
		}
	}
}

// IsSmooth reports whether derivatives can be carried back through every score.
func (l *Likelihood) IsSmooth() bool {
	return !slices.ContainsFunc(l.Scores, func(s Score) bool { return !s.Whole.IsSmooth() || s.Censored != nil && !s.Censored.IsSmooth() })
}
