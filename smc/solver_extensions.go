package smc

import "context"

// The interfaces in this file are optional. An integrator, a solver or a simulator that has the
// methods of one gains what that describes, as the built-in ones do.

// A ControlledIntegrator is an [Integrator] with error control whose tolerance can be changed.
//
// Samplers search at a loose tolerance, and a fit is checked at a tight one, where otherwise its
// intervals are cut into parts. Only such an integrator is used to reach steady states: with any
// other, the default one finds that before t0, and an event that equilibrates is refused.
type ControlledIntegrator interface {
	Integrator
	// Tightened returns the method with its tolerances divided by a factor, which may be below one.
	Tightened(factor float64) Integrator
}

// A SwitchingIntegrator is an [Integrator] that takes both explicit and implicit steps.
type SwitchingIntegrator interface {
	Integrator
	// Implicit returns the method with only its implicit steps. Gradients through a steady state use
	// it, since at rest an explicit step can grow past its stability with no error to show for it.
	Implicit() Integrator
}

// A ReversibleSolver is a [Solver] that can carry derivatives back through its steps, taking their
// sizes as given. With one, climbers follow adjoints and not differences, and samplers can make
// Hamiltonian moves, for a model that is typed as equations. An inexact gradient makes those slower, but never makes the draws wrong.
type ReversibleSolver interface {
	Solver
	// Record has each later Advance leave its steps on a tape, which it first empties.
	Record()
	// Reverse takes the last Advance off the tape, and is handed the same theta. It replaces xAdjoint,
	// the derivatives by the states after it, with those by the states before, and adds to thetaAdjoint.
	Reverse(theta, xAdjoint, thetaAdjoint Block)
	// GradientCost is about how many plain solutions it costs to record one and reverse it. Zero says
	// that this model's steps cannot be reversed after all.
	GradientCost() float64
}

// An AdaptiveSolver is a [Solver] that keeps each particle's next step size in its memory.
//
// Where particles stop at times of their own, the solver is handed a model in a rescaled time, and
// the step sizes are rescaled with it. A condition is then read after each step. With any other
// solver it is read at least four times in an interval, and a brief turn may go unseen.
type AdaptiveSolver interface {
	Solver
	// StepSizes returns the column of the memory that is in units of time. Its sign is ignored.
	StepSizes(memory Block) []float64
	// Negligible is a change in a particle's state that error control does not follow.
	Negligible(memory Block, state, particle int) float64
}

// A StepwiseSimulator is a [Simulator] that can stop wherever a state changes. An event with a
// condition needs one, since no root of a random path can be sought.
type StepwiseSimulator interface {
	Simulator
	// Steps is their number in an interval, or zero if states jump at random times.
	Steps() int
	// Once makes one step from time 0 to 1, or the first jump if that comes sooner, and writes to
	// reached when each particle stopped.
	Once(ctx context.Context, x, theta Block, reached []float64, rng Rand) error
}

// A DeferringSimulator is a [Simulator] whose steps end with Gaussian noise. A particle filter can
// then draw the last of that noise with the observation in view, and needs fewer particles.
type DeferringSimulator interface {
	Simulator
	// Defer has the next Advance leave out the noise of its last step, and add its variance to a
	// column for each of [Chance].Diffusing.
	Defer(variances Block)
}
