package diagnose

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/smc"
)

// Extinction finds the cell of a step at which the last of a group's particles died.
func Extinction(p *engine.Plan, g *group.Group, step int, theta, x smc.Block, capped int) error {
	const lanes = 1024
	w, err := score.NewWorker(p, lanes, nil)
	if err != nil {
		return err
	}
	w.Group = g
	cells, last := g.CellsAt(step), -1
	for lo := 0; lo < x.Len(); lo += lanes {
		hi := min(lo+lanes, x.Len())
		part, total := x.Window(nil, lo, hi), make([]float64, hi-lo)
		path.MarkLost(total, part)
		w.Prepare(theta.Window(nil, lo, hi), hi-lo)
		for k := 0; k < len(cells) && slices.ContainsFunc(total, vec.IsFinite); k++ {
			w.ScoreCell(step, cells[k], part, total)
			last = max(last, k)
		}
	}
	e := &smc.Extinction{Time: g.Times[step], Capped: capped, Hint: p.Paths.HintAtLoss(g, step)}
	if last >= 0 {
		n := min(x.Len(), lanes)
		e.Series, e.Value = p.Observed(cells[last])
		e.Hint = hintAtCell(p, g, step, cells[last], observe.Sample{Theta: theta.Window(nil, 0, n), X: x.Window(nil, 0, n), Variances: smc.NewBlock(len(p.Pools), n)})
	}
	if g.Label != "" {
		e.Hint = "that is in the group " + g.Label + "; " + cmp.Or(e.Hint, "check its data, the equations and the priors")
	}
	return e
}

func hintAtCell(p *engine.Plan, g *group.Group, step int, cell observe.Cell, s observe.Sample) string {
	if !p.Columns[cell.Column].IsBare() {
		o := p.Likelihood.NewObserver(s.X.Len())
		o.Look(g.Inputs, g.Times[step], cell.Row, s)
		if slices.Max(o.Scales(cell.Column)) == 0 && slices.Contains(o.Locations(cell.Column), cell.Y) {
			return "its sd is zero there and it equals the model's value, so its density is infinite and the posterior improper; add a constant to the sd, or leave the cell empty"
		}
	}
	if later := g.After(g.MomentOf(step)); len(later) > 0 && later[0].Time == g.Times[step] {
		return "it is seen before the event at that time; if it was taken after, say observed: after"
	}
	return ""
}

// Impossible says where the last of some points, which are all impossible, became so.
func Impossible(ctx context.Context, p *engine.Plan, z smc.Block) error {
	n := max(z.Len(), 1)
	j, jointErr := score.NewJoint(p, n, 0)
	w, err := score.NewWorker(p, n, nil)
	if err = cmp.Or(jointErr, err); err != nil {
		return err
	}
	total := make([]float64, n)
	j.Constrain(z, total)
	if !slices.ContainsFunc(total, vec.IsFinite) {
		return errors.New("no draw from the priors is possible: an argument of one that reads other parameters is always out of range, such as an sd below zero")
	}
	for _, g := range p.Groups {
		w.Group = g
		on := w.NewPaths(p.View(nil, j.Values, g), n)
		w.Prepare(on.Theta, n)
		for step := range g.Times {
			capped, err := w.Advance(ctx, step, on)
			if err != nil {
				return err
			}
			path.MarkLost(on.X[0], smc.Block{total})
			path.MarkLost(total, on.X)
			w.Score(step, on.X, total, slices.Repeat(smc.Block{total}, len(p.Pools)))
			if !slices.ContainsFunc(total, vec.IsFinite) {
				return Extinction(p, g, step, on.Theta, on.X, capped)
			}
		}
	}
	return errors.New("the sampler found too few values that can explain the data; check the equations, and narrow the priors")
}
