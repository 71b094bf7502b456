package score

import (
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/smc"
)

// A Worker advances paths and scores them against the data of its group, for one goroutine.
type Worker struct {
	*path.Worker
	plan *engine.Plan
	// theta is that of the prepared particles, and terms is what the likelihood makes of it alone.
	theta, terms smc.Block
	scalars      []float64
	// totals holds single columns, so that binding them allocates nothing.
	totals [2][]float64
}

// NewWorker returns one for up to that many particles at a time. A nil integrator is the plan's own.
func NewWorker(p *engine.Plan, lanes int, integrator smc.Integrator) (*Worker, error) {
	w, err := p.Paths.NewWorker(p.Groups[0], lanes, integrator)
	if err != nil {
		return nil, err
	}
	return &Worker{Worker: w, plan: p}, nil
}

// Prepare readies the worker to score n particles with these parameters.
func (w *Worker) Prepare(theta smc.Block, n int) {
	prepare := w.plan.Likelihood.Prepare
	if w.terms == nil {
		w.terms = smc.NewBlock(len(prepare.Outputs), w.Lanes())
	}
	w.theta = theta
	w.Machines.Of(prepare.Forward()).Bind(theta, w.terms).Run(n)
}

// Score adds the cells of a step to the prepared particles' totals: log densities to logLikelihood,
// and squared residuals to their pool's squares.
func (w *Worker) Score(step int, x smc.Block, logLikelihood []float64, squares smc.Block) {
	for _, cell := range w.Group.CellsAt(step) {
		total := logLikelihood
		if pool := w.plan.Columns[cell.Column].Pool; pool >= 0 {
			total = squares[pool]
		}
		w.ScoreCell(step, cell, x, total)
	}
}

// ScoreCell adds one cell's log density to a total or, for a column without a family, its squared residual.
func (w *Worker) ScoreCell(step int, cell observe.Cell, x smc.Block, total []float64) {
	s := &w.plan.Likelihood.Scores[cell.Column]
	formula, reads := s.Prepared, w.terms
	if cell.Tail != 0 {
		formula, reads = s.Censored, w.theta
	}
	w.totals[0] = total
	w.Machines.Of(formula.Forward()).Bind(w.totals[:1], x, reads).Set(w.cellScalars(step, cell)...).Run(x.Len())
}

func (w *Worker) cellScalars(step int, cell observe.Cell) []float64 {
	w.scalars = w.Group.CellClock(append(w.scalars[:0], cell.Y, cell.Constant, float64(cell.Tail)), step, cell)
	return w.scalars
}

// runPrior runs a formula that takes the scalars of the group's priors.
func (w *Worker) runPrior(f *program.Formula, n int, blocks ...[][]float64) {
	w.scalars = w.plan.Priors.Scalars(w.scalars[:0], w.Group)
	w.Machines.Of(f.Forward()).Bind(blocks...).Set(w.scalars...).Run(n)
}

// constrainShared writes the values of the shared unknowns, and the log density of their z.
func (w *Worker) constrainShared(values smc.Block, logPrior []float64, z smc.Block) {
	w.totals[0] = logPrior
	w.runPrior(w.plan.Priors.Shared, len(logPrior), z, values, w.totals[:1])
}

// constrainOwn does so for the group's own unknowns. values has a column for each of Free, with the shared ones filled in.
func (w *Worker) constrainOwn(values smc.Block, logPrior []float64, z smc.Block) {
	w.totals[0] = logPrior
	w.runPrior(w.plan.Priors.Own, len(logPrior), values[:w.plan.Shared], z, values[w.plan.Shared:], w.totals[:1])
}
