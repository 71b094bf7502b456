package smc

// A Resampler turns weighted particles into equally weighted ones.
type Resampler interface {
	// Resample fills parents with indices into weights, so that index i is
	// expected len(parents)·weights[i]/Σweights times. The weights are finite,
	// not negative and not all zero, and are left untouched.
	Resample(parents []int32, weights []float64, rng Rand)
}
