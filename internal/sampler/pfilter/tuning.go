package pfilter

// Tuning has the constants of a bank of filters.
type Tuning struct {
	// Lanes is the number of particles in a batch: enough to spread the cost of a call, and few enough to stay in cache.
	Lanes int
	// LeastTasks is the fewest batches that the filters are cut into, so that small ones too use several goroutines.
	LeastTasks int
	// LookAhead scores an observation before deferred noise is drawn, where the simulator can. That keeps the
	// weights even when the observation is precise.
	LookAhead bool
	// A path's filter aims at a log-likelihood with SmoothingVariance, which brings its bias near the Monte Carlo error
	// of a band. It grows by at most SmoothingFactor, which bounds the time where the likelihood is too noisy anyway.
	SmoothingVariance, SmoothingFactor float64
	// It grows only if a batch's states at all steps are at most MostHistory numbers, which stay in cache.
	MostHistory int
}

// DefaultTuning returns the constants that the samplers use.
func DefaultTuning() Tuning {
	return Tuning{Lanes: 1024, LeastTasks: 4, LookAhead: true, SmoothingVariance: 0.25, SmoothingFactor: 4, MostHistory: 1 << 19}
}
