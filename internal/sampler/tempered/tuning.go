package tempered

import (
	"math"

	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/warp"
)

// These are the shares of a typical run's work that are done when the exact stage begins, and then
// those that its tempering and its drawing take.
const (
	// ProgressAtLaunch is also where the search's share ends.
	ProgressAtLaunch                   = 0.55
	temperingProgress, drawingProgress = 0.2, 0.2
)

// The search for a rise starts from leastRise, or from leastRelativeRise of the exponent, below which it is lost in rounding.
const leastRise, leastRelativeRise = 1e-300, 1e-14

// A Goal says when the moves after a resampling may end. Work is counted in evaluations for each particle.
type Goal struct {
	// Limits are met by the particles' mean dependence on their parents. Any one is enough.
	Limits []Limit
	// MostWork ends the moves in any case. It is GradientFactor times as much, if that is set, where
	// it can go into Hamiltonian moves.
	MostWork, GradientFactor float64
}

// A Limit is a Dependence that is low enough once some work has been done.
type Limit struct {
	// Dependence is the product of the correlations of a particle's accepted moves.
	Dependence float64
	// AfterWork keeps a loose limit for clouds that were slow to meet a tight one.
	AfterWork float64
}

// Tuning has the constants of tempering and drawing.
type Tuning struct {
	// Kernel is that of the moves.
	Kernel kernel.Tuning
	// Warp is that of the exact stage's scales. They are chosen only above WarpAbove unknowns, since in fewer a
	// mixture follows a curved ridge well enough.
	Warp      warp.Tuning
	WarpAbove int
	// WallLayer is the depth, at each bound of a box, in which the density falls off. A bounce stands in for its gradient.
	WallLayer float64
	// LooseTolerance is the solver's for all but the exact stage's weights and acceptances, which alone bear on the result.
	LooseTolerance float64

	// A rise keeps at least KeptESS of the ESS that the smallest rise would, since no tempering can save an impossible
	// particle. The last rise may fall short of its aim by the same factor, which often saves a stage.
	KeptESS float64
	// RisePrecision is that of the search for a rise, on the log scale. The ESS need not be met exactly.
	RisePrecision float64

	// The proposals are fitted again after RefitFirst work, and then as the work doubles, but at least every RefitMost.
	// A cloud that is slow to move gains little from each fit.
	RefitFirst, RefitMost float64
	// Hamiltonian moves join in above HamiltonianAbove unknowns, since in fewer a mixture fits almost anything.
	HamiltonianAbove int
	// FirstDecay is how much a leapfrog step is hoped to lower the log of the dependence, before any has been made.
	FirstDecay float64
	// A mixture seems better than it is, as it is never tried in tails that the cloud lacks. So where a gradient costs less than
	// CheapGradient evaluations, the exact stage does without only if a sweep lowers the log dependence by
	// CloseDecay, or by TailPremium times as much as trajectories of the same cost.
	CheapGradient, CloseDecay, TailPremium float64
	// LeastIndependent is the share of independent proposals beside Hamiltonian moves. Only those cross modes and feed the bridge.
	LeastIndependent float64
	// Rescale adds rescaling moves where the density has spreads, for the funnels that those make.
	Rescale bool

	// Particles is the size of the exact cloud, an even number of blocks.
	Particles int
	// ESS is the share of those below which a rise may not take the effective sample size. Half is the usual choice.
	ESS float64
	// MostStages ends a tempering that gets nowhere, as on an improper posterior.
	MostStages int
	// Tempering is the goal of the moves on the way, and Drawing that between draws, which must be less alike.
	Tempering, Drawing Goal
	// Quick replaces both while the cloud has needed at most QuickRises and has not drifted. It is then a good
	// importance sample already, and its moves need only part the copies that resampling made.
	Quick      Goal
	QuickRises int
	// MostRounds bounds the rounds of drawing. A cloud that is too small for that is copied several times in each.
	MostRounds int

	// MostFindings bounds the clouds in the reference, which share ReferenceComponents, so that its density stays cheap.
	MostFindings, ReferenceComponents int
	// LeastShare is the least weight of a finding in the reference, since its evidence is rough.
	LeastShare float64
	// A finding is dropped if its log evidence is Negligible below the best, which is a share of about 10⁻⁴.
	// Margin is added to such gaps, since the error of a rough evidence grows with the unknowns.
	Negligible, Margin float64

	// A cloud has drifted if its quartiles have moved by DriftErrors standard errors. That is rare enough
	// for hundreds of unknowns. The draws then begin again, up to MostRestarts times.
	DriftErrors  float64
	MostRestarts int
	// MostLaunches bounds how often the stage begins, the first time included.
	MostLaunches int
	// It begins again if the bridge finds RelaunchGrowth more log evidence than the tempering did, beyond their
	// errors, since the cloud has then spread to where the reference was thin.
	RelaunchGrowth float64
	// It also begins again, after moves to the goal Settling, if the tempering's log evidence has an error above
	// RelaunchError. A few particles have then found a part of the posterior that the reference missed.
	RelaunchError float64
	Settling      Goal

	// BridgeSweeps is how many of the last sweeps the bridge keeps, which bounds its memory.
	BridgeSweeps int
	// Its iteration ends after BridgeIterations, or at a step of BridgePrecision, far below its standard error.
	BridgeIterations int
	BridgePrecision  float64
	// The bridge's estimate is preferred, since it does not depend on the way there, unless its error is above
	// both BridgeError and BridgeErrorRatio times the tempering's.
	BridgeError, BridgeErrorRatio float64
	// GapErrors is the number of standard errors by which the two may differ at random.
	GapErrors float64
}

// DefaultTuning returns the constants for d unknowns, a cloud of that size, and a likelihood that is not noisy.
func DefaultTuning(d, particles int) Tuning {
	goal := func(tight, loose float64) Goal {
		limits := []Limit{{Dependence: tight}, {Dependence: loose, AfterWork: 4}, {Dependence: 0.5, AfterWork: float64(10 * d)}}
		return Goal{Limits: limits, MostWork: float64(30 + 3*d), GradientFactor: 16}
	}
	return Tuning{
		Kernel: kernel.DefaultTuning(d), Warp: warp.DefaultTuning(), WarpAbove: 7, WallLayer: 20, LooseTolerance: 1e-4,
		KeptESS: 0.8, RisePrecision: 0.1,
		RefitFirst: 4, RefitMost: 32, HamiltonianAbove: 2, FirstDecay: 0.06, CheapGradient: 5, CloseDecay: 0.15, TailPremium: 10,
		LeastIndependent: 0.5, Rescale: true,
		Particles: particles, ESS: 0.5, MostStages: 300, Tempering: goal(0.2, 0.3), Drawing: goal(0.1, 0.25), MostRounds: 8,
		MostFindings: 8, ReferenceComponents: 32, LeastShare: 0.05, Negligible: 9, Margin: float64(d) / 4,
		DriftErrors: 5, MostRestarts: 12, MostLaunches: 4, RelaunchGrowth: 0.3, RelaunchError: math.Inf(1),
		BridgeSweeps: 16, BridgeIterations: 100, BridgePrecision: 1e-4, BridgeError: 0.1, BridgeErrorRatio: 2, GapErrors: 3,
	}
}
