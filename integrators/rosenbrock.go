package integrators

import (
	"cmp"
	"maps"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// The stiff solver takes so many states of typed equations, and so many of a model whose Jacobian must be taken as dense.
const maxStiffStates, maxOpaqueStates = 5000, 400

// stiffLanes keeps what a pack works on within the processor's cache.
func stiffLanes(model smc.Model, lanes int) int {
	states := len(model.Describe().States)
	if ode.IsOpaque(model) {
		return program.RoundUp(min(lanes, (1<<22)/(states*states)))
	}
	return program.RoundUp(min(lanes, max((1<<17)/(states*states), 1)))
}

// rodas is Hairer and Wanner's L-stable Rosenbrock method of order 4 (Solving
// Ordinary Differential Equations II, IV.7 and VI.4). Stage s solves
//
//	(I/γh − J)·u_s = f(t + time[s]·h, x + Σ a[s][j]·u_j) + Σ c[s][j]·u_j/h + drift[s]·h·∂f/∂t.
//
// The step ends at the last stage's state plus its u, which is also the error estimate.
var rodas = struct {
	gamma       float64
	time, drift []float64
	a, c        [][]float64
}{
	gamma: 0.25,
	time:  []float64{0, 0.386, 0.21, 0.63, 1, 1},
	drift: []float64{0.25, -0.1043, 0.1035, -0.0362, 0, 0},
	a: [][]float64{
		{},
		{1.544},
		{0.9466785280815826, 0.2557011698983284},
		{3.314825187068521, 2.896124015972201, 0.9986419139977817},
		{1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
		{1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1},
	},
	c: [][]float64{
		{},
		{-5.6688},
		{-2.430093356833875, -0.2063599157091915},
		{-0.1073529058151375, -9.594562251023355, -20.47028614809616},
		{7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
		{8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054},
	},
}

func rodasAttempt(tr *tracing, t, h *graph.Node, size vector) attempt {
	slope := tr.f(t, tr.x)
	jacobian, drift := linearise(tr, t, h, slope, size)
	perStep, fastest := h.Inverse(), tr.Const(0)
	matrix := make([]column, len(slope))
	for j, slopes := range jacobian {
		slopes[j] = cmp.Or(slopes[j], tr.Const(0))
		for _, i := range slices.Sorted(maps.Keys(slopes)) {
			value := tr.finiteOrZero(slopes[i].Neg())
			if i == j {
				value, fastest = value.Add(perStep.Times(1/rodas.gamma)), fastest.Max(value.Abs())
			}
			matrix[j] = append(matrix[j], entry{i, value})
		}
	}
	solve := factor(matrix)

	var u []vector
	stage, f := tr.x, slope
	for s := range rodas.a {
		if s > 0 {
			stage = displace(tr.x, tr.Const(1), rodas.a[s], u)
			f = tr.f(t.Add(h.Times(rodas.time[s])), stage)
		}
		right := displace(f, perStep, rodas.c[s], u)
		u = append(u, solve(displace(right, h, rodas.drift[s:s+1], []vector{drift})))
	}
	last := u[len(u)-1:]
	return attempt{
		next: displace(stage, tr.Const(1), []float64{1}, last), errors: last[0], slope: slope, errorOrder: 4, implicit: true,
		// The diagonal, unlike a norm, does not depend on the states' units.
		stiffness: func(vector) *graph.Node { return fastest.Mul(h).Square() },
	}
}

// finiteOrZero leaves out an infinite entry, as of √x at 0, which would void every step. Error control
// makes up for that. A polynomial has none.
func (tr *tracing) finiteOrZero(entry *graph.Node) *graph.Node {
	if tr.isPolynomial(entry) {
		return entry
	}
	return entry.IsFinite().Choose(entry, tr.Const(0))
}

func (tr *tracing) isPolynomial(n *graph.Node) bool {
	if n.Level != graph.Varying || n.Args == nil {
		return true
	}
	answer, known := tr.polynomials[n]
	if !known {
		answer = slices.ContainsFunc([]vec.Op{vec.Add, vec.Sub, vec.Mul, vec.Neg}, n.Applies) && tr.isPolynomial(n.Args[0]) && tr.isPolynomial(n.Args[len(n.Args)-1])
		tr.polynomials[n] = answer
	}
	return answer
}

// linearise returns ∂f/∂x_j for each j, by row, and ∂f/∂t: from the graph, or by forward
// differences where that makes calls.
func linearise(tr *tracing, t, h *graph.Node, slope, size vector) (jacobian []map[int]*graph.Node, drift vector) {
	const rootEpsilon = 1.5e-8
	difference := func(moved vector, delta *graph.Node) vector {
		column, inverse := make(vector, len(moved)), delta.Inverse()
		for i := range moved {
			column[i] = moved[i].Sub(slope[i]).Mul(inverse)
		}
		return column
	}
	drift, exact := graph.Derivatives(slope, t)
	if exact {
		jacobian = graph.Jacobian(slope, tr.x)
	} else {
		for j, x := range tr.x {
			moved := slices.Clone(tr.x)
			moved[j] = x.Add(size[j].Max(slope[j].Mul(h).Abs()).Times(rootEpsilon).Plus(1e-150))
			jacobian = append(jacobian, maps.Collect(slices.All(difference(tr.f(t, moved), moved[j].Sub(x)))))
		}
		later := t.Add(t.Abs().Max(h).Times(rootEpsilon).Min(h.Times(1e-3)))
		drift = difference(tr.f(later, tr.x), later.Sub(t))
	}
	for i, entry := range drift {
		drift[i] = tr.finiteOrZero(entry)
	}
	return jacobian, drift
}
