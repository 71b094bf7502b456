package integrators

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

const (
	// timeSlack is the share of the elapsed time by which a path may be late.
	// It lets a step cross a jump in f.
	timeSlack = 1e-13
	// firstStep is the first step of a path, as a share of its interval.
	firstStep = 0.02
	// With more states than this, the stiff solver holds the root mean square of their errors to the
	// tolerance, as Hairer and Wanner's does, and not the root of their sum.
	manyStates = 20
	// Bounds on how a step size changes.
	safety, mostShrink, mostGrowth = 0.9, 0.1, 8
	// A particle moves to the stiff solver after stiffEvidence steps held back by
	// stability, if more than stiffWork steps remain.
	stiffEvidence, stiffWork = 6, 15
)

// An attempt is one trial step of an embedded pair.
type attempt struct {
	next, errors vector
	// slope is f at the start.
	slope vector
	// errorOrder is k in: the error estimate is O(h^k).
	errorOrder float64
	implicit   bool
	// stiffness returns (h·λ)² for the fastest rate λ, given a weight for each state.
	stiffness func(weights vector) *graph.Node
}

// An attempter writes a trial step of size h at time t into the graph. size is
// the magnitude of each state.
type attempter func(tr *tracing, t, h *graph.Node, size vector) attempt

// The columns of a pack, before x, the peaks and the hoisted terms.
const (
	stepColumn = iota
	elapsedColumn
	runningColumn
	evidenceColumn
	controlColumns
)

// compileControl writes the program that tries a step in every running lane,
// keeps or drops it, and picks the next step size. A lane stops with its elapsed
// time at the interval's length, or with a step size that is NaN (diverged) or
// negative (stiff).
func compileControl(model smc.Model, try attempter, switching bool) compiled {
	tr := trace(model)
	from, length, rtol, atol := tr.Input(graph.Uniform), tr.Input(graph.Uniform), tr.Input(graph.Uniform), tr.Input(graph.Uniform)
	control, peaks := tr.Inputs(graph.Varying, controlColumns), tr.Inputs(graph.Varying, len(tr.x))
	stored, elapsed, running, evidence := control[stepColumn], control[elapsedColumn], control[runningColumn], control[evidenceColumn]
	zero := tr.Const(0)

	wanted, remaining := stored.Choose(stored.Abs(), length.Times(firstStep)), length.Sub(elapsed)
	isLast := remaining.Less(wanted.Times(1.05))
	h := isLast.Choose(remaining, wanted)
	newPeaks, size := magnitudes(tr.x, peaks)
	rooted, f := rootedStates(model), tr.f
	tr.f = func(t *graph.Node, x vector) vector { return f(t, flooredAtZero(x, newPeaks, rooted)) }
	a := try(tr, from.Add(elapsed), h, size)
	a.next = flooredAtZero(a.next, newPeaks, rooted)

	squaredError, weights := zero, make(vector, len(tr.x))
	slack := elapsed.Times(timeSlack).Div(h)
	for j, x := range tr.x {
		allowed := size[j].Max(a.next[j].Abs()).Mul(rtol).Add(atol).Add(a.next[j].Sub(x).Abs().Mul(slack))
		weights[j] = allowed.Inverse()
		squaredError = squaredError.Add(a.errors[j].Mul(weights[j]).Square())
	}
	if a.implicit && len(tr.x) > manyStates {
		squaredError = squaredError.Times(1 / float64(len(tr.x)))
	}
	accepted := squaredError.Below(1).Mul(running)
	updates := make(vector, controlColumns)
	for j, x := range tr.x {
		updates = append(updates, accepted.Choose(a.next[j], x))
	}
	for j := range peaks {
		updates = append(updates, running.Choose(newPeaks[j], peaks[j]))
	}
	reached := accepted.Choose(isLast.Choose(length, elapsed.Add(h)), elapsed)

	factor := inverseRoot(squaredError, 2*a.errorOrder).Times(safety).Max(tr.Const(mostShrink))
	// A step cut short by the end of the interval does not shorten the next one.
	next := squaredError.Below(math.Pow(safety/mostGrowth, 2*a.errorOrder)).Choose(wanted.Max(h.Times(mostGrowth)), h.Mul(factor))
	stalled := next.Less(elapsed.Times(1e-15).Add(length.Times(1e-290)))
	next = stalled.Choose(tr.Const(math.NaN()), next).Poisoned(slices.Concat(tr.x, a.slope)...)
	goesOn := reached.Less(length).Mul(next.Above(0))

	updates[evidenceColumn] = evidence
	switch {
	case switching && a.implicit:
		stillStiff := a.stiffness(weights).Mul(next.Div(h).Square()).Above(1)
		next = stillStiff.Choose(next.Neg(), next)
	case switching:
		limited := a.stiffness(weights).Above(1.5 * 1.5)
		updates[evidenceColumn] = accepted.Choose(limited.Choose(evidence.Plus(1), evidence.Times(0.5)), evidence)
		work := float64(stiffWork)
		if ode.IsOpaque(model) {
			work += 5 * float64(len(tr.x)) // its Jacobian costs a call per state
		}
		leaves := evidence.Below(stiffEvidence).Choose(zero, next.Times(work).Less(length.Sub(reached)))
		next, goesOn = leaves.Choose(next.Neg(), next), leaves.Choose(zero, goesOn)
	}
	updates[stepColumn], updates[elapsedColumn], updates[runningColumn] = running.Choose(next, stored), reached, running.Mul(goesOn)

	hoisted, prologue := tr.hoist(updates, nil)
	spec := program.Spec{Columns: slices.Concat(control, tr.x, peaks, hoisted), Scalars: vector{from, length, rtol, atol}, Updates: updates}
	return compiled{program.Compile(spec), prologue, len(hoisted)}
}

// inverseRoot is x^(−1/k). From k = 8 on it is good to a hundredth within a factor of two of 1, and
// nearer to 1 beyond: enough for a step size, and with no logarithm the whole step is one fused loop.
func inverseRoot(x *graph.Node, k float64) *graph.Node {
	if k < 8 {
		return x.Log().Times(-1 / k).Exp()
	}
	// Padé's approximant to r^−p.
	r, p := x.Sqrt().Sqrt().Sqrt(), 8/k
	return r.Times(1 - p).Plus(1 + p).Div(r.Times(1 + p).Plus(1 - p))
}
