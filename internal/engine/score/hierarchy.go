package score

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// IsPooled implements [density.Hierarchy].
func (po Posterior) IsPooled() bool { return po.plan.GroupPrior.Pooled }

// GroupPrior implements [density.Hierarchy].
func (po Posterior) GroupPrior(g *graph.Graph) density.GaussianPrior { return po.plan.GroupPrior.In(g) }

// NewGroupEvaluator implements [density.Hierarchy].
func (po Posterior) NewGroupEvaluator(lanes int, tolerance float64) (density.GroupEvaluator, error) {
	p := po.plan
	w, err := NewWorker(p, lanes, p.Paths.Loosened(tolerance))
	if err != nil {
		return nil, err
	}
	return &groupEvaluator{worker: w, own: smc.NewBlock(p.Own(), lanes), x: smc.NewBlock(len(p.States), lanes), memory: smc.NewBlock(w.Memory(), lanes)}, nil
}

// A groupEvaluator serves a plan with no pools, as any has whose groups have unknowns of their own.
type groupEvaluator struct {
	worker *Worker
	// own has the values of a group's unknowns, and values the shared ones followed by those.
	own, values, x, memory smc.Block
}

func (e *groupEvaluator) Shared(values smc.Block, logPrior []float64, z smc.Block) {
	e.worker.constrainShared(values, logPrior, z)
	vec.Sanitize(logPrior)
}

func (e *groupEvaluator) Group(ctx context.Context, index int, shared, z smc.Block, logPrior, logLikelihood []float64) (lost, capped int, err error) {
	w, p := e.worker, e.worker.plan
	w.Group, e.values = p.Groups[index], append(append(e.values[:0], shared...), e.own...)
	w.constrainOwn(e.values, logPrior, z)
	vec.Sanitize(logPrior)
	on := path.Paths{Theta: e.values[:p.Estimated], X: e.x, Memory: e.memory}
	w.Start(e.values, e.x, e.memory)
	path.MarkLost(e.x[0], e.values)
	before := path.CountLost(e.x)
	w.Prepare(on.Theta, len(logLikelihood))
	vec.Fill(logLikelihood, 0)
	for step := range w.Group.Times {
		n, err := w.Advance(ctx, step, on)
		if err != nil {
			return 0, 0, err
		}
		capped += n
		w.Score(step, e.x, logLikelihood, nil)
	}
	path.MarkLost(logLikelihood, e.x)
	vec.Sanitize(logLikelihood)
	return path.CountLost(e.x) - before, capped, nil
}

func (e *groupEvaluator) GroupPrior(index int, columns, shared smc.Block) {
	if w := e.worker; len(columns) > 0 {
		w.Group = w.plan.Groups[index]
		w.runPrior(w.plan.GroupPrior.Columns, columns.Len(), shared, columns)
	}
}
