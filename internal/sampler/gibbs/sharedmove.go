package gibbs

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
)

// moveShared makes one Metropolis-Hastings step of the shared unknowns in every chain. The groups move with them.
func (s *gibbs) moveShared() error {
	if s.Shared() == 0 {
		return nil
	}
	rng, m := s.stream(sampler.StepStream, 0), newStep()
	s.proposer.Propose(s.trial.z, s.shared.z, s.proposals, s.style, m.before, m.after, m.correlation, rng)
	logRatios, err := s.transport()
	if err != nil {
		return err
	}
	for i := range m.logUniform {
		m.logUniform[i] = math.Log(rng.Uniform())
	}
	tally := m.decide(func(i int) (held, trial float64) { return 0, logRatios[i] })
	replace(s.shared.columns, s.trial.columns, m.accepted)
	for _, g := range s.groups {
		replace(g.columns, g.trial.columns, m.accepted)
	}
	if s.phase < drawing {
		s.space.Adapt(&s.style, tally)
	}
	return nil
}

// transport completes a trial of which the shared z are set. Each group keeps its u, or its v if it has several modes.
// It returns the log ratio of the trial's density to the chains', with the Jacobian of that map.
func (s *gibbs) transport() (logRatios []float64, err error) {
	s.constrain(s.trial)
	err = s.eachGroup(func(w *worker, g *group) error {
		s.condition(w, g, s.shared)
		if g.proposals == nil {
			w.whiten(w.u, g.z)
			copy(g.logRatio, w.logJacobian)
			s.condition(w, g, s.trial)
			w.unwhiten(g.trial.z, w.u, w.zeros)
		} else {
			v := w.toEffects(g.z)
			w.fromEffects(g.trial.z, v) // for its Jacobian
			copy(g.logRatio, w.logJacobian)
			s.condition(w, g, s.trial)
			w.fromEffects(g.trial.z, v)
		}
		err := s.evaluate(w, g, g.trial, s.trial)
		for i := range g.logRatio {
			g.logRatio[i] += s.logTarget(g.trial, i) - s.logTarget(g.own, i) - w.logJacobian[i]
		}
		return err
	})
	logRatios = make([]float64, chains)
	vec.Sub.Apply(logRatios, s.trial.logPrior, s.shared.logPrior, nil)
	s.addLogRatios(logRatios)
	return logRatios, err
}
