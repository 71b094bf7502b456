package path

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

// A Tape lists what has been done to paths, each entry as the function that carries derivatives back across it.
type Tape struct {
	// X has the derivatives by the states of the group in hand. Theta is its parameters, and ThetaAdjoint the derivatives by those.
	X, Theta, ThetaAdjoint smc.Block

	worker  *Worker
	entries []func()
	stack   vec.Stack
	n       int
	// values has all the group's unknowns, and adjoints the derivatives by them.
	values, adjoints smc.Block
	// atRest holds the derivatives by a steady state, while those by the paths to it are in X.
	atRest smc.Block
}

// NewTapedWorker is NewWorker for gradients, and returns nil if the solver is not reversible. Its
// paths do not stop at landmarks that depend on the parameters, so they may be less exact.
func (s *System) NewTapedWorker(g *group.Group, lanes int, integrator smc.Integrator) (*Worker, error) {
	pieces := s.pieces
	if pieces.rescaled || len(pieces.ramps) > 0 {
		pieces = s.sketch().compile(false)
	}
	w, err := s.newWorker(g, lanes, integrator, pieces)
	if err != nil || w.stops.solver.reversible == nil {
		return nil, err
	}
	w.Tape = &Tape{worker: w}
	return w, nil
}

// Cost is about how many plain solutions one gradient is worth.
func (t *Tape) Cost() float64 { return t.worker.stops.solver.reversible.GradientCost() }

// Begin empties the tape, for n particles.
func (t *Tape) Begin(n int) {
	t.n, t.entries = n, t.entries[:0]
	t.stack.Reset()
	t.worker.stops.solver.reversible.Record()
	if t.worker.settler != nil {
		t.worker.settler.reversible.Record()
	}
}

// Add appends an entry.
func (t *Tape) Add(back func()) { t.entries = append(t.entries, back) }

// Rewind runs the entries, the last first.
func (t *Tape) Rewind() {
	for _, back := range slices.Backward(t.entries) {
		back()
	}
}

// Enter begins the way back along a group's paths. It takes a column for each unknown, and for the derivatives by it.
func (t *Tape) Enter(g *group.Group, values, adjoints smc.Block) {
	table := t.worker.system.table
	t.worker.Group, t.values, t.adjoints = g, values, adjoints
	t.X, t.Theta, t.ThetaAdjoint = t.Zeros(len(table.States)), values[:table.Estimated], adjoints[:table.Estimated]
}

// Zeros returns columns that last until the next Begin.
func (t *Tape) Zeros(columns int) smc.Block {
	block := t.stack.Make(columns, t.n)
	for _, column := range block {
		vec.Fill(column, 0)
	}
	return block
}

// Copy returns a copy that lasts until the next Begin.
func (t *Tape) Copy(b smc.Block) smc.Block { return t.stack.Copy(b, t.n) }

// Back runs a formula's adjoint, on the columns that [program.CompileAdjoint] lists.
func (t *Tape) Back(f *program.Formula, scalars []float64, blocks ...[][]float64) {
	t.worker.Machines.Of(f.Backward()).Bind(blocks...).Set(scalars...).Run(t.n)
}

func (t *Tape) started() {
	t.Add(func() {
		t.Back(t.worker.system.Events.Start, t.worker.Group.StartClock(nil), t.adjoints, t.values, t.X)
	})
}

func (t *Tape) zeroed(state int) { t.Add(func() { vec.Fill(t.X[state], 0) }) }

func (t *Tape) jumped(jump *program.Formula, scalars []float64, x smc.Block) {
	scalars, x = slices.Clone(scalars), t.Copy(x)
	t.Add(func() { t.Back(jump, scalars, t.X, t.ThetaAdjoint, x, t.Theta) })
}

// solved records a piece. Its entry is the adjoint of Worker.solve, and then of Worker.bind.
func (t *Tape) solved(s *solver, over piece) {
	w, at, active := t.worker, s.at, slices.Clone(over.active)
	var chosen smc.Block
	var running []*group.Firing
	if s.rescaled {
		chosen, running = t.Copy(w.stops.chosen), w.stops.runningFlows()
	}
	t.Add(func() {
		inputs := w.Group.Inputs
		w.bind(s, t.Theta, at, t.n)
		copy(s.given[len(s.given)-len(chosen):], chosen)
		adjoints := t.lineUpAdjoints(s)
		if active == nil || len(active) == t.n {
			s.reversible.Reverse(s.given, t.X, adjoints)
		} else {
			all, changed := s.pack(active, s.lanes, t.X, adjoints, s.given), len(t.X)+len(adjoints)
			s.reversible.Reverse(all[changed:], all[:len(t.X)], all[len(t.X):changed])
			s.unpack(active, changed)
		}
		for j, from := range s.sources {
			if from.kind == fromInput && inputs[from.index].IsEstimated() {
				inputs[from.index].AddAdjoint(t.ThetaAdjoint, adjoints[j], adjoints[from.slope], at)
			}
		}
		if s.formulas != nil {
			t.Back(s.formulas, inputs.Clock(w.scalars[:0], at), t.ThetaAdjoint, t.Theta, s.computedAdjoint)
		}
		for _, f := range running {
			seeds, rates := t.Zeros(2), adjoints[len(adjoints)-len(chosen):]
			for _, c := range f.Changes {
				seeds = append(seeds, rates[slices.Index(w.stops.infused, c.State)])
			}
			t.Back(f.Timing, f.Scalars(nil, inputs), t.ThetaAdjoint, t.Theta, seeds)
		}
	})
}

// lineUpAdjoints returns a column for the derivatives by each of a solver's parameters. Those that are not of θ are zero.
func (t *Tape) lineUpAdjoints(s *solver) smc.Block {
	if s.suppliedAdjoint == nil {
		s.suppliedAdjoint, s.computedAdjoint = s.newColumns(s.lanes)
	}
	for _, column := range s.suppliedAdjoint {
		vec.Fill(column[:min(len(column), t.n)], 0)
	}
	s.givenAdjoint = s.lineUp(s.givenAdjoint[:0], t.ThetaAdjoint, s.suppliedAdjoint, t.worker.Group.Inputs, s.at, t.n)
	return s.givenAdjoint
}

// settled records that some particles have reached their steady state. Their way back starts there.
func (t *Tape) settled(particles []int32) {
	t.Add(func() {
		for j, column := range t.X {
			for _, i := range particles {
				column[i] = t.atRest[j][i]
			}
		}
	})
}

func (t *Tape) allSettled() { t.Add(func() { t.atRest = t.Copy(t.X) }) }
