package kernel

import (
	"math"

	"github.com/smcctl/smcctl/internal/sampler/mixture"
)

// Tuning has the constants of the kernels.
type Tuning struct {
	// Mixture is that of the fitted proposals.
	Mixture mixture.Tuning
	// FirstStyle is the mix of proposals before any has been tried. A fitted mixture is usually good, so most are independent.
	FirstStyle mixture.Style
	// CrossFit fits each half's proposals to the other half. A mixture fitted to a particle is too dense
	// there, which favours moving it and biases the evidence.
	CrossFit bool
	// DefensiveWeight is that of [Mixture.Defensive] among the proposals. It is small, since most of those are wasted.
	DefensiveWeight float64

	// FirstStepSize is that of a leapfrog step before adaptation. The best falls as d^(−¼) (Beskos and others 2013).
	FirstStepSize float64
	// Acceptance is the rate at which the step size aims, a little above the asymptotic optimum of 0.65.
	// AdaptRate is the change in its log for each unit of error.
	Acceptance, AdaptRate float64
	// The step size stays between LeastStepSize and MostStepSize. Leapfrog steps of 2 are unstable even for a standard normal.
	LeastStepSize, MostStepSize float64
	// Each particle's step is the step size times a uniform draw from ShortestStep to 1 + ShortestStep,
	// which suits a posterior whose curvature varies.
	ShortestStep float64
	// MostSteps bounds a trajectory, and so the work that a poor metric can waste.
	MostSteps int
	// MetricEvery is the number of sweeps that one metric serves, since fitting it takes d³ work.
	MetricEvery int
	// LeastSingularValue bounds the product of the points' and the gradients' spread. It is at least 1 in
	// theory, so far less is noise. WidestSD bounds the sd that a trajectory tries to cross.
	LeastSingularValue, WidestSD float64
	// A gradient counts in the metric with at most SteepestGradient times the width of its 90% interval, or outliers would rule it.
	SteepestGradient float64
	// A trajectory has diverged once its kinetic energy is above MostKinetic, four times its mean and a wide margin.
	MostKinetic float64
	// LeastCorrelation is the least that a trajectory is taken to leave, since it changes the
	// density itself more slowly than any coordinate.
	LeastCorrelation float64
	// MostBounces bounds the reflections in one leapfrog step, for a particle that is caught in a corner.
	MostBounces int

	// LongestRescaling is the largest step of a spread's z, a factor of 20 for an sd. Most steps are much shorter.
	LongestRescaling float64
}

// DefaultTuning returns the constants for d unknowns.
func DefaultTuning(d int) Tuning {
	return Tuning{
		Mixture: mixture.DefaultTuning(), FirstStyle: mixture.Style{Independent: 0.8, Step: 0.7}, CrossFit: true, DefensiveWeight: 0.1,
		FirstStepSize: 0.7 / math.Pow(float64(d), 0.25), Acceptance: 0.7, AdaptRate: 1.5, LeastStepSize: 1e-4, MostStepSize: 1.5,
		ShortestStep: 0.4, MostSteps: 48, MetricEvery: 4, LeastSingularValue: 0.5, WidestSD: 10, SteepestGradient: 2,
		MostKinetic: 100 + 2*float64(d), LeastCorrelation: 0.35, MostBounces: 8,
		LongestRescaling: 3,
	}
}
