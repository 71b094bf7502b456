package integrators

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// The measured costs of a gradient, in solutions. The adjoint of a long exact step outgrows the processor's caches.
const usualGradientCost, longStepGradientCost = 2.5, 15

// A tape holds the steps that a solver has taken, to carry derivatives back through them.
type tape struct {
	stack vec.Stack
	steps []takenStep
	// calls has the number of steps before each call of Advance.
	calls []int
	// owners has the lists that steps point into.
	owners []int32
	// packed has room for the adjoints and parameters of particles that were out of place.
	packed smc.Block
}

// A takenStep was tried by several particles at once.
type takenStep struct {
	back *program.Machine
	// exact, if set, reverses the step of a linear model, which needs none of the rest but first.
	exact func(xAdjoint, thetaAdjoint, theta smc.Block)
	// before has the states and, under error control, the elapsed time and the step size,
	// which is zero for a particle that stayed where it was. from and size are for all.
	before     smc.Block
	from, size float64
	// owner lists the particles, counted from first, and is nil if they are in place.
	owner []int32
	first int
}

func (t *tape) reset() {
	t.stack.Reset()
	t.steps, t.calls, t.owners = t.steps[:0], t.calls[:0], t.owners[:0]
}

// reverse implements [smc.ReversibleSolver].
func (t *tape) reverse(theta, xAdjoint, thetaAdjoint smc.Block) {
	start := t.calls[len(t.calls)-1]
	steps := t.steps[start:]
	t.steps, t.calls = t.steps[:start], t.calls[:len(t.calls)-1]
	all := slices.Concat(xAdjoint, thetaAdjoint, theta)
	for len(steps) > 0 {
		// Steps of the same particles share one gathering.
		last, run := steps[len(steps)-1], 1
		for ; run < len(steps) && last.hasParticlesOf(steps[len(steps)-1-run]); run++ {
		}
		t.reverseRun(steps[len(steps)-run:], all.Window(nil, last.first, xAdjoint.Len()), len(xAdjoint), len(thetaAdjoint))
		steps = steps[:len(steps)-run]
	}
}

func (s takenStep) hasParticlesOf(other takenStep) bool {
	return s.exact == nil && other.exact == nil && s.first == other.first && len(s.owner) == len(other.owner) && (s.owner == nil || &s.owner[0] == &other.owner[0])
}

// reverseRun takes the adjoints of the states, those of the parameters, and the parameters.
func (t *tape) reverseRun(steps []takenStep, all smc.Block, states, parameters int) {
	if exact := steps[0].exact; exact != nil {
		exact(all[:states], all[states:states+parameters], all[states+parameters:])
		return
	}
	owner, columns, n := steps[0].owner, all, steps[0].before.Len()
	if owner != nil {
		if t.packed.Len() < n {
			t.packed = smc.NewBlock(len(all), max(n, program.Lanes))
		}
		columns = t.packed
		vec.GatherColumns(columns[:states], all[:states], owner[:n])
		vec.GatherColumns(columns[states+parameters:], all[states+parameters:], owner[:n])
		for _, column := range columns[states : states+parameters] {
			vec.Fill(column[:n], 0)
		}
	}
	for _, s := range slices.Backward(steps) {
		s.back.Bind(columns, s.before).Set(s.from, s.size).Run(n)
	}
	for j := 0; j < states+parameters && owner != nil; j++ {
		to, from := all[j], columns[j]
		for lane, i := range owner {
			if j >= states {
				from[lane] += to[i]
			}
			to[i] = from[lane]
		}
	}
}

// compileBack makes the program that reverses a step. With perLane, each particle has its own
// elapsed time and step size. Where the model makes calls, the adjoints come out NaN.
func compileBack(model smc.Model, of purpose, lanes int, perLane bool, step func(tr *tracing, t, h *graph.Node) vector) *program.Machine {
	of.name += ", backwards"
	return ode.Shared(model, of, func() *program.Program { return backProgram(model, perLane, step) }).NewWideMachine(lanes)
}

func backProgram(model smc.Model, perLane bool, step func(tr *tracing, t, h *graph.Node) vector) *program.Program {
	tr := trace(model)
	from, size := tr.Input(graph.Uniform), tr.Input(graph.Uniform)
	t, h, own := from, size, vector{}
	if perLane {
		own = tr.Inputs(graph.Varying, 2)
		t, h = from.Add(own[0]), own[1]
	}
	held := tr.Inputs(graph.Varying, len(tr.x)+len(tr.theta))
	adjoints, ok := graph.Adjoints(step(tr, t, h), held[:len(tr.x)], slices.Concat(tr.x, tr.theta))
	if !ok {
		adjoints = slices.Repeat(vector{tr.Const(math.NaN())}, len(held))
	}
	for j := range adjoints {
		if j >= len(tr.x) {
			adjoints[j] = held[j].Add(adjoints[j])
		}
		if perLane {
			adjoints[j] = h.Choose(adjoints[j], held[j])
		}
	}
	return program.Compile(program.Spec{Columns: slices.Concat(held, tr.theta, tr.x, own), Scalars: vector{from, size}, Updates: adjoints})
}

// Record implements [smc.ReversibleSolver].
func (s *fixedSolver) Record() {
	if s.tape == nil {
		s.tape, s.back = new(tape), compileBack(s.model, purpose{name: "fixed", tableau: s.tableau}, program.Lanes, false, func(tr *tracing, t, h *graph.Node) vector {
			next, _, _ := s.tableau.step(tr.f, t, h, tr.x)
			return next
		})
	}
	s.tape.reset()
}

// Reverse implements [smc.ReversibleSolver].
func (s *fixedSolver) Reverse(theta, xAdjoint, thetaAdjoint smc.Block) {
	s.tape.reverse(theta, xAdjoint, thetaAdjoint)
}

// Record implements [smc.ReversibleSolver].
func (s *adaptiveSolver) Record() {
	if s.tape == nil {
		s.tape = new(tape)
	}
	s.tape.reset()
	if s.linear != nil {
		s.linear.n = 0
	}
}

// Reverse implements [smc.ReversibleSolver].
func (s *adaptiveSolver) Reverse(theta, xAdjoint, thetaAdjoint smc.Block) {
	s.tape.reverse(theta, xAdjoint, thetaAdjoint)
}

// GradientCost implements [smc.ReversibleSolver].
func (s *fixedSolver) GradientCost() float64 { return gradientCost(s.model) }

// GradientCost implements [smc.ReversibleSolver].
func (s *adaptiveSolver) GradientCost() float64 {
	if s.linear != nil && s.linear.edges[0] > 0 {
		return longStepGradientCost
	}
	return gradientCost(s.model)
}

func gradientCost(model smc.Model) float64 {
	if ode.IsOpaque(model) {
		return 0
	}
	return usualGradientCost
}

// record notes the step that the pack is about to try. Its sizes are known once it has.
func (p *pack) record(c *crossing, regrouped bool) (before smc.Block) {
	t, n := c.tape, program.RoundUp(len(p.owner))
	step := takenStep{back: p.back(), from: c.from, first: c.first, before: t.stack.Make(len(p.x)+2, n)}
	for j, column := range p.x {
		copy(step.before[j], column)
	}
	copy(step.before[len(p.x)], p.columns[elapsedColumn])
	if !regrouped {
		step.owner = t.steps[len(t.steps)-1].owner
	} else if !p.inPlace {
		start := len(t.owners)
		t.owners = padded(append(t.owners, p.owner...))
		step.owner = t.owners[start : start+len(p.owner)]
	}
	t.steps = append(t.steps, step)
	return step.before
}
