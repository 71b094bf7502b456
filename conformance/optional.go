package conformance

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

// checkOptional adds a finding for each optional interface that the integrator or its solver has.
func (c *integration) checkOptional(f *Findings) {
	if controlled, ok := c.integrator.(smc.ControlledIntegrator); ok {
		f.run("tightening", func() error { return c.checkTightening(controlled) })
	}
	// Gradients are taken only of equations.
	typed, _ := models.Equations([]smc.Formula{{Name: "u", Expression: "g*u - omega*v"}, {Name: "v", Expression: "g*v + omega*u"}}, []smc.Formula{{Name: "g", Expression: "1 - u^2 - v^2"}})
	var solver smc.Solver
	// A fault in making a solver has been reported by the earlier checks.
	_ = guard(func() (err error) {
		solver, err = c.integrator.Solver(typed)
		return err
	})
	if reversible, ok := solver.(smc.ReversibleSolver); ok && reversible.GradientCost() > 0 {
		f.run("gradient", func() error { return c.checkGradient(reversible) })
	}
}

func (c *integration) checkTightening(controlled smc.ControlledIntegrator) error {
	// A loose method tightens with room to spare, and a tight one loosens.
	factor := 100.0
	if c.Tolerance < 1e-8 {
		factor = 0.01
	}
	changed := &integration{ctx: c.ctx, integrator: controlled.Tightened(factor)}
	changed.Method = changed.integrator.Describe()
	if want := c.Tolerance / factor; !(want > 0 && math.Abs(changed.Tolerance/want-1) < 1e-6) {
		return fmt.Errorf("Tightened(%g) took the tolerance from %g to %g", factor, c.Tolerance, changed.Tolerance)
	}
	return changed.checkTolerance(spiral{})
}

// checkGradient compares the derivatives of u at the end with central differences of the solver's own solutions.
func (c *integration) checkGradient(solver smc.ReversibleSolver) error {
	const step, slack = 1e-3, 1e-2
	solve := func(column int, shift float64) (x, theta smc.Block, err error) {
		x, theta = spiral{}.start()
		moved := slices.Concat(x, theta)[column]
		vec.Shift(moved, moved, shift)
		memory, length := smc.NewBlock(solver.Memory(), x.Len()), (spiralTo-spiralFrom)/shortIntervals
		solver.Record()
		for k := 0.0; k < shortIntervals && err == nil; k++ {
			_, err = solver.Advance(c.ctx, spiralFrom+k*length, spiralFrom+(k+1)*length, x, theta, memory)
		}
		return x, theta, err
	}
	x, theta, err := solve(0, 0)
	if err != nil {
		return callError{err}
	}
	adjoints := smc.NewBlock(len(x)+len(theta), x.Len())
	vec.Fill(adjoints[0], 1)
	for range shortIntervals {
		solver.Reverse(theta, adjoints[:len(x)], adjoints[len(x):])
	}
	for column, name := range []string{"the initial u", "the initial v", "omega"} {
		above, _, err := solve(column, step)
		below, _, other := solve(column, -step)
		if err = cmp.Or(err, other); err != nil {
			return callError{err}
		}
		for i, got := range adjoints[column] {
			// The steps of an adaptive solver differ between solutions, by up to its tolerance.
			if want := (above[0][i] - below[0][i]) / (2 * step); !(math.Abs(got-want) <= slack*(1+math.Abs(want))+c.Tolerance/step) {
				return fmt.Errorf("the derivative by %s is %.4g, where differences give %.4g", name, got, want)
			}
		}
	}
	return nil
}
