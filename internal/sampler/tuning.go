package sampler

// These sizes are part of what a seed or a snapshot means.
const (
	// BlockSize is the number of particles of an exact sampler that share a random stream.
	BlockSize = 128
	// islandCount gives a standard error to about an eighth of itself.
	islandCount = 32
	// scaleDraws from a prior give its spread, and normalRange is the width of a normal's 90% interval in sds.
	scaleDraws, normalRange = 128, 3.3
)

const (
	// LeastModeShare is the posterior mass of the smallest mode that is reported.
	LeastModeShare = 0.01
	// mostThreads is more than any cloud has batches for.
	mostThreads = 64
	// progressParts is the resolution of progress.
	progressParts = 1000
)

// Tuning has the constants that all samplers share.
type Tuning struct {
	// LeastIslands is the effective number of islands below which they are founded anew, while their spread still means something.
	LeastIslands float64
	// FewestIslands is the least effective number that a standard error assumes, since one island gives none.
	FewestIslands float64
	// MostDifferenced is the number of unknowns up to which differences cost a few climbers less than adjoints do.
	MostDifferenced int
	// The best fit is climbed for PolishCalls, and PolishCallsPerUnknown for each unknown, since BFGS learns
	// one direction in each. It starts near the top, and PolishTolerance is below the digits that are printed.
	PolishCalls, PolishCallsPerUnknown int
	PolishTolerance                    float64
	// Particles that ran out of solver steps may have mattered if they were MostCappedEver of the cloud at any time,
	// or even MostCappedLate of those near the posterior.
	MostCappedEver, MostCappedLate float64
	// MostDiverged is the share of the final proposals that may have no finite path. Their broad tails always lose a few.
	MostDiverged float64
}

// DefaultTuning returns the constants that the samplers use.
func DefaultTuning() Tuning {
	return Tuning{
		LeastIslands: 12, FewestIslands: 1.1, MostDifferenced: 5, PolishCalls: 60, PolishCallsPerUnknown: 6, PolishTolerance: 1e-5,
		MostCappedEver: 0.1, MostCappedLate: 0.01, MostDiverged: 0.03,
	}
}
