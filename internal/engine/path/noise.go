package path

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Relaxation is the Gaussian noise that joins some states at each data time.
type Relaxation struct {
	// States lists them. Noisy adds those that diffuse, since the noise of the last solver step before
	// a data time can be deferred in the same way.
	States, Noisy []int
	trees         []*expr.Tree
	// variances gives one for each noisy state, from θ. add adds the noise to the states, given those and standard normals.
	variances, add *program.Formula
}

func (s *System) compileRelaxation(formulas []model.Formula, r *model.Report) (x Relaxation) {
	t := s.table
	scope := t.NewConstantScope()
	var outputs nodes
	for _, f := range formulas {
		at, variance := model.Section("relaxation", f.Name), scope.Eval(f.Tree)
		r.Check(at, scope.Err())
		if f.Name != "" && t.StateIndex(at, f.Name, r) < 0 || variance.Is(0) {
			continue
		}
		if variance.Level == graph.Constant && !vec.IsPositive(variance.Value) {
			r.Fail(at, "the relaxation is a variance, and must be zero or more, not %g", variance.Value)
		}
		for j, state := range t.States {
			switch {
			case f.Name != "" && f.Name != state:
			case slices.Contains(x.States, j):
				r.Fail(at, "%s is relaxed twice", state)
			case slices.Contains(s.Counted(), j):
				r.Fail(at, "%s is a count under %s, and Gaussian noise would make it a fraction; relax only other states, by name", state, s.Integrator.Describe().Name)
			default:
				x.States, x.trees = append(x.States, j), append(x.trees, f.Tree)
				outputs = append(outputs, variance.Poisoned(variance.Sqrt()))
			}
		}
	}
	g := scope.Graph
	x.Noisy = slices.Clone(x.States)
	for _, j := range ode.NoiseOf(t.Dynamics).Diffusing {
		if ode.IsStochastic(s.Integrator) && !slices.Contains(x.Noisy, j) {
			x.Noisy, outputs = append(x.Noisy, j), append(outputs, g.Const(0))
		}
	}
	x.variances = program.NewFormula(program.Spec{Columns: scope.Theta, Scalars: scope.Clock, Outputs: outputs})
	before, variances, normals := g.Inputs(graph.Varying, len(t.States)), g.Inputs(graph.Varying, len(outputs)), g.Inputs(graph.Varying, len(outputs))
	after := slices.Clone(before)
	for k, j := range x.Noisy {
		after[j] = before[j].Add(variances[k].Sqrt().Mul(normals[k]))
	}
	x.add = program.NewFormula(program.Spec{Columns: slices.Concat(before, variances, normals), Updates: after})
	return x
}

// watchesRelaxation reports a condition that the relaxation may turn true before an observation.
// The relaxation cannot then be deferred.
func (s *System) watchesRelaxation() bool {
	return len(s.Relaxation.States) > 0 && s.pieces.firesBeforeObserving()
}

// RelaxationIn writes, into the graph of some parameters, the variance that an Unrelaxed worker leaves out of each state.
func (s *System) RelaxationIn(g *graph.Graph, theta nodes, of *group.Group) nodes {
	scope := s.table.GroupScope(g, theta, of.Inputs.Clock(nil, of.T0))
	variances := slices.Repeat(nodes{g.Const(0)}, len(s.table.States))
	for k, j := range s.Relaxation.States {
		if !s.watchesRelaxation() {
			variances[j] = scope.Eval(s.Relaxation.trees[k])
		}
	}
	return variances
}

// noise is a worker's part in process noise.
type noise struct {
	rng    vec.Stream
	seeded bool
	// Unrelaxed leaves the relaxation to the worker's user, who may draw it with the data in view.
	Unrelaxed bool
	// pending has the variance that is still to join each noisy state.
	pending, normals smc.Block
	// diffusing has those columns of pending that the simulator is to add to. It is empty unless the
	// last noise of a diffusion is being deferred.
	diffusing smc.Block
}

// errUnseeded says that a random path was asked of a worker with no stream.
var errUnseeded = smc.Mistakef([]string{"filter"}, "the model has process noise, and this filter gives its paths no seed; use the filter smc2")

// Seed starts the worker's stream of process noise.
func (w *Worker) Seed(key ...uint64) {
	w.rng.Seed(key...)
	w.seeded = true
}

// nextSeed is that of one call of a model or a simulator.
func (w *Worker) nextSeed() uint64 {
	if !w.seeded {
		return 0
	}
	return w.rng.Uint64()
}

// setPending sets the pending variances to those of the relaxation.
func (w *Worker) setPending(p Paths) {
	x := &w.system.Relaxation
	if w.pending == nil {
		w.pending, w.normals = smc.NewBlock(len(x.Noisy), w.lanes), smc.NewBlock(len(x.Noisy), w.lanes)
	}
	w.scalars = w.Group.Inputs.Clock(w.scalars[:0], w.Group.T0)
	w.Machines.Of(x.variances.Forward()).Bind(p.Theta, w.pending).Set(w.scalars...).Run(p.X.Len())
}

// Pending returns the variance that is still to join a noisy state.
func (w *Worker) Pending(state int) []float64 {
	return w.pending[slices.Index(w.system.Relaxation.Noisy, state)]
}

// AdvanceDeferring is Advance, which leaves the relaxation to [Worker.AddNoise], and reports whether
// any noise is pending. With diffusion, it also leaves the noise of the simulator's last step.
func (w *Worker) AdvanceDeferring(ctx context.Context, step int, p Paths, diffusion bool) (capped int, deferred bool, err error) {
	deferred = len(w.system.Relaxation.Noisy) > 0 && w.Group.OpensTime(step) && !w.system.watchesRelaxation()
	if deferred {
		w.setPending(p)
	}
	if deferred && diffusion && w.stops.solver.deferring != nil {
		for _, j := range ode.NoiseOf(w.system.table.Dynamics).Diffusing {
			w.diffusing = append(w.diffusing, w.Pending(j))
		}
	}
	w.Unrelaxed = true
	capped, err = w.Advance(ctx, step, p)
	w.diffusing = w.diffusing[:0]
	return capped, deferred, err
}

// deferLastNoise is called before the stretch that ends at a step.
func (w *Worker) deferLastNoise() {
	if len(w.diffusing) > 0 {
		w.stops.solver.deferring.Defer(w.diffusing)
	}
}

// Inherit gives resampled particles the pending noise of their parents.
func (w *Worker) Inherit(parents []int32) {
	vec.GatherColumns(w.normals, w.pending, parents)
	w.pending, w.normals = w.normals, w.pending
}

// AddNoise adds a draw of the pending noise.
func (w *Worker) AddNoise(x smc.Block) {
	for _, column := range w.normals {
		w.rng.Normals(column[:x.Len()])
	}
	w.Machines.Of(w.system.Relaxation.add.Forward()).Bind(x, w.pending, w.normals).Run(x.Len())
}

// Relax adds a draw of the relaxation.
func (w *Worker) Relax(p Paths) {
	if len(w.system.Relaxation.States) > 0 {
		w.setPending(p)
		w.AddNoise(p.X)
	}
}
