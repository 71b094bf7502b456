package tempered

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
)

// Moves tell how those after one resampling went.
type Moves struct {
	// Sweeps counts those of the mixture kernel. Acceptance, Capped and Diverged are shares of its proposals.
	Sweeps                       int
	Acceptance, Capped, Diverged float64
	// Dependence is the particles' mean dependence on their parents, from 1 for copies down to 0.
	Dependence float64
}

// Move makes sweeps that leave the tempered density invariant, until a goal is met. The cloud is equally weighted.
func (p *Path) Move(goal Goal) (Moves, error) {
	s, n := p.sampler, float64(p.Size())
	if s.GradientCost > 0 && goal.GradientFactor > 0 {
		goal.MostWork *= goal.GradientFactor
	}
	m := &mover{Path: p, kernels: p.target(), dependence: slices.Repeat([]float64{1}, p.Size()), Moves: Moves{Dependence: 1}, fittedAt: math.Inf(-1)}
	p.hamiltonian.Reset()
	for ; !goal.isMet(m.Dependence, m.work); m.Sweeps++ {
		if err := m.sweep(goal); err != nil {
			return Moves{}, err
		}
		s.Progress(0)
	}
	p.stage++
	proposals := n * float64(max(m.Sweeps, 1))
	m.Acceptance /= proposals
	m.Capped /= proposals
	m.Diverged /= proposals
	return m.Moves, nil
}

func (g Goal) isMet(dependence, work float64) bool {
	return work >= g.MostWork || slices.ContainsFunc(g.Limits, func(l Limit) bool { return work >= l.AfterWork && dependence <= l.Dependence })
}

// A mover is the state of one call of Move. Its shares are still counts.
type mover struct {
	*Path
	Moves
	kernels    kernel.Target
	dependence []float64
	// work is that done so far, and fittedAt that done when the proposals were last fitted.
	work, fittedAt float64
	// mixtureDecay is a moving average of how much a sweep of the mixture lowers the log of the dependence.
	mixtureDecay float64
}

// sweep applies each kernel that suits the density once.
func (m *mover) sweep(goal Goal) error {
	s := m.sampler
	key := kernel.Key{Seed: s.Options.Seed, Path: m.key, Stage: m.stage, Sweep: m.Sweeps}
	if err := m.sweepMixture(key); err != nil {
		return err
	}
	if m.Sweeps > 0 && m.needsGradient() && !goal.isMet(m.Dependence, m.work+1) {
		if err := m.sweepHamiltonian(key); err != nil {
			return err
		}
	}
	m.work++
	if s.Tuning.Rescale && len(s.Spreads) > 0 {
		return s.Kernels.Rescale(m.kernels, m.Cloud, key)
	}
	return nil
}

func (m *mover) sweepMixture(key kernel.Key) error {
	t := m.sampler.Tuning
	if m.work-m.fittedAt >= min(max(m.work/2, t.RefitFirst), t.RefitMost) {
		m.fittedAt = m.work
		if err := m.mixture.Fit(m.Cloud); err != nil {
			return err
		}
	}
	m.diverged.Store(0)
	m.capped.Store(0)
	accepted, err := m.mixture.Sweep(m.kernels, m.Cloud, key, m.dependence, m.bridge.next(m.Size(), t.BridgeSweeps))
	m.Acceptance += accepted
	m.Capped += float64(m.capped.Load())
	m.Diverged += float64(max(m.diverged.Load(), 0))
	m.mixtureDecay += (m.decay() - m.mixtureDecay) / min(float64(m.Sweeps+1), 2)
	return err
}

func (m *mover) sweepHamiltonian(key kernel.Key) error {
	steps, err := m.hamiltonian.Sweep(m.kernels, m.Cloud, key, m.dependence)
	gradients := float64(steps + 1)
	m.work += m.sampler.GradientCost * gradients
	m.leapfrogDecay = (m.leapfrogDecay + m.decay()/gradients) / 2
	m.mixture.Independent = max(m.mixture.Independent, m.sampler.Tuning.LeastIndependent)
	return err
}

// decay brings Dependence up to date, and returns how far its log has fallen.
func (m *mover) decay() float64 {
	before := m.Dependence
	m.Dependence = vec.Sum(m.dependence) / float64(m.Size())
	return math.Log(before / m.Dependence)
}

// needsGradient reports whether Hamiltonian moves would be worth their cost.
func (m *mover) needsGradient() bool {
	t, cost := m.sampler.Tuning, m.sampler.GradientCost
	switch {
	case cost == 0 || m.reference == nil || len(m.Z) <= t.HamiltonianAbove:
		return false
	case m.accuracy == Exact && cost < t.CheapGradient:
		return m.mixtureDecay < min(t.CloseDecay, t.TailPremium*m.leapfrogDecay/cost)
	}
	return m.mixtureDecay < m.leapfrogDecay/cost
}
