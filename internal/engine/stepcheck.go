package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

const (
	// StepCheckSample is how many draws are solved again.
	StepCheckSample = 64
	finerSteps      = 4
	finerTolerance  = 100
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
}

// CheckSteps solves a sample, given at t0, as the filter did and again more
// finely, and warns if the fit changes. guide is nil for an exact sampler.
func (p *Plan) CheckSteps(ctx context.Context, s Sample, guide *Guide) ([]smc.Warning, error) {
	if _, stepsItself := p.model.(smc.Stepper); stepsItself {
		return nil, nil
	}
	n, pieces := s.X.Len(), finerSteps
	w, err := p.NewWorker(n)
	finer := w
	controlled, isControlled := p.Integrator.(tightener)
	if isControlled && err == nil {
		// Where the data times and not the tolerance set the steps, only cutting them helps.
		finer, err = p.newWorker(n, controlled.Tightened(finerTolerance))
		pieces = 2
	}
	if err != nil {
		return nil, err
	}
	coarse, fine := w.newSolution(s, 1), finer.newSolution(s, pieces)
	shifts := make([]float64, n)
	for step := range p.Times {
		if err := errors.Join(coarse.advance(ctx, step), fine.advance(ctx, step), ctx.Err()); err != nil {
			return nil, err
		}
		for _, cell := range p.Cells(step) {
			before, after := coarse.of(cell.Column, locationColumn), fine.of(cell.Column, locationColumn)
			for i, scale := range coarse.of(cell.Column, scaleColumn) {
				if z := (after[i] - before[i]) / scale; isFinite(before[i]) {
					shifts[i] += z * z
				}
			}
		}
		if guide != nil {
			guide.pull(step, coarse.X, fine.X)
		}
	}
	for i, squares := range shifts {
		if shifts[i] = math.Sqrt(squares); math.IsNaN(squares) {
			shifts[i] = math.Inf(1)
		}
	}
	slices.Sort(shifts)
	usual, large := shifts[n/2], shifts[n-1-n/20]
	if usual <= usualShift && large <= largeShift {
		return nil, nil
	}
	change := fmt.Sprintf("changes the fit by %.2g noise sds in all for a typical draw, and by %.2g or more for one in twenty", usual, large)
	if isControlled {
		return []smc.Warning{{Code: "tolerance-too-loose", Message: fmt.Sprintf(
			"solving with a tolerance %d times smaller %s, so the posterior depends on solver error; lower integrator.rtol (and atol, if it is set)", finerTolerance, change)}}, nil
	}
	return []smc.Warning{{Code: "step-too-large", Message: fmt.Sprintf(
		"solving with %d times as many steps %s, so the posterior may be an artefact of the step size; raise integrator.substeps, or use the integrator auto", finerSteps, change)}}, nil
}

// A solution is one way of solving a sample.
type solution struct {
	Sample
	*observer
	worker *Worker
	memory smc.Block
	pieces int
}

func (w *Worker) newSolution(s Sample, pieces int) *solution {
	s.X = s.X.Clone()
	return &solution{s, w.plan.newObserver(s.X.Len()), w, smc.NewBlock(w.Memory(), s.X.Len()), pieces}
}

func (s *solution) advance(ctx context.Context, step int) error {
	s.worker.pieces = s.pieces
	_, err := s.worker.Advance(ctx, step, s.Theta, s.X, s.memory)
	s.look(s.plan.Times[step], s.Sample)
	return err
}

// pull restarts the coarse paths from the filter's state, and the fine ones from
// there plus the part of their difference that the filter would not correct.
func (g *Guide) pull(step int, coarse, fine smc.Block) {
	for j := range coarse {
		anchor := g.States[step*len(coarse)+j]
		for i := range coarse[j] {
			gap := (1 - g.Gain) * (fine[j][i] - coarse[j][i])
			if !isFinite(gap) {
				gap = 0
			}
			coarse[j][i], fine[j][i] = anchor, anchor+gap
		}
	}
}
