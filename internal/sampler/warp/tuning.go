package warp

// BoxWidth leaves so little of a box near its bounds that they act as walls, which a ridge meets straight.
const BoxWidth = 1e4

// These guard the arithmetic: e^mostExponent is finite, and below seriesBelow log(1 + x) needs its series.
const mostExponent, seriesBelow = 700, 1e-5

// Tuning has the constants of choosing a warp. The choices are its methods.
type Tuning struct {
	// WidestSD is the largest sd of z that is warped. Beyond it, e^z is too skewed for any proposal.
	WidestSD float64
	// A knee lies KneeSDs sds and KneeGap below the centre, so that nearly all the points are above it.
	KneeSDs, KneeGap float64
	// Passes counts the sweeps over the coordinates, since the best knee of one depends on the others'.
	Passes int
	// LeastGain is the log-likelihood that a change of knee must bring, so that noise changes none.
	LeastGain float64
}

// DefaultTuning returns the constants that the samplers use.
func DefaultTuning() Tuning {
	return Tuning{WidestSD: 1.5, KneeSDs: 2, KneeGap: 1.5, Passes: 2, LeastGain: 2}
}
