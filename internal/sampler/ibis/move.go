package ibis

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/smcctl/smcctl/internal/compiler/vec"
)

const (
	// refitEvery is the number of sweeps that one pair of mixtures serves at first.
	refitEvery = 4
	// hopedFall is what a leapfrog step takes off the log of the dependence, before any has been made.
	hopedFall = 0.06
	// closePace is that of a mixture which is near its target.
	closePace = 0.15
	// cheapLeap is the most work of a gradient that is worth taking for the sake of the tails alone.
	cheapLeap = 5
)

// A goal says when moves may end, by the particles' mean dependence on their parents: once that is
// below tight, after a few sweeps below loose, after a patient amount of work below weary, and in
// any case after the most work.
type goal struct {
	tight, loose, weary float64
	patient, most       float64
}

func (g goal) isMet(dependence, work float64) bool {
	return dependence <= g.tight || work >= refitEvery && dependence <= g.loose || work >= g.patient && dependence <= g.weary || work >= g.most
}

// scoutGoal is that of a cloud that has no gradient to follow.
func (s *ibis) scoutGoal() goal { return goal{tight: 0.3, loose: 0.4, most: float64(6 + s.d)} }

// needsGradient reports that moves from the mixture, at this pace, should be joined by Hamiltonian
// ones. Their pace flatters them, since it says nothing of tails that the cloud, and so the mixture,
// has not reached. So the exact stage does without only where the mixture is near the target, or
// where trajectories get nowhere or cost too much.
func (s *ibis) needsGradient(t *tempering, pace float64) bool {
	if !s.hasGradient || t.Reference == nil || s.d <= 2 {
		return false
	}
	if t.exact && s.leapCost < cheapLeap {
		return pace < min(closePace, 10*t.fall/s.leapCost)
	}
	return pace < t.fall/s.leapCost
}

// An outcome tells how the moves after one resampling went.
type outcome struct {
	sweeps int
	// acceptance, capped and diverged are shares of the proposals.
	acceptance, capped, diverged, dependence float64
}

// move makes Metropolis sweeps that leave the tempered density as it is. A particle's dependence
// on its parent is the product of the correlations of its accepted moves.
func (s *ibis) move(t *tempering, g goal) (o outcome, err error) {
	n, dependence := float64(t.Size()), slices.Repeat([]float64{1}, t.Size())
	var trajectories *hamiltonian
	// fall returns how far the log of the dependence has fallen since it was last called.
	fall := func() float64 {
		before := o.dependence
		o.dependence = vec.Sum(dependence) / n
		return math.Log(before / o.dependence)
	}
	o.dependence = 1
	for work, fitted, pace := 0.0, math.Inf(-1), 0.0; !g.isMet(o.dependence, work); o.sweeps, work = o.sweeps+1, work+1 {
		if work-fitted >= min(max(work/2, refitEvery), 8*refitEvery) {
			if fitted, err = work, s.fitProposals(t); err != nil {
				return o, err
			}
		}
		if err := s.sweep(t, &o, dependence); err != nil {
			return o, err
		}
		pace += (fall() - pace) / min(float64(o.sweeps+1), 2)
		if o.sweeps > 0 && s.needsGradient(t, pace) && !g.isMet(o.dependence, work+1) {
			if trajectories == nil {
				trajectories = s.newHamiltonian(t)
			}
			leaps, err := trajectories.sweep(o.sweeps, dependence)
			if err != nil {
				return o, err
			}
			work, t.fall, t.Independent = work+s.leapCost*float64(leaps+1), (t.fall+fall()/float64(leaps+1))/2, max(t.Independent, 0.5) // for the sake of other modes, and of the bridge
		}
		if s.spreads != nil {
			if err := s.rescale(t, o.sweeps); err != nil {
				return o, err
			}
		}
		s.Progress(0)
	}
	proposals := n * float64(o.sweeps)
	o.acceptance, o.capped, o.diverged = o.acceptance/proposals, o.capped/proposals, o.diverged/proposals
	t.Stage++
	return o, nil
}

func (s *ibis) fitProposals(t *tempering) error {
	return s.tasks(2, func(w *worker, fold int) error {
		w.FitProposals(&t.Path, fold)
		return nil
	})
}

// sweep makes one proposal from the mixture for each particle, and adds to the counts of an outcome.
func (s *ibis) sweep(t *tempering, o *outcome, dependence []float64) error {
	var lost, capped atomic.Int64
	sweep := t.NewSweep(o.sweeps, dependence)
	err := s.batches(t.Size(), func(w *worker, lo, hi int) error {
		trial := w.Propose(sweep, lo, hi)
		if err := s.evaluate(w, t, trial); err != nil {
			return err
		}
		if w.Decide(sweep, trial, lo); t.exact {
			lost.Add(int64(w.lost - w.capped))
			capped.Add(int64(w.capped))
		}
		return nil
	})
	o.acceptance, o.capped, o.diverged = o.acceptance+sweep.End(), o.capped+float64(capped.Load()), o.diverged+float64(max(lost.Load(), 0))
	return err
}
