package gibbs

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

// draw keeps a copy of the chains, each of which is independent of the rest.
func (s *gibbs) draw() error {
	d, before := &s.draws, s.watched()
	if err := s.iterate(s.spacing); err != nil {
		return err
	}
	// A drift too slow for one window shows against the first draws.
	if shared := len(s.shared.z); s.drawn > 0 && shared > 0 {
		if drift := driftBetween(d.Z[:shared].Window(nil, 0, chains), s.shared.z); drift > 2*mostDrift {
			if s.drift = drift; s.windows < mostWindows {
				s.phase, s.drawn, s.dependence, s.lost, s.capped = settling, 0, 0, 0, 0
				return nil
			}
		}
	}
	n, rounds := min(chains, len(d.Island)-s.drawn), float64(sampler.CeilDiv(len(d.Island), chains))
	for k, column := range s.everything() {
		copy(d.Z[k][s.drawn:], column[:n])
	}
	new(sampler.Islands).Found(d.Island[s.drawn:][:n])
	s.drawn, s.dependence = s.drawn+n, s.dependence+largestCorrelation(before, s.watched())/rounds
	for _, g := range s.groups {
		solutions := rounds * float64(2*s.spacing*chains*len(s.groups))
		s.lost, s.capped, g.lost, g.capped = s.lost+float64(g.lost-g.capped)/solutions, s.capped+float64(g.capped)/solutions, 0, 0
	}
	if s.Progress(0.55 + 0.35*float64(s.drawn)/float64(len(d.Island))); s.drawn < len(d.Island) {
		return nil
	}
	if err := s.leap(); err != nil {
		return err
	}
	return s.keepBranch()
}

// finish adds the record of the steps and, but in a hierarchy, the best fit.
func (s *gibbs) finish() error {
	d := &s.draws
	d.Steps = append(d.Steps, sampler.BlankSteps(s.Times, chains)...)
	if d.Steps[len(d.Steps)-1].LogLikelihood, s.drawn = d.LogEvidence, len(d.Island); s.target.IsPooled() || len(d.Z) > manyUnknowns {
		return nil
	}
	evaluator, err := s.target.NewEvaluator(s.Lanes, 0)
	if err == nil {
		d.Best, err = s.Polish(s.ctx, evaluator, sampler.Thin(d.Z, 8), d.Z, sampler.PriorScales(s.target, s.stream(sampler.StartStream, 3)))
	}
	return err
}

// leap tries the shared unknowns with some of them up to 10¹² times smaller, where a prior that
// is far too wide may hide a mode that no chain came near.
func (s *gibbs) leap() error {
	rng := s.stream(sampler.CheckStream, 0)
	for j, column := range s.trial.z {
		for i, z := range s.shared.z[j] {
			if column[i] = z; rng.Uniform()*float64(len(s.trial.z)) < 1.5 {
				column[i] = density.Shrunk(s.target, j, z, math.Pow(10, -12*rng.Uniform()))
			}
		}
	}
	gains, err := s.carry()
	s.excess = max(vec.Largest(gains), 0)
	return err
}
