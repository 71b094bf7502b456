package score

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/smc"
)

// An outsideEuler is Euler's method as a stranger would write it, with an adjoint by differences of the derivative.
type outsideEuler struct {
	model smc.Model
	// tape has the states before each step, and lengths the steps' sizes.
	tape    []smc.Block
	lengths []float64
}

func (*outsideEuler) Describe() smc.Method                   { return smc.Method{Name: "outside", Order: 1} }
func (*outsideEuler) Solver(m smc.Model) (smc.Solver, error) { return &outsideEuler{model: m}, nil }
func (*outsideEuler) Memory() int                            { return 0 }
func (*outsideEuler) GradientCost() float64                  { return 7 }
func (e *outsideEuler) Record()                              { e.tape, e.lengths = nil, nil }

func (e *outsideEuler) stepped(h float64, x, theta smc.Block) smc.Block {
	next := x.Clone()
	_ = e.model.Derivative(context.Background(), next, make([]float64, x.Len()), x, theta)
	for j := range next {
		floats.AddScaledTo(next[j], x[j], h, next[j])
	}
	return next
}

func (e *outsideEuler) Advance(_ context.Context, from, to float64, x, theta, _ smc.Block) (int, error) {
	e.tape, e.lengths = append(e.tape, x.Clone()), append(e.lengths, to-from)
	for j, column := range e.stepped(to-from, x, theta) {
		copy(x[j], column)
	}
	return 0, nil
}

func (e *outsideEuler) Reverse(theta, xAdjoint, thetaAdjoint smc.Block) {
	const step = 1e-7
	last := len(e.tape) - 1
	x, h, seeds := e.tape[last], e.lengths[last], xAdjoint.Clone()
	e.tape, e.lengths = e.tape[:last], e.lengths[:last]
	plain := e.stepped(h, x, theta)
	for k, adjoint := range slices.Concat(xAdjoint, thetaAdjoint) {
		moved := slices.Concat(x, theta).Clone()
		floats.AddConst(step, moved[k])
		if k < len(x) {
			clear(adjoint)
		}
		for j, column := range e.stepped(h, moved[:len(x)], moved[len(x):]) {
			for i := range adjoint {
				adjoint[i] += seeds[j][i] * (column[i] - plain[j][i]) / step
			}
		}
	}
}
