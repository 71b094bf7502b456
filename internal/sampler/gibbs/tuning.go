package gibbs

// tuning holds every constant that was chosen by experience. [defaultTuning] has the values.
type tuning struct {
	// Annealing.

	// startAttempts bounds the moves that free chains from impossible draws of the prior. With fewer possible chains
	// than the shared unknowns plus spareChains, no proposal can be fitted, and the run fails.
	startAttempts, spareChains int
	// essShare is the share of the possible chains that a rise of the exponent leaves effective.
	essShare float64
	// The exponent grows by at least the factor leastGrowth or by leastRise, so that the stages do not
	// grow in number with the groups.
	leastGrowth, leastRise float64
	// stageIterations is few, since burn-in mends what annealing leaves undone.
	stageIterations int
	// refitStages is the stages between fits of the sites, each of which costs a gradient.
	refitStages int
	// looseTolerance is the solver's while the chains anneal, when no accuracy is needed.
	looseTolerance float64

	// Burn-in and draws.

	// window is the iterations between refits: enough for chains that mix well to forget their start.
	window int
	// leastWindows lets the fits and the chains catch up with each other. mostWindows ends a burn-in that never settles.
	leastWindows, mostWindows int
	// historyStride is the iterations between copies of the chains in the history. Neighbours would repeat many points.
	historyStride int
	// mostDrift is the change in a window, in sds, of chains that have converged. Chance alone gives about 0.1.
	// Beyond clearDrift they are surely still on their way.
	mostDrift, clearDrift float64
	// drawCorrelation is the aim for successive draws. Less would cost more than further draws do.
	drawCorrelation float64
	// leastCorrelation is the smallest that 256 chains can tell from zero.
	leastCorrelation float64
	// leastThinning and mostThinning bound the iterations between draws, and so the cost of chains that stall.
	leastThinning, mostThinning int

	// Sites.

	// differenceStep is that of a gradient, in sds of the conditional: above the solver's error, and below any curvature.
	differenceStep float64
	// leastSignificance is the standard errors that a shared unknown's coefficient needs to enter a site or the
	// precision factor. Chance coefficients of many groups would add up, and stop the shared moves.
	leastSignificance float64
	// outlierPower sets how fast a chain's weight in a fit falls with its distance. Under a square, its pull would not fall.
	outlierPower float64
	// The precision factor is fitted to about precisionGroups groups, which are enough for one regression. It takes up
	// to precisionRounds, and stops when no slope changes by precisionTolerance.
	precisionGroups, precisionRounds int
	precisionTolerance               float64
	// In that fit every chain has at least leastWeight, since those with an extreme precision say most about it. A gradient has at least
	// the relative variance gradientNoise, so that no one group rules. leastRatio keeps a ratio's logarithm finite.
	leastWeight, gradientNoise, leastRatio float64
	// mostLogPrecision keeps the factor finite for proposals far outside the chains.
	mostLogPrecision float64
	// resolution is the least width of a conditional, relative to its centre: some hundreds of rounding errors.
	resolution float64

	// Moves.

	// groupIndependent and sharedIndependent are the first shares of independent proposals, and firstStep is the first size of
	// local ones. All adapt until the first draw. A site fits a group better than a mixture fits the shared unknowns.
	groupIndependent, sharedIndependent, firstStep float64
	// leastStep is a group's smallest local step, as a share of its largest. Many sizes suit a width that varies.
	leastStep float64
	// wideShare of a group's independent proposals are from a Student-t around its conditional, which bounds the
	// importance weights, and priorShare from one around its prior, which reaches other modes.
	wideShare, priorShare float64
	// freedom and wideScale make those two heavier and wider than what they cover.
	freedom, wideScale float64
	// components is few for a mixture fitted to the chains, since they repeat many of their points.
	components int
	// meanShift is how far ahead of drifting chains proposals are put, in their last shifts. It is that of Bosman, Grahl and Thierens.
	meanShift float64
	// A tail is long if it reaches longTail times as far as the other, which chance seldom gives. Up to mostTails get
	// tailShare each, which leaves most proposals to the bulk.
	longTail, tailShare float64
	mostTails           int
	// A tail's points lie beyond tailStart of its reach, and are moved out by tailStretch of it on average. They must
	// number twice the unknowns plus spareTailPoints, for a covariance.
	tailStart, tailStretch float64
	spareTailPoints        int

	// Evidence.

	// evidenceSweeps is how often each group is solved for the evidence. At least leastInner of those serve one
	// draw of the shared unknowns, and one for every groupsPerInner groups, whose errors add up.
	evidenceSweeps, leastInner, groupsPerInner int
	// Weights are raised to the power flattening until leastESS draws carry them. Fewer would not show where the posterior is.
	leastESS, flattening float64
	// The weighted draws disagree with the chains beyond a drift of agreement plus agreementErrors standard errors.
	agreement, agreementErrors float64
	// mostRestarts bounds how often they replace the chains.
	mostRestarts int

	// Modes of a group.

	// mostGroupModes allows for three rates that can swap roles.
	mostGroupModes int
	// groupSearch is short, since it runs for every group. Climbers start at startSpread times the prior's spread, to reach its
	// edges, and number up to climbersPerUnknown for each unknown.
	groupSearch        search
	startSpread        float64
	climbersPerUnknown int
	// A mode is followed if it has leastGroupShare by Laplace's approximation, and gets at least the weight leastModeWeight
	// among the proposals, since that share may be far off. From namedGroupShare on it shows in the means, and is warned of.
	leastGroupShare, leastModeWeight, namedGroupShare float64

	// Modes of the shared unknowns.

	// mostSharedModes is few, since each costs a whole run.
	mostSharedModes int
	// sharedSearch has up to mostClimbers, and solves only searchedGroups groups, so that its cost does not grow with them.
	sharedSearch                 search
	mostClimbers, searchedGroups int
	// One start in shrunkStarts is up to startDecades powers of ten below its draw from the prior, which may be far too wide.
	shrunkStarts int
	startDecades float64
	// modeExponent is where the run in a further mode begins to anneal. The modes are still apart there.
	modeExponent float64
	// Before that the groups alone make entryMoves, with a fit every entryRefit, to reach their data before the shared unknowns can stray.
	entryMoves, entryRefit int
	// A run has come back to an earlier mode if a draw of that lies within sameModeSDs of its mean in every shared unknown.
	sameModeSDs float64
	// Two minor modes are one if their log evidences and medians differ by less than sameMinorMode, which covers the errors of both.
	sameMinorMode float64
	// A minor mode with less than leastNamedShare is not worth a warning.
	leastNamedShare float64

	// Checks and the best fit.

	// The probe shrinks about probedUnknowns shared unknowns of each chain, by up to probeDecades powers of ten.
	probedUnknowns, probeDecades float64
	// mostProbeGain is a log ratio of densities that no draw from the posterior gains by chance.
	mostProbeGain float64
	// Moves have stalled if they leave mostCorrelation between draws, which is well above the aim.
	mostCorrelation float64
	// The best fit is climbed from bestFitStarts draws. Above mostFitUnknowns that would cost more than the sampling.
	bestFitStarts, mostFitUnknowns int
}

// A search is the effort spent on finding modes.
type search struct {
	// Climbers fill the lanes, but number at least leastClimbers.
	leastClimbers int
	// Each makes up to calls, plus callsPerUnknown for each unknown, since BFGS learns one direction in a step.
	calls, callsPerUnknown int
	// tolerance is a gain in log density too small to matter. A summit more than lag below the best has no share.
	tolerance, lag float64
}

func defaultTuning() tuning {
	return tuning{
		startAttempts: 20, spareChains: 8,
		essShare:    0.5,
		leastGrowth: 1.5, leastRise: 0.12,
		stageIterations: 2, refitStages: 2,
		looseTolerance: 1e-4,

		window: 6, leastWindows: 3, mostWindows: 60, historyStride: 2,
		mostDrift: 0.25, clearDrift: 0.5,
		drawCorrelation: 0.4, leastCorrelation: 0.02, leastThinning: 2, mostThinning: 60,

		differenceStep: 1e-4, leastSignificance: 4, outlierPower: 4,
		precisionGroups: 32, precisionRounds: 4, precisionTolerance: 0.1,
		leastWeight: 0.01, gradientNoise: 0.1, leastRatio: 0.05,
		mostLogPrecision: 40, resolution: 1e-13,

		groupIndependent: 0.7, sharedIndependent: 0.5, firstStep: 0.7, leastStep: 0.1,
		wideShare: 0.08, priorShare: 0.04, freedom: 4, wideScale: 1.3,
		components: 4, meanShift: 2,
		longTail: 1.25, tailShare: 0.08, mostTails: 6, tailStart: 0.4, tailStretch: 0.7, spareTailPoints: 10,

		evidenceSweeps: 48, leastInner: 8, groupsPerInner: 2,
		leastESS: 50, flattening: 0.8,
		agreement: 0.1, agreementErrors: 4, mostRestarts: 8,

		mostGroupModes: 6,
		groupSearch:    search{leastClimbers: 8, calls: 12, callsPerUnknown: 5, tolerance: 0.01, lag: 10},
		startSpread:    1.5, climbersPerUnknown: 12,
		leastGroupShare: 0.002, leastModeWeight: 0.1, namedGroupShare: 0.02,

		mostSharedModes: 4,
		sharedSearch:    search{leastClimbers: 16, calls: 30, callsPerUnknown: 5, tolerance: 0.01, lag: 20},
		mostClimbers:    32, searchedGroups: 8,
		shrunkStarts: 3, startDecades: 6,
		modeExponent: 0.25, entryMoves: 8, entryRefit: 3,
		sameModeSDs: 3, sameMinorMode: 0.3, leastNamedShare: 1e-4,

		probedUnknowns: 1.5, probeDecades: 12, mostProbeGain: 12,
		mostCorrelation: 0.75,
		bestFitStarts:   8, mostFitUnknowns: 100,
	}
}
