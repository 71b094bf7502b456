package smc

// A Problem is a model, what is believed about it and what was seen. It
// mirrors the run file, and its expressions are written as they are there.
// Filters do not change it.
type Problem struct {
	Model      Model
	Parameters []Parameter
	// Initial gives states at T0. A state that is left out must be observed
	// directly under Noise; it gets the prior N(first observation, c·σ²).
	Initial []Initial
	// Observe maps a series of Data to a family, such as "poisson(I)", or to a
	// bare expression, which gets Gaussian noise from Noise. When it is empty,
	// each series named like a state observes that state.
	Observe []Formula
	// Noise defaults to shared-precision, and Integrator to auto.
	Noise      GammaUpdater
	Integrator Integrator
	Data       Data
	// T0 is the time of the initial state. It may equal the first data time.
	T0     float64
	Inputs []Input
	Events []Event
	// Reset names states that are set to zero after every data time.
	Reset []string
	// Derived names expressions of parameters to be summarised like them.
	Derived []Formula
}

// A Parameter is estimated if it has a Prior, and otherwise fixed at Value.
type Parameter struct {
	Name  string
	Value float64
	Prior *Prior
}

// Initial gives one state at T0: a Prior, or else an Expression of parameters.
type Initial struct {
	State      string
	Expression string
	Prior      *Prior
}

// A Formula is an expression with a name.
type Formula struct {
	Name       string
	Expression string
}

// Data is a table of observations. Times are in order; a repeated time is a
// replicate.
type Data struct {
	Times  []float64
	Series []Series
}

// A Series is one column of data, with a value for each time. NaN marks an
// empty cell.
type Series struct {
	Name   string
	Values []float64
}

// An Input is a known function of time, given at increasing Times. Each value
// holds from its time on, unless Linear joins them by straight lines.
type Input struct {
	Name   string
	Times  []float64
	Values []float64
	Linear bool
}

// An Event changes states at given times. Each formula names a state, and all
// of them read the state before the event, as does an observation at that time.
type Event struct {
	At  []float64
	Add []Formula
	Set []Formula
}
