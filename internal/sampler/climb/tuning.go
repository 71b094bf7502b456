package climb

// Tuning has the constants of climbing and of describing a peak. The algorithms are its methods.
type Tuning struct {
	// FirstReach is the longest first step, in scales, since a longer one may jump over the nearest peak.
	// ReachGrowth lengthens it after each success, so that a far peak is still reached.
	FirstReach, ReachGrowth float64
	// MostPromise bounds a step's promised gain, as a multiple of the last gain, while the curvature is poorly known.
	MostPromise float64
	// Armijo is the share of the promised gain that a step must bring. The value is the usual one.
	Armijo float64
	// A failed step is cut to between the shares LeastCut and MostCut of itself, since interpolation can suggest anything.
	LeastCut, MostCut float64
	// After ResetAfter failed steps the learnt curvature is taken to be wrong, and after MostFailures the gradient.
	ResetAfter, MostFailures int
	// LeastPromise is the share of the tolerance below which a step is not worth trying.
	LeastPromise float64
	// LeastCurvature is the relative curvature below which a BFGS update would be made of rounding errors.
	LeastCurvature float64
	// A climber stops unless, in every Window calls, it closes CatchUp of its lag behind the best. That frees its lane.
	Window  int
	CatchUp float64
	// A climber within BasinSDs of a known peak, and less than BasinDrop + d/2 below it, would only find it again.
	// A typical draw of a normal lies d/2 below its top.
	BasinSDs, BasinDrop float64

	// A forward difference spans DifferenceScale of a scale, plus DifferenceSize of the coordinate. That is
	// above the rounding error and below the width of a peak.
	DifferenceScale, DifferenceSize float64

	// Two peaks are distinct if one of ValleyProbes points between them lies ValleyDepth below both. Moves cross
	// a shallower valley by themselves.
	ValleyProbes int
	ValleyDepth  float64

	// The Hessian is measured over HessianSpan sds, so that it describes the peak and not its very top. The first
	// of up to HessianRounds spans FirstSpanDivisor times less, since the first guess at the sds may be far too wide.
	HessianSpan, FirstSpanDivisor float64
	HessianRounds                 int
	// GuessDivisor turns scales into sds where a climber has learnt none. Too narrow a guess is the safer one.
	GuessDivisor float64
	// WidestScales bounds a peak's sd in any direction, since no posterior is much wider than its prior.
	WidestScales float64
	// CliffCurvature is added along an axis that leads to an impossible point, which about halves it.
	CliffCurvature float64
	// FlattestCurvature bounds how much one round can lengthen an axis.
	FlattestCurvature float64
	// The rounds end once every curvature is within a factor of SettledCurvature of the guess: close enough for a proposal.
	SettledCurvature float64
}

// DefaultTuning returns the constants that the samplers use.
func DefaultTuning() Tuning {
	return Tuning{
		FirstReach: 2, ReachGrowth: 1.3, MostPromise: 10, Armijo: 1e-4, LeastCut: 0.1, MostCut: 0.5, ResetAfter: 12, MostFailures: 30,
		LeastPromise: 1e-3, LeastCurvature: 1e-8, Window: 8, CatchUp: 0.1, BasinSDs: 3, BasinDrop: 2,
		DifferenceScale: 1e-6, DifferenceSize: 1e-9,
		ValleyProbes: 5, ValleyDepth: 2,
		HessianSpan: 0.5, FirstSpanDivisor: 10, HessianRounds: 3, GuessDivisor: 100, WidestScales: 3,
		CliffCurvature: 4, FlattestCurvature: 1e-3, SettledCurvature: 4,
	}
}
