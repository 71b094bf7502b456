package predict

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/lower"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Solution is one group's path.
type Solution struct {
	Label string
	Times []float64
	// Values has a row for each time.
	Values [][]float64
}

// Solve returns expressions along each group's path, by the plan's own integrator, and without process
// noise but a plugin's. An observed column's name stands for its centre. With no times it takes each
// row of the data if byRow, or else each distinct time. truth is as for [Simulate], and what it lacks
// is at its prior's median. Where a path is lost, Solve returns what there is so far with the error.
func Solve(ctx context.Context, p *engine.Plan, times []float64, byRow bool, truth map[string]float64, shown []*expr.Tree) (solved []Solution, err error) {
	truth, mistakes := ReadTruth(p, truth)
	values, err := typicalValues(p, truth)
	if err = errors.Join(append(mistakes, err, checkTimes(p, times))...); err != nil {
		return nil, err
	}
	blank := lower.WithBlankData(p.Model, p.Names(), times, math.NaN())
	design, err := engine.Compile(lower.WithoutProcessNoise(lower.WithTruth(blank, p.Table, truth)), engine.Solving)
	if err != nil {
		return nil, err
	}
	show, err := compileShown(design, shown)
	if err != nil {
		return nil, err
	}
	w, err := design.NewWorker(1)
	for i := 0; i < len(design.Groups) && err == nil; i++ {
		w.Group = design.Groups[i]
		w.Seed(engine.SimulateStream)
		solved = append(solved, Solution{Label: w.Group.Label})
		err = trace(ctx, &solved[i], design, w, show, values[i], byRow)
	}
	return solved, err
}

// typicalValues returns a column for each unknown of each group.
func typicalValues(p *engine.Plan, truth map[string]float64) (values []smc.Block, err error) {
	for _, g := range p.Groups {
		for k, free := range p.Free {
			if _, known := trueValue(p, g, truth, k); !known && free.IsCentred() && len(g.Cells) == 0 {
				return nil, smc.Mistakef(free.At, "the state %s needs a starting value or a prior, here or under simulate.truth", p.States[free.State])
			}
		}
		values = append(values, p.Priors.Medians(g, func(k int) (float64, bool) { return trueValue(p, g, truth, k) }))
	}
	return values, nil
}

func compileShown(p *engine.Plan, shown []*expr.Tree) (*program.Formula, error) {
	s, centres := p.NewScope(), map[string]*graph.Node{}
	maps.Copy(s.Formulas, model.ByName(p.Model.Derived))
	for _, column := range p.Columns {
		if p.Meanings[column.Series] == "" {
			// A bare expression has no second argument, and any will do for its centre.
			args := s.EvalAll(column.Args)
			centres[column.Series], _ = column.Distribution.Spread(append(args, args[0]))
			if column.Distribution.Support == family.Positives {
				centres[column.Series] = family.ExpOf(centres[column.Series])
			}
		}
	}
	maps.Copy(s.Nodes, centres)
	var outputs []*graph.Node
	for _, tree := range shown {
		outputs = append(outputs, s.Eval(tree))
		if err := s.Err(); err != nil {
			text := tree.String()
			if series := slices.DeleteFunc(slices.Sorted(maps.Keys(centres)), func(name string) bool { return !strings.HasPrefix(name, text+" ") }); len(series) > 0 {
				err = fmt.Errorf("it is observed as %q", series)
			}
			return nil, smc.Mistakef(nil, "cannot show %.60q: %v", text, err)
		}
	}
	return program.NewFormula(program.Spec{Columns: slices.Concat(s.Theta, s.X), Scalars: s.Clock, Outputs: outputs}), nil
}

func trace(ctx context.Context, to *Solution, p *engine.Plan, w *path.Worker, show *program.Formula, values smc.Block, byRow bool) error {
	g := w.Group
	if err := g.Covers(g.LastTime()); err != nil {
		return err
	}
	on, shown := w.NewPaths(values, 1), smc.NewBlock(len(show.Outputs), 1)
	row, _ := slices.BinarySearch(g.Data.Times, g.T0)
	for step, t := range g.Times {
		switch capped, err := w.Advance(ctx, step, on); {
		case err != nil:
			return err
		case capped > 0:
			return errors.Join(lostPath(p, g, "with these values", step), errors.New("it ran out of steps; if the solution is merely long or fast, raise integrator.max_steps"))
		case path.CountLost(on.X) > 0:
			return lostPath(p, g, "with these values", step)
		}
		for first := row; row < g.RowEnds[step]; row++ {
			if byRow || row == first {
				w.Machines.Of(show.Forward()).Bind(on.Theta, on.X, shown).Set(g.Inputs.RowClock(nil, t, row)...).Run(1)
				to.Times, to.Values = append(to.Times, t), append(to.Values, slices.Concat(shown...))
			}
		}
	}
	return nil
}
