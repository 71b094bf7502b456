package ode

import (
	"context"
	"errors"
	"fmt"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// A Driver is one goroutine's way across an interval. It is an smc.Solver that
// also knows of linear inputs.
type Driver interface {
	Memory() int
	Advance(ctx context.Context, span smc.Interval, x, theta, memory smc.Block) (capped int, err error)
}

// A Remote is a model that would rather integrate on its own side. It returns a
// nil Driver for an integrator that it lacks.
type Remote interface {
	Driver(integrator smc.Integrator, ramps []int) (Driver, error)
}

// ErrNoSlopes refuses a linear input to a model that steps itself and would ignore the slope.
var ErrNoSlopes = errors.New("the model steps itself and does not say that it honours the slopes of linear inputs; use interpolate: constant")

// NewDriver prepares a model for an integrator. ramps lists the parameters that
// are linear inputs.
func NewDriver(model smc.Model, integrator smc.Integrator, ramps []int) (Driver, error) {
	if remote, ok := model.(Remote); ok && !IsStochastic(integrator) {
		if driver, err := remote.Driver(integrator, ramps); driver != nil || err != nil {
			return driver, err
		}
	}
	if stepper, ok := model.(smc.Stepper); ok {
		if len(ramps) > 0 && !model.Describe().Slopes {
			return nil, ErrNoSlopes
		}
		return selfDriver{stepper}, nil
	}
	if len(ramps) > 0 {
		model = Shared(model, fmt.Sprint("ramps", ramps), func() *System { return withRamps(model, ramps) })
	}
	d := &solverDriver{ramps: ramps}
	var err error
	stochastic, isStochastic := integrator.(smc.StochasticIntegrator)
	switch random, isRandom := model.(smc.RandomModel); {
	case !isStochastic:
		d.solver, err = integrator.Solver(model)
	case isRandom:
		d.simulator, err = stochastic.Simulator(random)
	default:
		err = smc.Mistakef([]string{"integrator"}, "%s needs a model with diffusion or reactions; a plugin makes random paths by stepping itself", integrator.Describe().Name)
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

// MethodOf returns the [smc.Solver] or the [smc.Simulator] that a driver runs in this process, to
// be asked for its optional interfaces. Both are nil for any other driver.
func MethodOf(driver Driver) (smc.Solver, smc.Simulator) {
	if d, ok := driver.(*solverDriver); ok {
		return d.solver, d.simulator
	}
	return nil, nil
}

type selfDriver struct{ smc.Stepper }

func (selfDriver) Memory() int { return 0 }

func (d selfDriver) Advance(ctx context.Context, span smc.Interval, x, theta, _ smc.Block) (int, error) {
	return 0, d.Step(ctx, span, x, theta)
}

// A solverDriver has a solver, or else a simulator.
type solverDriver struct {
	solver       smc.Solver
	simulator    smc.Simulator
	stream       vec.Stream
	ramps        []int
	extra, theta smc.Block
}

func (d *solverDriver) Memory() int {
	if d.solver == nil {
		return 0
	}
	return d.solver.Memory()
}

func (d *solverDriver) Advance(ctx context.Context, span smc.Interval, x, theta, memory smc.Block) (int, error) {
	if n := x.Len(); len(d.ramps) > 0 {
		if d.extra.Len() < n {
			d.extra = smc.NewBlock(len(d.ramps)+1, n)
		}
		d.theta = append(d.theta[:0], theta...)
		for k, column := range d.extra {
			value := 0.0
			if k == len(d.ramps) {
				value = span.From
			} else if span.Slopes != nil {
				value = span.Slopes[d.ramps[k]]
			}
			vec.Fill(column[:n], value)
			d.theta = append(d.theta, column[:n])
		}
		theta = d.theta
	}
	if d.solver != nil {
		return d.solver.Advance(ctx, span.From, span.To, x, theta, memory)
	}
	d.stream.Seed(span.Seed)
	return d.simulator.Advance(ctx, span.From, span.To, x, theta, &d.stream)
}
