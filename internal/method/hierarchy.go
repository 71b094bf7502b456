package method

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A hierarchy is a plan whose groups have unknowns of their own, as a [density.Hierarchy].
type hierarchy struct{ posterior }

func (h hierarchy) IsPooled() bool { return h.plan.Hierarchical }

func (h hierarchy) GroupPrior(g *graph.Graph) density.GaussianPrior {
	return density.GaussianPrior(h.plan.OutlineIn(g))
}

func (h hierarchy) NewGroupEvaluator(lanes int, tolerance float64) (density.GroupEvaluator, error) {
	p := h.plan
	w, err := p.NewLooseWorker(lanes, tolerance)
	if err != nil {
		return nil, err
	}
	return &groupEvaluator{plan: p, worker: w, own: smc.NewBlock(p.Own(), lanes), paths: smc.NewBlock(len(p.States)+w.Memory(), lanes)}, nil
}

type groupEvaluator struct {
	plan   *engine.Plan
	worker *engine.Worker
	// own has the values of a group's unknowns, and view the shared ones followed by those.
	own, view, paths smc.Block
}

func (e *groupEvaluator) Shared(values smc.Block, logPrior []float64, z smc.Block) {
	e.worker.ConstrainShared(values, logPrior, z)
	vec.Sanitize(logPrior)
}

func (e *groupEvaluator) Group(ctx context.Context, group int, shared, z smc.Block, logPrior, logLikelihood []float64) (lost, capped int, err error) {
	e.worker.Enter(e.plan.Groups[group])
	e.view = append(append(e.view[:0], shared...), e.own...)
	e.worker.ConstrainOwn(e.view, logPrior, z)
	vec.Sanitize(logPrior)
	return e.worker.LogLikelihood(ctx, logLikelihood, e.view, e.paths)
}

func (e *groupEvaluator) GroupPrior(group int, columns, shared smc.Block) {
	e.worker.Enter(e.plan.Groups[group])
	e.worker.Outline(columns, shared, columns.Len())
}
