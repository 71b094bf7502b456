package gibbs

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

// draw moves the chains, each of which is independent of the rest, and adds a copy of them to the draws.
func (s *gibbs) draw() error {
	d, before := &s.draws, s.monitored()
	for range s.thinning {
		if err := s.iterate(); err != nil {
			return err
		}
	}
	// A drift too slow for one window shows against the first draws.
	if s.drawn > 0 && s.Shared() > 0 {
		if drift := driftBetween(d.Z[:s.Shared()].Window(nil, 0, chains), s.shared.z); drift > s.tuning.ClearDrift {
			s.drift = drift
			if s.windows < s.tuning.MostWindows {
				s.discardDraws()
				return nil
			}
		}
	}
	n := min(chains, len(d.Island)-s.drawn)
	for k, column := range s.allZ() {
		copy(d.Z[k][s.drawn:], column[:n])
	}
	new(sampler.Islands).Found(d.Island[s.drawn:][:n])
	s.drawn += n

	rounds := float64(sampler.CeilDiv(len(d.Island), chains))
	s.correlation += largestCorrelation(before, s.monitored()) / rounds
	// An iteration solves every group twice.
	solutions := rounds * float64(2*s.thinning*chains*len(s.groups))
	for _, g := range s.groups {
		s.diverged += float64(g.lost-g.capped) / solutions
		s.capped += float64(g.capped) / solutions
		g.lost, g.capped = 0, 0
	}
	s.Progress(burntInProgress + (drawnProgress-burntInProgress)*float64(s.drawn)/float64(len(d.Island)))
	if s.drawn < len(d.Island) {
		return nil
	}
	if err := s.probeTowardsZero(); err != nil {
		return err
	}
	return s.mergeMode()
}

// discardDraws goes back to burn-in.
func (s *gibbs) discardDraws() {
	s.phase = burningIn
	s.drawn = 0
	s.correlation, s.diverged, s.capped = 0, 0, 0
}

// probeTowardsZero tries the shared unknowns with some of them orders of magnitude smaller, where a prior that
// is far too wide may hide a mode that no chain came near. It only sets probeGain.
func (s *gibbs) probeTowardsZero() error {
	t, rng := &s.tuning, s.stream(sampler.CheckStream, 0)
	for j, column := range s.trial.z {
		copy(column, s.shared.z[j])
		for i, z := range column {
			if rng.Uniform()*float64(s.Shared()) < t.ProbedUnknowns {
				column[i] = density.Shrunk(s.target, j, z, math.Pow(10, -t.ProbeDecades*rng.Uniform()))
			}
		}
	}
	logRatios, err := s.transport()
	s.probeGain = max(vec.Largest(logRatios), 0)
	return err
}

// finish makes the draws those of all modes, and adds the record of the steps and the best fit. A pooled
// hierarchy has no best fit, since its likelihood does not read the population's parameters.
func (s *gibbs) finish() error {
	s.phase = finished
	s.draws = s.merged
	s.drawn = len(s.draws.Island)
	s.addMinorEvidence()
	d := &s.draws
	d.Steps = append(d.Steps, sampler.BlankSteps(s.Times, chains)...)
	d.Steps[len(d.Steps)-1].LogLikelihood = d.LogEvidence
	if s.target.IsPooled() || len(d.Z) > s.tuning.MostFitUnknowns {
		return nil
	}
	evaluator, err := s.target.NewEvaluator(s.Lanes, 0)
	if err != nil {
		return err
	}
	scales := sampler.PriorScales(s.target, s.stream(sampler.StartStream, 3))
	d.Best, err = s.Polish(s.ctx, evaluator, sampler.Thin(d.Z, s.tuning.BestFitStarts), d.Z, scales)
	return err
}
