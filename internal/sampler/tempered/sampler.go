package tempered

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// A Sampler is what all the paths of one run share: the density, its evaluators and the kernels' workspace.
type Sampler struct {
	*sampler.Frame
	Context context.Context
	Density density.Density
	// Noisy is the density, if its likelihood is only estimated.
	Noisy   density.Noisy
	Tuning  *Tuning
	Kernels *kernel.Workspace
	// Strict is set once the loose tolerance has proved too loose. All evaluators are then exact.
	Strict bool
	// GradientCost is as in [density.Differentiable], and Spreads and dependents as in [density.Rescaler].
	GradientCost        float64
	Spreads, dependents []int

	workers []worker
}

// A worker is what one goroutine needs to evaluate a batch. Its parts are made when they are first needed.
type worker struct {
	evaluators map[Accuracy]density.Evaluator
	values     *density.Values
	unwarper   *warp.Unwarper
	unwarped   smc.Block
}

// An Accuracy chooses an evaluator.
type Accuracy bool

// The density is evaluated as it was stated, or at [Tuning.LooseTolerance].
const Exact, Loose Accuracy = true, false

// NewSampler returns one for a density with at least one unknown.
func NewSampler(ctx context.Context, frame *sampler.Frame, target density.Density, tuning *Tuning) (*Sampler, error) {
	s := &Sampler{
		Frame: frame, Context: ctx, Density: target, Tuning: tuning,
		Kernels: kernel.NewWorkspace(frame.Pool, len(frame.Unknowns), &tuning.Kernel), workers: make([]worker, frame.Pool.Workers()),
	}
	s.Noisy, _ = target.(density.Noisy)
	for i := range s.workers {
		s.workers[i] = worker{evaluators: map[Accuracy]density.Evaluator{}, values: new(density.Values)}
	}
	e, err := s.Evaluator(0, Loose)
	if err != nil {
		return nil, err
	}
	s.GradientCost = density.GradientCost(e)
	if rescaler, ok := e.(density.Rescaler); ok {
		s.Spreads, s.dependents = rescaler.Spreads()
	}
	return s, nil
}

// Evaluator returns that of one goroutine.
func (s *Sampler) Evaluator(worker int, accuracy Accuracy) (density.Evaluator, error) {
	tolerance := s.Tuning.LooseTolerance
	if accuracy == Exact || s.Strict {
		accuracy, tolerance = Exact, 0
	}
	made := s.workers[worker].evaluators
	if made[accuracy] == nil {
		e, err := s.Density.NewEvaluator(s.Lanes, tolerance)
		if err != nil {
			return nil, err
		}
		made[accuracy] = e
	}
	return made[accuracy], nil
}

// Batches shares n particles among the goroutines. A noisy density takes them all at once, and shares them itself.
func (s *Sampler) Batches(n int, work func(worker, lo, hi int) error) error {
	if s.Noisy != nil {
		return work(0, 0, n)
	}
	return s.Frame.Batches(n, work)
}

// Carried counts the columns that a particle has beside its unknowns.
func (s *Sampler) Carried() int {
	if s.Noisy == nil {
		return 0
	}
	return s.Noisy.Carried()
}

// WarpKinds says how each unknown may be warped. Rescaling needs its own left alone.
func (s *Sampler) WarpKinds() []warp.Kind {
	kinds := make([]warp.Kind, len(s.Unknowns))
	for j, unknown := range s.Unknowns {
		if len(kinds) > s.Tuning.WarpAbove && !s.isRescaled(j) {
			kinds[j] = warp.KindOf(unknown.Transform)
		}
	}
	return kinds
}

func (s *Sampler) isRescaled(unknown int) bool {
	return len(s.Spreads) > 0 && (slices.Contains(s.Spreads, unknown) || slices.Contains(s.dependents, unknown))
}

// room returns that for the values of n points.
func (w *worker) room(n int) *density.Values {
	if len(w.values.Prior) < n {
		w.values = density.NewValues(n)
	}
	return w.values.First(n)
}

// unwarp returns the density's z of warped points, and adds the log Jacobian to a log density. The
// result lasts until the next call.
func (w *worker) unwarp(by warp.Warp, points smc.Block, logDensity []float64) smc.Block {
	if by.IsNone() {
		return points
	}
	if w.unwarper == nil {
		w.unwarper = warp.NewUnwarper()
	}
	if w.unwarped.Len() < points.Len() {
		w.unwarped = smc.NewBlock(len(points), points.Len())
	}
	z := w.unwarped.Window(nil, 0, points.Len())
	w.unwarper.Back(by, z, points, logDensity)
	return z
}
