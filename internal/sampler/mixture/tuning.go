package mixture

// These sizes fix the room that is set aside.
const (
	// BlockSize is the most points that a proposer takes at once.
	BlockSize = 256
	// MostPoints is the most points that a fit looks at. More would hardly improve it.
	MostPoints = 4096
	// MostJoined bounds the components of mixtures that are joined.
	MostJoined = 48
)

// Tuning has the constants of fitting a mixture and proposing from it.
type Tuning struct {
	// Freedom is each component's degrees of freedom. Tails heavier than the target's bound the importance ratios.
	Freedom float64
	// MostComponents bounds the fitted components, since every proposal evaluates them all.
	MostComponents int
	// Refinements counts the EM steps, of which a few are enough to soften the cuts.
	Refinements int
	// Inflation widens each component, as proposals a little too wide cost less than ones a little too narrow.
	Inflation float64
	// A broad component, with BroadWeight and BroadInflation times the cloud's spread, reaches what the others missed.
	BroadWeight, BroadInflation float64
	// A component needs LeastPoints, and PointsPerDimension for each dimension, or its covariance is mostly noise.
	LeastPoints, PointsPerDimension int
	// Penalty is the log-likelihood that each added parameter must gain. Overfitting alone gains ½,
	// and more where resampling has repeated points.
	Penalty float64

	// MostBent is the highest dimension in which components are bent, since the cost grows as its fourth power.
	MostBent int
	// A coordinate is bent only with BendPoints points for each unit of its penalty, and if it gains BendGain
	// beyond that penalty. A regression on fewer points extrapolates badly.
	BendPoints, BendGain float64
	// BendReach bounds the whitened coordinates that enter a bend, so that the tails go on straight.
	BendReach float64

	// LeastOverlap is the share of the smaller one's points that two components must hold in common to be
	// one cluster. Two equal normals do so up to about five sds apart.
	LeastOverlap float64
	// LeastLink is the share of the points below which a component joins no clusters, as it could link two that are apart.
	LeastLink float64

	// ShortestStep is the least of a local step's random length, relative to the longest. Steps of many sizes
	// suit a posterior whose width varies.
	ShortestStep float64
	// LocalAcceptance is the rate at which the size of local steps aims: near the best for a random walk in few dimensions.
	LocalAcceptance float64
	// AdaptRate is the change in the log step size for each unit of error in that rate. A sweep measures it well.
	AdaptRate float64
	// LeastStep keeps the step size from shrinking so far that it cannot recover.
	LeastStep float64
	// The share of independent proposals stays between LeastIndependent and MostIndependent, so that both kinds go on being tried.
	LeastIndependent, MostIndependent float64
}

// DefaultTuning returns the constants that the samplers use.
func DefaultTuning() Tuning {
	return Tuning{
		Freedom: 8, MostComponents: 12, Refinements: 3, Inflation: 1.05, BroadWeight: 0.03, BroadInflation: 2,
		LeastPoints: 10, PointsPerDimension: 5, Penalty: 2,
		MostBent: 12, BendPoints: 3, BendGain: 3, BendReach: 4,
		LeastOverlap: 0.01, LeastLink: 0.003,
		ShortestStep: 0.1, LocalAcceptance: 0.4, AdaptRate: 2, LeastStep: 1e-3, LeastIndependent: 0.2, MostIndependent: 0.9,
	}
}
