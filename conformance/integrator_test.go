package conformance

import (
	"context"
	"slices"
	"testing"

	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

// A midpoint is the explicit midpoint rule, with faults to choose from.
type midpoint struct {
	fault string
	model smc.Model
}

func (midpoint) Describe() smc.Method                         { return smc.Method{Name: "midpoint", Order: 2} }
func (m midpoint) Solver(model smc.Model) (smc.Solver, error) { return midpoint{m.fault, model}, nil }
func (midpoint) Memory() int                                  { return 0 }

func (m midpoint) Advance(ctx context.Context, from, to float64, x, theta, _ smc.Block) (int, error) {
	h, stage, dx := to-from, x.Clone(), x.Clone()
	times := []float64{from, from + h/2}
	switch m.fault {
	case "stale time":
		times[1] = from
	case "own clock":
		times = []float64{0, h / 2}
	case "batch":
		h *= 1 + 1e-3*h*h*float64(x.Len()/100)
	case "spreads":
		h += 0 * x[0][0]
	case "writes":
		defer func() { theta[0][0] *= 1 + 1e-15 }()
	}
	for k, into := range []smc.Block{stage, x} {
		if err := m.model.Derivative(ctx, dx, slices.Repeat(times[k:k+1], x.Len()), stage, theta); err != nil {
			return 0, err
		}
		for j := range x {
			for i := range x[j] {
				if into[j][i] = x[j][i] + h*float64(k+1)/2*dx[j][i]; m.fault == "revives" && !finite(into[j][i]) {
					into[j][i] = 0
				}
			}
		}
	}
	return 0, nil
}

type boaster struct {
	smc.Integrator
	claim smc.Method
}

func (b boaster) Describe() smc.Method { return b.claim }

// A forgetful integrator's Reverse leaves out the derivatives by θ.
type forgetful struct{ smc.Integrator }

type forgetfulSolver struct{ smc.ReversibleSolver }

func (f forgetful) Solver(model smc.Model) (smc.Solver, error) {
	solver, err := f.Integrator.Solver(model)
	return forgetfulSolver{solver.(smc.ReversibleSolver)}, err
}

func (s forgetfulSolver) Reverse(theta, xAdjoint, thetaAdjoint smc.Block) {
	s.ReversibleSolver.Reverse(theta, xAdjoint, thetaAdjoint.Clone())
}

// A stubborn integrator keeps its tolerance.
type stubborn struct{ smc.Integrator }

func (s stubborn) Tightened(float64) smc.Integrator { return s }

func TestIntegrator(t *testing.T) {
	for name, c := range map[string]struct {
		integrator smc.Integrator
		fails      string
	}{
		"sound":             {midpoint{}, ""},
		"many substeps":     {integrators.RK4(50), ""},
		"tight":             {integrators.Dopri5(1e-11, 1e-13), ""},
		"no name":           {boaster{midpoint{}, smc.Method{Order: 2}}, "description"},
		"no order":          {boaster{midpoint{}, smc.Method{Name: "m"}}, "description"},
		"claims order 3":    {boaster{midpoint{}, smc.Method{Name: "m", Order: 3}}, "order"},
		"claims order 5":    {boaster{integrators.RK4(4), smc.Method{Name: "m", Order: 5}}, "order"},
		"misses tolerance":  {boaster{integrators.Dopri5(1e-3, 0), smc.Method{Name: "m", Order: 5, Tolerance: 1e-7}}, "tolerance"},
		"wrong adjoint":     {forgetful{integrators.RK4(1)}, "gradient"},
		"does not tighten":  {stubborn{integrators.Dopri5(1e-6, 0)}, "tightening"},
		"stale stage time":  {midpoint{fault: "stale time"}, "dependence on t"},
		"starts at zero":    {midpoint{fault: "own clock"}, "dependence on t"},
		"writes theta":      {midpoint{fault: "writes"}, "inputs untouched"},
		"depends on batch":  {midpoint{fault: "batch"}, "batch size"},
		"spreads NaN":       {midpoint{fault: "spreads"}, "NaN isolation"},
		"turns NaN to zero": {midpoint{fault: "revives"}, "NaN isolation"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, Integrator(t.Context(), c.integrator), c.fails) })
	}
}
