package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

const (
	// roundingError is the error below which the order can no longer be seen.
	roundingError = 1e-12
	// orderSlack covers the next term in the error's expansion.
	orderSlack = 0.3
	// toleranceSlack is how far the error at the end may exceed the tolerance.
	// That bounds each step's error, and the span takes some tens of steps.
	toleranceSlack = 100
)

// Integrator checks an integrator against an equation with a known solution. A
// fixed-step method must show its order, and any other meet its tolerance. An
// [smc.StochasticIntegrator] must give the moments of two diffusions, or the exact laws of small counts.
// An [smc.ControlledIntegrator] and an [smc.ReversibleSolver] are also held to those interfaces.
func Integrator(ctx context.Context, integrator smc.Integrator) Findings {
	if random, ok := integrator.(smc.StochasticIntegrator); ok {
		return stochastic(ctx, random)
	}
	var f Findings
	c := &integration{ctx: ctx, integrator: integrator}
	if !f.run("description", c.checkDescription) {
		return f
	}
	name, accurate := "order", c.checkOrder
	if c.Tolerance > 0 {
		name, accurate = "tolerance", c.checkTolerance
	}
	if f.run(name, func() error { return accurate(spiral{}) }) {
		f.run("dependence on t", func() error {
			return advise("when f depends on t", accurate(spiral{forced: true}), "check the time of each stage")
		})
	}
	f.run("inputs untouched", c.checkInputs)
	f.run("batch size", c.checkBatchSize)
	f.run("NaN isolation", c.checkNaN)
	c.checkOptional(&f)
	return f
}

type integration struct {
	ctx        context.Context
	integrator smc.Integrator
	smc.Method
}

// solve moves x across the spiral's span in equal intervals.
func (c *integration) solve(model spiral, intervals int, x, theta smc.Block) error {
	solver, err := c.integrator.Solver(model)
	if err != nil {
		return callError{err}
	}
	memory := smc.NewBlock(solver.Memory(), x.Len())
	at := func(k int) float64 { return spiralFrom + (spiralTo-spiralFrom)*float64(k)/float64(intervals) }
	for k := range intervals {
		if _, err := solver.Advance(c.ctx, at(k), at(k+1), x, theta, memory); err != nil {
			return callError{err}
		}
	}
	return nil
}

func (c *integration) errorWith(model spiral, intervals int) (float64, error) {
	x, theta := model.start()
	err := c.solve(model, intervals, x, theta)
	return model.error(x), err
}

func (c *integration) checkDescription() error {
	c.Method = c.integrator.Describe()
	switch {
	case c.Name == "":
		return errors.New("the name is empty")
	case c.Order < 1:
		return fmt.Errorf("the order is %d", c.Order)
	case !(c.Tolerance >= 0 && c.Tolerance < 1):
		return fmt.Errorf("the tolerance is %g", c.Tolerance)
	}
	return nil
}

// checkOrder halves the step until the error nears rounding, and judges the
// last halving before that.
func (c *integration) checkOrder(model spiral) error {
	var errs []float64
	for intervals := 1; intervals <= 1024; intervals *= 2 {
		e, err := c.errorWith(model, intervals)
		if err != nil {
			return err
		}
		if e < roundingError {
			break
		}
		errs = append(errs, e)
	}
	if len(errs) < 2 {
		// One or two intervals are exact to rounding, which any order allows.
		return nil
	}
	coarse, fine := errs[len(errs)-2], errs[len(errs)-1]
	if order := math.Log2(coarse / fine); !(order >= float64(c.Order)-orderSlack) {
		return fmt.Errorf("halving the step took the error from %.3g to %.3g, which is order %.2f and not %d", coarse, fine, order, c.Order)
	}
	return nil
}

func (c *integration) checkTolerance(model spiral) error {
	// Several intervals bring the solver's memory into play.
	for _, intervals := range []int{1, 5} {
		e, err := c.errorWith(model, intervals)
		if err != nil {
			return err
		}
		if !(e <= toleranceSlack*c.Tolerance+roundingError) {
			return fmt.Errorf("the error is %.3g, more than %d times the tolerance of %g", e, toleranceSlack, c.Tolerance)
		}
	}
	return nil
}

// shortIntervals is enough for even Euler's method to be stable.
const shortIntervals = 16

func (c *integration) checkInputs() error {
	x, theta := spiral{}.start()
	before := theta.Clone()
	if err := c.solve(spiral{}, shortIntervals, x, theta); err != nil {
		return err
	}
	if !sameBlocks(theta, before) {
		return errors.New("the solver wrote to theta")
	}
	return nil
}

func (c *integration) checkBatchSize() error {
	alone, theta := spiral{}.start()
	for i := range alone.Len() {
		if err := c.solve(spiral{}, shortIntervals, alone.Window(nil, i, i+1), theta.Window(nil, i, i+1)); err != nil {
			return err
		}
	}
	x, theta := spiral{}.start()
	particles := slices.Repeat(indices(0, x.Len()), 100)
	x, theta = gather(x, particles), gather(theta, particles)
	if err := c.solve(spiral{}, shortIntervals, x, theta); err != nil {
		return err
	}
	return advise(fmt.Sprintf("in a batch of %d", x.Len()), compare(spiral{}.Describe().States, x, gather(alone, particles), alike), apart)
}

func (c *integration) checkNaN() error {
	want, theta := spiral{}.start()
	if err := c.solve(spiral{}, shortIntervals, want, theta); err != nil {
		return err
	}
	x, theta := spiral{}.start()
	x[0][0], x[1][1], theta[0][2] = math.NaN(), math.Inf(1), math.NaN()
	const spoilt = 3
	if err := c.solve(spiral{}, shortIntervals, x, theta); err != nil {
		return fmt.Errorf("a particle that is not finite should not end the run, but: %w", err)
	}
	for i := range spoilt {
		if finiteParticle(x, i) {
			return errors.New("a particle that held NaN or infinity came out finite")
		}
	}
	sound := indices(spoilt, x.Len())
	return advise("when other particles were not finite", compare(spiral{}.Describe().States, gather(x, sound), gather(want, sound), alike), apart)
}
