package signal

import (
	"fmt"
	"sort"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// MostKnots bounds the values of one estimated input.
const MostKnots = 1000

// An Input is known, estimated, or a covariate, which never changes.
type Input struct {
	model.Input
	// Column is the place in θ of an estimated input's first value.
	Column int
}

// IsEstimated reports an input whose values are unknowns.
func (in *Input) IsEstimated() bool { return in.First != nil }

// Check says what is wrong with an input's times and values.
func Check(in model.Input) error {
	if len(in.Times) == 0 || len(in.Times) != len(in.Values) {
		return fmt.Errorf("an input needs a value for each time, and at least one; there are %d times and %d values", len(in.Times), len(in.Values))
	}
	for i, t := range in.Times {
		if !vec.IsFinite(t) || !vec.IsFinite(in.Values[i]) {
			return fmt.Errorf("entry %d is not a finite number", i+1)
		}
		if i > 0 && t <= in.Times[i-1] {
			return fmt.Errorf("the times must increase, but %g follows %g", t, in.Times[i-1])
		}
	}
	return nil
}

// Locate returns the last of the input's times up to t, the share of the way to the next that a
// linear input has gone, and the slope of that share.
func (in *Input) Locate(t float64) (knot int, share, slope float64) {
	knot = max(sort.Search(len(in.Times), func(i int) bool { return in.Times[i] > t })-1, 0)
	if !in.Linear || knot == len(in.Times)-1 || t < in.Times[0] {
		return knot, 0, 0
	}
	gap := in.Times[knot+1] - in.Times[knot]
	return knot, (t - in.Times[knot]) / gap, 1 / gap
}

// At returns a known input's value at t, and its slope just after.
func (in *Input) At(t float64) (value, slope float64) {
	i, _, moves := in.Locate(t)
	if moves == 0 {
		return in.Values[i], 0
	}
	slope = (in.Values[i+1] - in.Values[i]) / (in.Times[i+1] - in.Times[i])
	return in.Values[i] + slope*(t-in.Times[i]), slope
}

// around returns the columns of an estimated input at a knot and at the next.
func (in *Input) around(knot int, theta smc.Block) (from, to []float64) {
	return theta[in.Column+knot], theta[in.Column+min(knot+1, len(in.Times)-1)]
}

// Fill writes each particle's value at t, and its slope. Either column may be nil.
func (in *Input) Fill(values, slopes []float64, t float64, theta smc.Block) {
	if !in.IsEstimated() {
		value, slope := in.At(t)
		vec.Fill(values, value)
		vec.Fill(slopes, slope)
		return
	}
	knot, share, moves := in.Locate(t)
	from, to := in.around(knot, theta)
	for i := range values {
		values[i] = from[i] + share*(to[i]-from[i])
	}
	for i := range slopes {
		slopes[i] = moves * (to[i] - from[i])
	}
}

// AddAdjoint is the adjoint of Fill for an estimated input: it adds the derivatives by the values
// and slopes to those by θ.
func (in *Input) AddAdjoint(theta smc.Block, values, slopes []float64, t float64) {
	knot, share, moves := in.Locate(t)
	from, to := in.around(knot, theta)
	for i, value := range values {
		later := share*value + moves*slopes[i]
		from[i] += value - later
		to[i] += later
	}
}
