package density

import (
	"context"
	"fmt"

	"github.com/smcctl/smcctl/smc"
)

// A Process is a prior with a state-space model, whose likelihood a particle filter can estimate.
type Process interface {
	Prior
	// Constrain writes the values of the unknowns on their own scales, and the log prior density of z.
	// One goroutine at a time may call it.
	Constrain(values smc.Block, logPrior []float64, z smc.Block) error
	// States counts the hidden states, and Cells the observations of one step.
	States() int
	Cells(step int) int
	// NewSimulator returns one for up to that many paths at a time.
	NewSimulator(lanes int) (Simulator, error)
}

// A Simulator draws paths for one goroutine. A block of paths has the states, and then the simulator's memory.
type Simulator interface {
	// Memory counts the columns that a path carries beside its states.
	Memory() int
	// Start begins a path for each of the values, which must stay as they are until the next Start.
	Start(values, paths smc.Block, seed uint64)
	// Advance takes the paths to a step from the one before, and counts those that ran out of solver steps.
	// A lost path has a state that is not finite. Only a [LookAhead] may report deferred noise.
	Advance(ctx context.Context, step int, paths smc.Block) (capped int, deferred bool, err error)
	// Score adds the log density of one of the step's observations to each path's log weight.
	Score(step, cell int, states smc.Block, logWeights []float64)
}

// A LookAhead is a [Simulator] that defers the Gaussian noise at the end of a step. Some observations can
// then be scored with that noise integrated out, and the noise be drawn given them, as in a Kalman filter.
type LookAhead interface {
	// CanLookAhead reports whether an observation is one of those.
	CanLookAhead(step, cell int) bool
	// LookAhead is Score for such an observation. It also conditions the states and the deferred noise on it.
	LookAhead(step, cell int, states smc.Block, logWeights []float64)
	// Inherit gives resampled paths the deferred noise of their parents.
	Inherit(parents []int32)
	// AddNoise adds a draw of the deferred noise to the states.
	AddNoise(states smc.Block)
}

// Losses are the shares of a filter's paths that diverged and that ran out of solver steps, summed over the steps.
type Losses struct{ Diverged, Capped float64 }

// Extinct is a sampler's error when no random path passes a step.
type Extinct struct {
	Step int
	Losses
}

func (e *Extinct) Error() string { return fmt.Sprintf("no random path passed step %d", e.Step) }
