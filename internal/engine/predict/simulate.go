package predict

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/lower"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Simulate draws data for each group, with an all but exact solution of an ODE. With no times, it
// fills the cells that the model's data have. truth gives parameters, initial states (as x or init_x)
// and noise variances; what it lacks is drawn from the prior if fromPrior. Simulate returns the model
// with the new data, and the true value of every quantity.
func Simulate(ctx context.Context, m *model.Model, times []float64, truth map[string]float64, fromPrior bool, seed uint64) (*model.Model, map[string]float64, error) {
	p, err := engine.Compile(m, engine.Designing)
	if err != nil {
		return nil, nil, err
	}
	if err := checkTimes(p, times); err != nil {
		return nil, nil, err
	}
	rng := vec.NewStream(seed, engine.SimulateStream)
	truth, mistakes := ReadTruth(p, truth)
	values, variances, err := drawTruth(p, truth, fromPrior, rng)
	if err = errors.Join(append(mistakes, err)...); err != nil {
		return nil, nil, err
	}
	// Every family can take the value 1.
	design, err := engine.Compile(lower.WithTruth(lower.WithBlankData(m, p.Names(), times, 1), p.Table, truth), engine.Simulating)
	if err != nil {
		return nil, nil, err
	}
	var integrator smc.Integrator
	if !ode.IsStochastic(m.Integrator) {
		integrator = path.DefaultIntegrator().Tightened(1e4)
	}
	filled := lower.WithBlankData(m, p.Names(), times, 1)
	w, err := design.Paths.NewWorker(nil, 1, integrator)
	for i := 0; i < len(design.Groups) && err == nil; i++ {
		w.Group = design.Groups[i]
		w.Seed(seed, engine.SimulateStream, 1)
		err = observePath(ctx, filled.Groups[i].Data, design, w, p.View(nil, values, w.Group), variances, rng)
	}
	clear(truth)
	for _, q := range design.Report(values, variances, 1) {
		truth[q.Name] = q.Draws[0]
	}
	return filled, truth, err
}

func checkTimes(p *engine.Plan, times []float64) error {
	for _, g := range p.Groups {
		if times != nil && (len(times) == 0 || !slices.IsSorted(times) || !(times[0] >= g.T0) || !vec.IsFinite(times[len(times)-1])) {
			return smc.Mistakef(model.Path{"simulate", "times"}, "%s", g.Sayf("the times must be in order, from t0 = %g or later", g.T0))
		}
	}
	return nil
}

// observePath draws the cells of the worker's group into data of the same shape.
func observePath(ctx context.Context, data smc.Data, p *engine.Plan, w *path.Worker, values, variances smc.Block, rng *vec.Stream) error {
	g, on, o := w.Group, w.NewPaths(values, 1), p.Likelihood.NewObserver(1)
	for step, t := range g.Times {
		switch capped, err := w.Advance(ctx, step, on); {
		case err != nil:
			return err
		case capped > 0 && p.Paths.Counted() != nil:
			return fmt.Errorf("with the true values, the path ran out of steps before t = %g: %s", t, p.Paths.HintAtRandomLoss(true))
		case path.CountLost(on.X) > 0:
			return lostPath(p, g, "with the true values", step)
		}
		for _, cell := range slices.SortedStableFunc(slices.Values(g.CellsAt(step)), func(a, b observe.Cell) int { return a.Row - b.Row }) {
			column := p.Columns[cell.Column]
			o.Look(g.Inputs, t, cell.Row, observe.Sample{Theta: on.Theta, X: on.X, Variances: variances})
			y := column.Distribution.Draw(o.Arguments(cell.Column, 0), rng)
			if !vec.IsFinite(y) {
				return errors.New(g.Sayf("with the true values, %s cannot be drawn at t = %g: an argument of %s is out of range", column.Series, t, column.Law()))
			}
			data.Series[slices.IndexFunc(data.Series, func(s smc.Series) bool { return s.Name == column.Series })].Values[cell.Row] = y
		}
	}
	return nil
}

// lostPath is the error of a single path that does not reach a step.
func lostPath(p *engine.Plan, g *group.Group, with string, step int) error {
	hint := strings.Replace(p.Paths.HintAtLoss(g, step), "every solution", "it", 1)
	if hint != "" {
		hint = ": " + hint
	}
	return errors.New(g.Sayf("%s, the solution diverges or gives NaN before t = %g%s", with, g.Times[step], hint))
}
