package density

import (
	"context"

	"github.com/smcctl/smcctl/smc"
)

// A Prior is what a [Density] and a [Process] have in common. Goroutines may share it.
type Prior interface {
	Describe() *Description
	// DrawPrior fills z with independent draws.
	DrawPrior(z smc.Block, rng smc.Rand)
}

// A Density is a prior with a likelihood that can be computed.
type Density interface {
	Prior
	// NewEvaluator returns one for up to that many points at a time. It may trade accuracy for speed
	// as far as the relative tolerance allows. Zero asks for the density as it was stated.
	NewEvaluator(lanes int, tolerance float64) (Evaluator, error)
}

// An Evaluator serves one goroutine.
type Evaluator interface {
	// Evaluate writes the log densities of the points z over a span of the data.
	Evaluate(ctx context.Context, z smc.Block, span Span, v *Values) error
}

// A Description gives the shape of a problem. It does not change.
type Description struct {
	// Unknowns has the shared ones, and then Own for each unit in turn.
	Unknowns []Unknown
	Own      int
	// Units are the groups of the data. Data without groups are one unit.
	Units []Unit
	// Times are the distinct data times of all units.
	Times []float64
	// BatchSize is how many points a model in another process would like in one call, or zero.
	BatchSize int
}

// Shared counts the unknowns that belong to no one unit.
func (d *Description) Shared() int { return len(d.Unknowns) - d.Own*len(d.Units) }

// Cells counts the observations of all units.
func (d *Description) Cells() (n int) {
	for _, unit := range d.Units {
		n += unit.Cells
	}
	return n
}

// An Unknown is one coordinate of z.
type Unknown struct {
	Name string
	// Transform maps z to the unknown's own scale.
	Transform smc.Transform
	// LeastScale is a lower bound on the spread of z, for a prior whose draws understate it.
	LeastScale float64
}

// A Unit is a part of the data that is independent of the rest, given the unknowns.
type Unit struct {
	Label string
	// Steps counts its data times, and Cells its observations.
	Steps, Cells int
}

// A Span is the first Steps of the data, with a cut after the first Early of them.
type Span struct {
	Early, Steps int
	// Trace may be nil, and an evaluator may ignore it.
	Trace Trace
}

// A Trace is shown the log-likelihood so far after each step beyond the cut, with the number of paths lost so far
// and of those that ran out of solver steps in this step. A [Noisy] density first shows the last step before the
// cut, since its estimate of that differs from any earlier one.
type Trace func(step int, logLikelihood []float64, lost, capped int)

// Values are the log densities of some points. Each is −Inf where a point is impossible, and never NaN.
type Values struct {
	// Prior is the log prior density of z. Early is the log-likelihood of the steps before the
	// span's cut, and Whole that of the whole span.
	Prior, Early, Whole []float64
	// Lost counts the points whose path was not finite, and Capped those of them that ran out of solver steps.
	Lost, Capped int
	// Carried has room for what a [Noisy] density gives each point beside its densities.
	Carried smc.Block
}

// NewValues returns room for n points.
func NewValues(n int) *Values {
	room := smc.NewBlock(3, n)
	return &Values{Prior: room[0], Early: room[1], Whole: room[2]}
}

// First returns the room of the first n points.
func (v *Values) First(n int) *Values {
	return &Values{Prior: v.Prior[:n], Early: v.Early[:n], Whole: v.Whole[:n]}
}

// Impossible is a sampler's error when it finds too few points with a density above zero.
// Whoever made the density may be able to say why.
type Impossible struct {
	// Points are some that were tried.
	Points smc.Block
}

func (*Impossible) Error() string {
	return "the sampler found too few values that can explain the data"
}
