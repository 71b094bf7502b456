package filters

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A Worker solves and scores a target's particles for one goroutine. It takes any
// number of them, and once it has been used it allocates nothing.
//
// A particle is a row of two blocks: its draw, with the columns of [Target.Names],
// and its path, from [Worker.NewPaths]. Resampling copies rows of both.
type Worker struct {
	target *Target
	engine *score.Worker
	lanes  int
	// draws and paths are windows on the batch in hand, and own has paths for one.
	draws, paths, own smc.Block
	squares           smc.Block
	counts            []float64
}

// NewWorker returns a worker, which is worth keeping for the whole run.
func (t *Target) NewWorker() (*Worker, error) {
	lanes, pools := max(t.plan.Paths.BatchSize(), blockwise.BlockSize), len(t.plan.Pools)
	solver, err := score.NewWorker(t.plan, lanes, nil)
	if err != nil {
		return nil, err
	}
	return &Worker{target: t, engine: solver, lanes: lanes, squares: smc.NewBlock(pools, lanes), counts: make([]float64, pools)}, nil
}

// NewPaths returns room for n paths: the states, and then the solver's memory.
func (w *Worker) NewPaths(n int) smc.Block {
	return smc.NewBlock(len(w.target.plan.States)+w.engine.Memory(), n)
}

// Seed starts the worker's stream of process noise, with a key as for [NewStream]. A problem that has
// such noise cannot be advanced without one.
func (w *Worker) Seed(key ...uint64) { w.engine.Seed(key...) }

// Start puts each path at t0, with the initial state of its draw.
func (w *Worker) Start(paths, draws smc.Block) error {
	return w.inBatches(paths, draws, func(_, _ int) error {
		w.start()
		return nil
	})
}

// Advance carries paths to a step's data time, from the one before or from t0.
// A path that diverges is left with a state that is not finite.
func (w *Worker) Advance(ctx context.Context, step int, paths, draws smc.Block) error {
	if err := w.checkStep(step); err != nil {
		return err
	}
	return w.inBatches(paths, draws, func(_, _ int) error { return w.advance(ctx, step) })
}

// Score writes the log density of a step's data, for paths that have reached its
// time. It is −Inf for one that has diverged.
func (w *Worker) Score(dst []float64, step int, paths, draws smc.Block) error {
	if len(dst) != paths.Len() {
		return fmt.Errorf("filters: Score has room for %d of %d paths", len(dst), paths.Len())
	}
	if err := w.checkStep(step); err != nil {
		return err
	}
	return w.inBatches(paths, draws, func(lo, hi int) error {
		w.openScore(dst[lo:hi])
		w.addScore(dst[lo:hi], step)
		w.closeScore(dst[lo:hi])
		return nil
	})
}

// LogLikelihood writes log p(data | draw) for the first len(dst) draws. It is
// −Inf for one whose path diverges. It refuses a problem with process noise.
func (w *Worker) LogLikelihood(ctx context.Context, dst []float64, draws smc.Block) error {
	if w.target.plan.Paths.Random {
		return smc.Mistakef([]string{"filter"}, "this filter needs paths that the parameters fix, and the model has process noise; use the filter smc2")
	}
	if err := w.target.checkDraws(draws, len(dst)); err != nil {
		return err
	}
	if w.own == nil {
		w.own = w.NewPaths(w.lanes)
	}
	for lo := 0; lo < len(dst); lo += w.lanes {
		hi := min(lo+w.lanes, len(dst))
		w.draws, w.paths = draws.Window(w.draws, lo, hi), w.own.Window(w.paths, 0, hi-lo)
		w.start()
		w.openScore(dst[lo:hi])
		for step := range w.target.plan.Times {
			if err := w.advance(ctx, step); err != nil {
				return err
			}
			w.addScore(dst[lo:hi], step)
		}
		w.closeScore(dst[lo:hi])
	}
	return nil
}

func (w *Worker) checkStep(step int) error {
	if steps := len(w.target.plan.Times); step < 0 || step >= steps {
		return fmt.Errorf("filters: there is no step %d; the data have %d times", step, steps)
	}
	return nil
}

func (w *Worker) inBatches(paths, draws smc.Block, work func(lo, hi int) error) error {
	if len(paths) != len(w.target.plan.States)+w.engine.Memory() {
		return errors.New("filters: paths must have the columns that NewPaths gives")
	}
	err := w.target.checkDraws(draws, paths.Len())
	for lo := 0; lo < paths.Len() && err == nil; lo += w.lanes {
		hi := min(lo+w.lanes, paths.Len())
		w.draws, w.paths = draws.Window(w.draws, lo, hi), paths.Window(w.paths, lo, hi)
		err = work(lo, hi)
	}
	return err
}

func (w *Worker) theta() smc.Block  { return w.draws[:w.target.plan.Estimated] }
func (w *Worker) states() smc.Block { return w.target.States(w.paths) }
func (w *Worker) memory() smc.Block { return w.paths[len(w.target.plan.States):] }

func (w *Worker) start() {
	values, _ := w.target.split(w.draws)
	w.engine.Start(values, w.states(), w.memory())
}

func (w *Worker) advance(ctx context.Context, step int) error {
	_, err := w.engine.Advance(ctx, step, path.Paths{Theta: w.theta(), X: w.states(), Memory: w.memory()})
	return cmp.Or(ctx.Err(), err)
}

func (w *Worker) openScore(dst []float64) {
	clear(dst)
	clear(w.counts)
	for _, column := range w.squares {
		clear(column[:len(dst)])
	}
	w.engine.Prepare(w.theta(), len(dst))
}

func (w *Worker) addScore(dst []float64, step int) {
	w.engine.Score(step, w.states(), dst, w.squares)
	w.target.plan.AddCounts(w.counts, w.engine.Group.CellsAt(step))
}

// closeScore adds the Gaussian noise, of which only the squares have been summed.
func (w *Worker) closeScore(dst []float64) {
	_, variances := w.target.split(w.draws)
	for k, count := range w.counts {
		for i := 0; i < len(dst) && count > 0; i++ {
			dst[i] += logNormal(count, w.squares[k][i], variances[k][i])
		}
	}
	path.MarkLost(dst, w.states())
	vec.Sanitize(dst)
}
