package engine

// These keep apart the random streams of one seed, and from those of the samplers.
const (
	BandStream uint64 = iota + 100
	ForecastStream
	SimulateStream
	InspectStream
)
