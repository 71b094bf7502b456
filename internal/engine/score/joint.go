package score

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A Joint evaluates the densities of all groups' unknowns together, for one goroutine. The noise
// variances are integrated out of its likelihoods, which hold the default prior of initial states.
type Joint struct {
	// Values has the unknowns of the points last evaluated, and Last their states in the last group
	// that was solved. Squares has each pool's sum over the data, which has Counts cells.
	Values, Last, Squares smc.Block
	Counts                []float64

	plan *engine.Plan
	// worker solves, and taped does so for gradients, once one is asked for.
	worker, taped *Worker
	integrator    smc.Integrator

	room, view, memory, spare smc.Block
	// The squares and counts of the default priors, and of the steps before a span's cut.
	priorSquares, earlySquares smc.Block
	priorCounts, earlyCounts   []float64
	adjoints
}

// NewJoint returns a joint for up to that many points at a time. An error-controlled integrator's
// tolerance is raised to the given one, if it is below.
func NewJoint(p *engine.Plan, lanes int, tolerance float64) (j *Joint, err error) {
	pools := len(p.Pools)
	j = &Joint{plan: p, integrator: p.Paths.Loosened(tolerance), Counts: make([]float64, pools), priorCounts: p.PriorCounts(), earlyCounts: make([]float64, pools)}
	if j.worker, err = NewWorker(p, lanes, j.integrator); err != nil {
		return nil, err
	}
	j.worker.OnePath = p.Unknowns() == 0
	j.room = smc.NewBlock(p.Unknowns()+len(p.States)+j.worker.Memory()+3*pools+3, lanes)
	return j, nil
}

// Constrain sets Values, and writes the log prior density of z.
func (j *Joint) Constrain(z smc.Block, logPrior []float64) {
	p, w := j.plan, j.worker
	rest := j.room.Window(nil, 0, len(logPrior))
	take := func(columns int) (taken smc.Block) {
		taken, rest = rest[:columns:columns], rest[columns:]
		return taken
	}
	j.Values, j.Last, j.memory = take(p.Unknowns()), take(len(p.States)), take(w.Memory())
	j.Squares, j.priorSquares, j.earlySquares = take(len(p.Pools)), take(len(p.Pools)), take(len(p.Pools))
	j.spare = rest
	w.Group = p.Groups[0]
	w.constrainShared(j.Values[:p.Shared], logPrior, z[:p.Shared])
	p.Priors.DefaultSquares(j.priorSquares, w.Group, j.Values)
	if p.Own() > 0 {
		for _, w.Group = range p.Groups {
			j.view = p.View(j.view, j.Values, w.Group)
			w.constrainOwn(j.view, j.spare[0], p.OwnColumns(z, w.Group))
			vec.Add.Apply(logPrior, logPrior, j.spare[0], nil)
		}
	}
	vec.Sanitize(logPrior)
}

// Evaluate implements [density.Evaluator]. It traces only a model without groups.
func (j *Joint) Evaluate(ctx context.Context, z smc.Block, span density.Span, v *density.Values) error {
	return j.evaluate(ctx, j.worker, z, span, v)
}

func (j *Joint) evaluate(ctx context.Context, w *Worker, z smc.Block, span density.Span, v *density.Values) error {
	p := j.plan
	j.Constrain(z, v.Prior)
	for _, column := range slices.Concat(j.Squares, j.earlySquares, smc.Block{v.Early, v.Whole}) {
		vec.Fill(column, 0)
	}
	clear(j.Counts)
	clear(j.earlyCounts)
	v.Lost, v.Capped = 0, 0
	for g := 0; g < len(p.Groups) && span.Steps > 0; g++ {
		own := span
		w.Group = p.Groups[g]
		if p.IsGrouped() {
			own = density.Span{Early: j.stepsWithin(w.Group, span.Early), Steps: j.stepsWithin(w.Group, span.Steps)}
		}
		if err := j.addGroup(ctx, w, own, v); err != nil {
			return err
		}
	}
	vec.Add.Apply(v.Whole, v.Whole, v.Early, nil)
	for k := range p.Pools {
		j.Counts[k] += j.earlyCounts[k]
		vec.Add.Apply(j.Squares[k], j.Squares[k], j.earlySquares[k], nil)
		j.addMarginal(v.Early, k, j.earlyCounts[k], j.earlySquares[k])
		j.addMarginal(v.Whole, k, j.Counts[k], j.Squares[k])
	}
	vec.Sanitize(v.Early)
	vec.Sanitize(v.Whole)
	return nil
}

// stepsWithin returns how many of a group's steps lie within the first of the plan's.
func (j *Joint) stepsWithin(g *group.Group, steps int) int {
	if steps == 0 {
		return 0
	}
	return sort.Search(len(g.Times), func(i int) bool { return g.Times[i] > j.plan.Times[steps-1] })
}

// start begins the paths of the worker's group, from Values.
func (j *Joint) start(w *Worker) path.Paths {
	j.view = j.plan.View(j.view, j.Values, w.Group)
	w.Start(j.view, j.Last, j.memory)
	return path.Paths{Theta: j.view[:j.plan.Estimated], X: j.Last, Memory: j.memory}
}

// addGroup solves the worker's group. It adds the early steps to one set of sums, and the rest to the other.
func (j *Joint) addGroup(ctx context.Context, w *Worker, span density.Span, v *density.Values) error {
	on := j.start(w)
	// What the prior rules out need not be solved.
	path.MarkLost(on.X[0], smc.Block{v.Prior})
	w.Prepare(on.Theta, len(v.Prior))
	v.Lost -= path.CountLost(on.X)
	for step := range span.Steps {
		capped, err := w.Advance(ctx, step, on)
		if err != nil {
			return err
		}
		v.Capped += capped
		total, squares, counts := v.Whole, j.Squares, j.Counts
		if step < span.Early {
			total, squares, counts = v.Early, j.earlySquares, j.earlyCounts
		}
		w.Score(step, on.X, total, squares)
		j.plan.AddCounts(counts, w.Group.CellsAt(step))
		if w.Tape != nil {
			j.tapeScores(step, on.X)
		}
		if step == span.Early-1 || step == span.Steps-1 || span.Trace != nil {
			path.MarkLost(total, on.X)
		}
		if span.Trace != nil && step >= span.Early {
			span.Trace(step, j.soFar(v), path.CountLost(on.X), capped)
		}
	}
	v.Lost += path.CountLost(on.X)
	if w.Tape != nil {
		j.tapeGroup(w.Group)
	}
	return nil
}

// soFar returns the log-likelihood in the midst of an evaluation.
func (j *Joint) soFar(v *density.Values) []float64 {
	total := j.spare[2]
	vec.Add.Apply(total, v.Early, v.Whole, nil)
	for k := range j.plan.Pools {
		vec.Add.Apply(j.spare[0], j.earlySquares[k], j.Squares[k], nil)
		j.addMarginal(total, k, j.earlyCounts[k]+j.Counts[k], j.spare[0])
	}
	vec.Sanitize(total)
	return total
}

// addMarginal adds the log density of a pool's residuals, with their variance integrated out.
func (j *Joint) addMarginal(total []float64, pool int, count float64, squares []float64) {
	vec.Add.Apply(j.spare[0], squares, j.priorSquares[pool], nil)
	j.plan.Model.Noise.LogMarginal(j.spare[1], count+j.priorCounts[pool], j.spare[0])
	vec.Add.Apply(total, total, j.spare[1], nil)
}

// Profile implements [density.Profiler]. The best value of an estimated noise variance is the mean square.
func (j *Joint) Profile(whole []float64) {
	for k, pool := range j.plan.Pools {
		vec.Fill(j.spare[2], 0)
		j.addMarginal(j.spare[2], k, j.Counts[k], j.Squares[k])
		for i, squares := range j.Squares[k] {
			whole[i] -= j.spare[2][i]
			if j.Counts[k] > 0 {
				variance := cmp.Or(pool.Known, squares/j.Counts[k])
				whole[i] -= (j.Counts[k]*math.Log(2*math.Pi*variance) + squares/variance) / 2
			}
		}
	}
	vec.Sanitize(whole)
}

// Spreads implements [density.Rescaler].
func (j *Joint) Spreads() (spreads, dependents []int) {
	return j.plan.Rescaling.Spreads, j.plan.Rescaling.Dependents
}

// Rescale implements [density.Rescaler].
func (j *Joint) Rescale(moved smc.Block, logJacobian []float64, z, steps smc.Block) {
	j.worker.runPrior(j.plan.Rescaling.Formula, len(logJacobian), z, steps, moved, smc.Block{logJacobian})
}

// Misfit implements [density.MisfitMeter]. Noise whose variance is integrated out, and censored cells, count as fitting.
func (j *Joint) Misfit(ctx context.Context, z smc.Block) (float64, error) {
	p, w, o, squares := j.plan, j.worker, j.plan.Likelihood.NewObserver(1), 0.0
	j.Constrain(z, make([]float64, 1))
	for _, g := range p.Groups {
		w.Group = g
		on := j.start(w)
		for step, t := range g.Times {
			if _, err := w.Advance(ctx, step, on); err != nil {
				return 0, err
			}
			for i, cell := range g.CellsAt(step) {
				if i == 0 || g.ByRow {
					o.Look(g.Inputs, t, cell.Row, observe.Sample{Theta: on.Theta, X: on.X, Variances: j.Squares})
				}
				if p.Columns[cell.Column].Pool < 0 && cell.Tail == 0 {
					squares += math.Pow((cell.Y-o.Locations(cell.Column)[0])/o.Scales(cell.Column)[0], 2)
				}
			}
		}
	}
	return squares / float64(p.CellCount()), nil
}
