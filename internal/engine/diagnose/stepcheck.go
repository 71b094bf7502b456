package diagnose

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/smc"
)

const (
	// StepCheckSample is how many draws are solved again.
	StepCheckSample = 64
	finerSteps      = 4
	finerTolerance  = 100
	quickTolerance  = 0.1
	costlyStates    = 20
	// The fit counts as changed if it moves by usualShift for half the draws, or
	// by largeShift for one in twenty. A shift is the root of Σ (Δ centre/noise sd)²
	// over all cells, which bounds how many posterior sds a parameter can move.
	usualShift, largeShift = 0.5, 2
)

// A Guide keeps the check of a relaxed filter near the path that the filter
// took, which the ODE alone need not follow.
type Guide struct {
	// States has the filter's state at each data time, one after another.
	States []float64
	// Gain is the share of an error that the filter corrects at each data time.
	Gain float64
	// Relaxation is the largest variance that it adds to a state that is observed directly.
	Relaxation float64
}

// A StepCheck solves draws as the filter did and again more finely, for one goroutine.
type StepCheck struct {
	plan         *engine.Plan
	coarse, fine *path.Worker
	parts        int
	// shifts has each draw's sum of squares so far.
	shifts []float64
}

// IsCostly reports a model that is worth a quick check first.
func IsCostly(p *engine.Plan) bool {
	return len(p.States) > costlyStates && p.Model.Integrator.Describe().Tolerance > 0
}

// NewStepCheck returns a check of n draws, or nil if the model steps itself. A quick one solves
// again with a looser tolerance: if even that changes nothing, a tighter one will not.
func NewStepCheck(p *engine.Plan, w *path.Worker, n int, quick bool) (c *StepCheck, err error) {
	if p.StepsItself() {
		return nil, nil
	}
	c = &StepCheck{p, w, w, finerSteps, make([]float64, n)}
	controlled, ok := p.Model.Integrator.(smc.ControlledIntegrator)
	if !ok {
		return c, nil
	}
	factor := float64(finerTolerance)
	if quick {
		factor = quickTolerance
	}
	if c.fine, err = p.Paths.NewWorker(w.Group, n, controlled.Tightened(factor)); err != nil {
		return nil, err
	}
	// Where the data times and not the tolerance set the steps, only cutting them helps.
	c.parts, c.fine.OnePath = 2, w.OnePath
	return c, nil
}

// Add solves a group's sample, given at t0. guide is nil for an exact sampler.
func (c *StepCheck) Add(ctx context.Context, g *group.Group, s observe.Sample, guide *Guide) error {
	if c == nil {
		return nil
	}
	c.coarse.Group, c.fine.Group = g, g
	coarse, fine := c.newSolution(c.coarse, s, 1), c.newSolution(c.fine, s, c.parts)
	for step := range g.Times {
		if err := errors.Join(coarse.advance(ctx, step), fine.advance(ctx, step), ctx.Err()); err != nil {
			return err
		}
		for _, cell := range g.CellsAt(step) {
			before, after := coarse.Locations(cell.Column), fine.Locations(cell.Column)
			for i, scale := range coarse.Scales(cell.Column) {
				if z := (after[i] - before[i]) / scale; vec.IsFinite(before[i]) {
					c.shifts[i] += z * z
				}
			}
		}
		if guide != nil {
			guide.pull(step, coarse.X, fine.X)
		}
	}
	return nil
}

// Merge takes in another's groups.
func (c *StepCheck) Merge(other *StepCheck) { vec.Add.Apply(c.shifts, c.shifts, other.shifts, nil) }

// Fresh returns the check with no group yet.
func (c *StepCheck) Fresh() *StepCheck {
	if c == nil {
		return nil
	}
	return &StepCheck{c.plan, c.coarse, c.fine, c.parts, make([]float64, len(c.shifts))}
}

// Warnings says whether the finer solutions have changed the fit.
func (c *StepCheck) Warnings() []smc.Warning {
	if c == nil {
		return nil
	}
	n, shifts := len(c.shifts), slices.Clone(c.shifts)
	for i, squares := range shifts {
		shifts[i] = math.Sqrt(squares)
		if math.IsNaN(squares) {
			shifts[i] = math.Inf(1)
		}
	}
	slices.Sort(shifts)
	usual, large := shifts[n/2], shifts[n-1-n/20]
	if usual <= usualShift && large <= largeShift {
		return nil
	}
	change := fmt.Sprintf("changes the fit by %.2g noise sds in all for a typical draw, and by %.2g or more for one in twenty", usual, large)
	if c.fine != c.coarse {
		return warningf("tolerance-too-loose",
			"solving with a tolerance %d times smaller %s, so the posterior depends on solver error; lower integrator.rtol (and atol, if it is set)", finerTolerance, change)
	}
	return warningf("step-too-large",
		"solving with %d times as many steps %s, so the posterior may be an artefact of the step size; raise integrator.substeps, or use the integrator auto", finerSteps, change)
}

// A solution is one way of solving a sample.
type solution struct {
	observe.Sample
	*observe.Observer
	worker *path.Worker
	memory smc.Block
	parts  int
}

func (c *StepCheck) newSolution(w *path.Worker, s observe.Sample, parts int) *solution {
	s.X = s.X.Clone()
	return &solution{s, c.plan.Likelihood.NewObserver(s.X.Len()), w, smc.NewBlock(w.Memory(), s.X.Len()), parts}
}

func (s *solution) advance(ctx context.Context, step int) error {
	w := s.worker
	w.Parts = s.parts
	_, err := w.Advance(ctx, step, path.Paths{Theta: s.Theta, X: s.X, Memory: s.memory})
	w.Parts = 1
	s.Look(w.Group.Inputs, w.Group.Times[step], -1, s.Sample)
	return err
}

// pull restarts the coarse paths from the filter's state, and the fine ones from
// there plus the part of their difference that the filter would not correct.
func (g *Guide) pull(step int, coarse, fine smc.Block) {
	for j := range coarse {
		anchor := g.States[step*len(coarse)+j]
		for i := range coarse[j] {
			gap := (1 - g.Gain) * (fine[j][i] - coarse[j][i])
			if !vec.IsFinite(gap) {
				gap = 0
			}
			coarse[j][i], fine[j][i] = anchor, anchor+gap
		}
	}
}
