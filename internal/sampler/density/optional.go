package density

import (
	"context"

	"github.com/smcctl/smcctl/smc"
)

// An Objective is a function of z to differentiate or maximise.
type Objective int

// The objectives.
const (
	// Posterior is Prior + Whole.
	Posterior Objective = iota
	// Likelihood is Whole, after [Profiler.Profile] if the evaluator has that.
	Likelihood
)

// Differentiable is an [Evaluator] that may have gradients.
type Differentiable interface {
	// GradientCost is the work of one gradient, counted in evaluations. It is zero if there are none.
	GradientCost() float64
	// Gradient evaluates the first steps, and writes the derivatives of an objective by z. Both may be approximate.
	Gradient(ctx context.Context, objective Objective, z smc.Block, steps int, v *Values, gradient smc.Block) error
}

// GradientCost is that of any evaluator: zero if it has no gradients.
func GradientCost(e Evaluator) float64 {
	if d, ok := e.(Differentiable); ok {
		return d.GradientCost()
	}
	return 0
}

// A Profiler is an [Evaluator] whose likelihood has nuisance parameters integrated out.
type Profiler interface {
	// Profile changes Whole, of the points last evaluated, to have them at their best values instead.
	Profile(whole []float64)
}

// A Rescaler is an [Evaluator] of a prior in which some unknowns may set the spread of others.
type Rescaler interface {
	// Spreads lists the unknowns that set a spread, and those whose prior depends on another unknown.
	// All are shared ones. spreads is empty if there is nothing to rescale.
	Spreads() (spreads, dependents []int)
	// Rescale adds steps to the shared z, and moves the dependents so that their standardised values stay.
	// It writes the log Jacobian of that map. If a point steps in one unknown only, the opposite step leads back.
	Rescale(moved smc.Block, logJacobian []float64, z, steps smc.Block)
}

// A MisfitMeter is an [Evaluator] that can tell how well a point fits.
type MisfitMeter interface {
	// Misfit is the mean square of one point's standardised residuals, which is about 1 for a good fit.
	Misfit(ctx context.Context, z smc.Block) (float64, error)
}

// A Shrinker is a [Prior] whose draws may miss values that are orders of magnitude smaller.
type Shrinker interface {
	// Shrunk returns the z of an unknown whose value has been scaled towards zero, or towards its nearest bound.
	Shrunk(unknown int, z, factor float64) float64
}

// Shrunk is that of any prior: z itself, if it is no [Shrinker].
func Shrunk(p Prior, unknown int, z, factor float64) float64 {
	if s, ok := p.(Shrinker); ok {
		return s.Shrunk(unknown, z, factor)
	}
	return z
}

// Noisy is a [Density] whose likelihood is a random but unbiased estimate, drawn afresh at each evaluation. Its evaluator
// takes any number of points at once, and shares them among the goroutines itself.
type Noisy interface {
	Density
	// Carried counts the columns of [Values.Carried].
	Carried() int
	// Adapt suits the estimates to equally weighted points, under a span's likelihood with the part beyond the
	// cut raised to an exponent. It reports whether they have become so much better that the points need new ones.
	Adapt(ctx context.Context, z, carried smc.Block, span Span, exponent float64) (bool, error)
	// Refine makes the estimates more precise, after all of the latest ones were zero. It reports false if that would not help.
	Refine() bool
}
