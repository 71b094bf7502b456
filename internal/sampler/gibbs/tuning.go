package gibbs

import (
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
)

// These shares of a typical run's work are done at the end of annealing, burn-in and drawing. Annealing
// typically raises the exponent through annealedDecades powers of ten.
const (
	annealedProgress, burntInProgress, drawnProgress = 0.4, 0.55, 0.9
	annealedDecades                                  = 6
)

// Tuning holds every constant that was chosen by experience.
type Tuning struct {
	// Mixture and Climb are those of the proposals and of the searches for modes.
	Mixture mixture.Tuning
	Climb   climb.Tuning

	// Annealing.

	// LeastPossible is the number of chains that must have a density above zero for annealing to begin well.
	LeastPossible int
	// StartAttempts bounds the moves that free chains from impossible draws of the prior. With fewer possible chains
	// than the shared unknowns plus SpareChains, no proposal can be fitted, and the run fails.
	StartAttempts, SpareChains int
	// Tempering chooses each rise of the exponent, and has the solver's loose tolerance. Its ESS is a share of the possible chains.
	Tempering tempered.Tuning
	// The exponent grows by at least the factor LeastGrowth or by LeastRise, so that the stages do not
	// grow in number with the groups.
	LeastGrowth, LeastRise float64
	// StageIterations is few, since burn-in mends what annealing leaves undone.
	StageIterations int
	// RefitStages is the stages between fits of the sites, each of which costs a gradient.
	RefitStages int

	// Burn-in and draws.

	// Window is the iterations between refits: enough for chains that mix well to forget their start.
	Window int
	// LeastWindows lets the fits and the chains catch up with each other. MostWindows ends a burn-in that never settles.
	LeastWindows, MostWindows int
	// Chains that mix slowly also drift slowly, so they get a window for every ThinningPerWindow iterations between draws.
	ThinningPerWindow int
	// HistoryStride is the iterations between copies of the chains in the history. Neighbours would repeat many points.
	HistoryStride int
	// MostDrift is the change in a window, in sds, of chains that have converged. Chance alone gives about 0.1.
	// Beyond ClearDrift they are surely still on their way.
	MostDrift, ClearDrift float64
	// DrawCorrelation is the aim for successive draws. Less would cost more than further draws do.
	DrawCorrelation float64
	// LeastCorrelation is the smallest that 256 chains can tell from zero.
	LeastCorrelation float64
	// LeastThinning and MostThinning bound the iterations between draws, and so the cost of chains that stall.
	LeastThinning, MostThinning int

	// Sites.

	// DifferenceStep is that of a gradient, in sds of the conditional: above the solver's error, and below any curvature.
	DifferenceStep float64
	// LeastSignificance is the standard errors that a shared unknown's coefficient needs to enter a site or the
	// precision factor. Chance coefficients of many groups would add up, and stop the shared moves.
	LeastSignificance float64
	// OutlierPower sets how fast a chain's weight in a fit falls with its distance. Under a square, its pull would not fall.
	OutlierPower float64
	// The precision factor is fitted to about PrecisionGroups groups, which are enough for one regression. It takes up
	// to PrecisionRounds, and stops when no slope changes by PrecisionTolerance.
	PrecisionGroups, PrecisionRounds int
	PrecisionTolerance               float64
	// In that fit every chain has at least LeastWeight, since those with an extreme precision say most about it. A gradient has at least
	// the relative variance GradientNoise, so that no one group rules. LeastRatio keeps a ratio's logarithm finite.
	LeastWeight, GradientNoise, LeastRatio float64
	// MostLogPrecision keeps the factor finite for proposals far outside the chains.
	MostLogPrecision float64
	// Resolution is the least width of a conditional, relative to its centre: some hundreds of rounding errors.
	Resolution float64

	// Moves.

	// GroupIndependent and SharedIndependent are the first shares of independent proposals, and FirstStep is the first size of
	// local ones. All adapt until the first draw. A site fits a group better than a mixture fits the shared unknowns.
	GroupIndependent, SharedIndependent, FirstStep float64
	// LeastStep is a group's smallest local step, as a share of its largest. Many sizes suit a width that varies.
	LeastStep float64
	// WideShare of a group's independent proposals are from a Student-t around its conditional, which bounds the
	// importance weights, and PriorShare from one around its prior, which reaches other modes.
	WideShare, PriorShare float64
	// Freedom and WideScale make those two heavier and wider than what they cover.
	Freedom, WideScale float64
	// Components is few for a mixture fitted to the chains, since they repeat many of their points.
	Components int
	// MeanShift is how far ahead of drifting chains proposals are put, in their last shifts. It is that of Bosman, Grahl and Thierens.
	MeanShift float64
	// A tail is long if it reaches LongTail times as far as the other, which chance seldom gives. Up to MostTails get
	// TailShare each, which leaves most proposals to the bulk.
	LongTail, TailShare float64
	MostTails           int
	// A tail's points lie beyond TailStart of its reach, and are moved out by TailStretch of it on average. They must
	// number twice the unknowns plus SpareTailPoints, for a covariance.
	TailStart, TailStretch float64
	SpareTailPoints        int

	// Evidence.

	// EvidenceSweeps is how often each group is solved for the evidence. At least LeastInner of those serve one
	// draw of the shared unknowns, and one for every GroupsPerInner groups, whose errors add up.
	EvidenceSweeps, LeastInner, GroupsPerInner int
	// Weights are raised to the power Flattening until LeastESS draws carry them. Fewer would not show where the posterior is.
	LeastESS, Flattening float64
	// MostFlattenings ends that where too few draws are possible at all.
	MostFlattenings int
	// The weighted draws disagree with the chains beyond a drift of Agreement plus AgreementErrors standard errors.
	Agreement, AgreementErrors float64
	// MostRestarts bounds how often they replace the chains.
	MostRestarts int

	// Modes of a group.

	// MostGroupModes allows for three rates that can swap roles.
	MostGroupModes int
	// GroupSearch is short, since it runs for every group. Climbers start at StartSpread times the prior's spread, to reach its
	// edges, and number up to ClimbersPerUnknown for each unknown.
	GroupSearch        Search
	StartSpread        float64
	ClimbersPerUnknown int
	// A mode is followed if it has LeastGroupShare by Laplace's approximation, and gets at least the weight LeastModeWeight
	// among the proposals, since that share may be far off. From NamedGroupShare on it shows in the means, and is warned of.
	LeastGroupShare, LeastModeWeight, NamedGroupShare float64

	// Modes of the shared unknowns.

	// MostSharedModes is few, since each costs a whole run.
	MostSharedModes int
	// SharedSearch has up to MostClimbers, and solves only SearchedGroups groups, so that its cost does not grow with them.
	SharedSearch                 Search
	MostClimbers, SearchedGroups int
	// One start in ShrunkStarts is up to StartDecades powers of ten below its draw from the prior, which may be far too wide.
	ShrunkStarts int
	StartDecades float64
	// ModeExponent is where the run in a further mode begins to anneal. The modes are still apart there.
	ModeExponent float64
	// A run has come back to an earlier mode if a draw of that lies within SameModeSDs of its mean in every shared unknown.
	SameModeSDs float64
	// Two minor modes are one if their log evidences and medians differ by less than SameMinorMode, which covers the errors of both.
	SameMinorMode float64
	// A minor mode with less than LeastNamedShare is not worth a warning.
	LeastNamedShare float64

	// Checks and the best fit.

	// The probe shrinks about ProbedUnknowns shared unknowns of each chain, by up to ProbeDecades powers of ten.
	ProbedUnknowns, ProbeDecades float64
	// MostProbeGain is a log ratio of densities that no draw from the posterior gains by chance.
	MostProbeGain float64
	// Moves have stalled if they leave MostCorrelation between draws, which is well above the aim.
	MostCorrelation float64
	// The best fit is climbed from BestFitStarts draws. Above MostFitUnknowns that would cost more than the sampling.
	BestFitStarts, MostFitUnknowns int
}

// A Search is the effort spent on finding modes.
type Search struct {
	// Climbers fill the lanes, but number at least LeastClimbers.
	LeastClimbers int
	// Each makes up to Calls, plus CallsPerUnknown for each unknown, since BFGS learns one direction in a step.
	Calls, CallsPerUnknown int
	// Tolerance is a gain in log density too small to matter. A peak more than Lag below the best has no share.
	Tolerance, Lag float64
}

// DefaultTuning returns the constants that [Run] uses.
func DefaultTuning() Tuning {
	return Tuning{
		Mixture: mixture.DefaultTuning(), Climb: climb.DefaultTuning(),

		LeastPossible: chains / 2, StartAttempts: 20, SpareChains: 8,
		Tempering:   tempered.DefaultTuning(0, chains),
		LeastGrowth: 1.5, LeastRise: 0.12,
		StageIterations: 2, RefitStages: 2,

		Window: 6, LeastWindows: 3, MostWindows: 60, ThinningPerWindow: 2, HistoryStride: 2,
		MostDrift: 0.25, ClearDrift: 0.5,
		DrawCorrelation: 0.4, LeastCorrelation: 0.02, LeastThinning: 2, MostThinning: 60,

		DifferenceStep: 1e-4, LeastSignificance: 4, OutlierPower: 4,
		PrecisionGroups: 32, PrecisionRounds: 4, PrecisionTolerance: 0.1,
		LeastWeight: 0.01, GradientNoise: 0.1, LeastRatio: 0.05,
		MostLogPrecision: 40, Resolution: 1e-13,

		GroupIndependent: 0.7, SharedIndependent: 0.5, FirstStep: 0.7, LeastStep: 0.1,
		WideShare: 0.08, PriorShare: 0.04, Freedom: 4, WideScale: 1.3,
		Components: 4, MeanShift: 2,
		LongTail: 1.25, TailShare: 0.08, MostTails: 6, TailStart: 0.4, TailStretch: 0.7, SpareTailPoints: 10,

		EvidenceSweeps: 48, LeastInner: 8, GroupsPerInner: 2,
		LeastESS: 50, Flattening: 0.8, MostFlattenings: 100,
		Agreement: 0.1, AgreementErrors: 4, MostRestarts: 8,

		MostGroupModes: 6,
		GroupSearch:    Search{LeastClimbers: 8, Calls: 12, CallsPerUnknown: 5, Tolerance: 0.01, Lag: 10},
		StartSpread:    1.5, ClimbersPerUnknown: 12,
		LeastGroupShare: 0.002, LeastModeWeight: 0.1, NamedGroupShare: 0.02,

		MostSharedModes: 4,
		SharedSearch:    Search{LeastClimbers: 16, Calls: 30, CallsPerUnknown: 5, Tolerance: 0.01, Lag: 20},
		MostClimbers:    32, SearchedGroups: 8,
		ShrunkStarts: 3, StartDecades: 6,
		ModeExponent: 0.25,
		SameModeSDs:  3, SameMinorMode: 0.3, LeastNamedShare: 1e-4,

		ProbedUnknowns: 1.5, ProbeDecades: 12, MostProbeGain: 12,
		MostCorrelation: 0.75,
		BestFitStarts:   8, MostFitUnknowns: 100,
	}
}
