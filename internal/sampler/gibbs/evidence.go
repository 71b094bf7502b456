package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// estimateEvidence does so by importance sampling. The weighted draws owe nothing to the chains' moves. Where
// the two disagree, the chains have only seemed to converge, and restart from those draws.
func (s *gibbs) estimateEvidence() error {
	t := &s.tuning
	sample, logWeights, err := s.importanceSample()
	if err != nil {
		return err
	}
	weights := make([]float64, len(logWeights))
	logMean, ess := sampler.Weigh(weights, logWeights)
	s.draws.LogEvidence = logMean
	s.draws.EvidenceError = math.Sqrt(max(1/ess-1/float64(len(logWeights)), 0))
	s.phase = drawing
	for _, g := range s.groups {
		g.lost, g.capped = 0, 0
	}
	if s.mode > 0 && !(s.modeShare() >= sampler.LeastModeShare) {
		return s.skipMode()
	}

	for round := 0; round < t.MostFlattenings && ess < t.LeastESS; round++ {
		floats.Scale(t.Flattening, logWeights)
		_, ess = sampler.Weigh(weights, logWeights)
	}
	if s.Shared() == 0 || ess < t.LeastESS {
		return nil
	}
	s.resample(s.trial.z, sample, weights)
	if driftBetween(s.trial.z, s.history) < t.Agreement+t.AgreementErrors*math.Sqrt(1/ess+1.0/chains) {
		return nil
	}
	s.disagreements++
	if s.disagreements > float64(t.MostRestarts) {
		return nil
	}
	return s.restartFromTrial()
}

// importanceSample draws the shared z from their proposals, and for each draw integrates every group out by
// importance sampling too. The product of those unbiased estimates is unbiased, and so is the mean weight.
func (s *gibbs) importanceSample() (sample smc.Block, logWeights []float64, err error) {
	t := &s.tuning
	inner := min(max(len(s.groups)/t.GroupsPerInner, t.LeastInner), t.EvidenceSweeps)
	sample = make(smc.Block, s.Shared())
	for range t.EvidenceSweeps / inner {
		s.iteration++
		round := make([]float64, chains)
		if s.Shared() > 0 {
			s.proposer.Draw(s.trial.z, s.proposals, s.stream(sampler.HarvestStream, len(s.groups)))
			s.proposer.LogDensity(round, s.trial.z, s.proposals)
		}
		s.constrain(s.trial)
		vec.Sub.Apply(round, s.trial.logPrior, round, nil)
		if err := s.eachGroup(func(w *worker, g *group) error { return s.integrateOut(w, g, inner) }); err != nil {
			return nil, nil, err
		}
		s.addLogRatios(round)
		for j := range sample {
			sample[j] = append(sample[j], s.trial.z[j]...)
		}
		logWeights = append(logWeights, round...)
	}
	vec.Sanitize(logWeights)
	return sample, logWeights, nil
}

// integrateOut sets logRatio to the log of a group's evidence, given the trial's shared unknowns, from that many draws.
func (s *gibbs) integrateOut(w *worker, g *group, draws int) error {
	if g.Cells == 0 {
		clear(g.logRatio)
		return nil
	}
	s.seed(w, sampler.HarvestStream, g)
	s.condition(w, g, s.trial)
	logWeights := smc.NewBlock(draws, chains)
	for _, column := range logWeights {
		if err := s.drawWeighted(column, w, g); err != nil {
			return err
		}
	}
	ofChain := make([]float64, draws)
	for i := range chains {
		for k, column := range logWeights {
			ofChain[k] = column[i]
		}
		g.logRatio[i], _ = sampler.Weigh(ofChain, ofChain)
	}
	return nil
}

// drawWeighted draws a group's trial, and writes the log of its importance weight.
func (s *gibbs) drawWeighted(logWeights []float64, w *worker, g *group) error {
	w.drawIndependent(logWeights, g)
	err := s.evaluate(w, g, g.trial, w.given)
	for i := range logWeights {
		logWeights[i] = s.logTarget(g.trial, i) - logWeights[i]
	}
	vec.Sanitize(logWeights)
	return err
}

// restartFromTrial gives the chains the trial's shared z, and draws each group given those, by importance resampling.
func (s *gibbs) restartFromTrial() error {
	s.shared, s.trial = s.trial, s.shared
	s.constrain(s.shared)
	s.record(1)
	s.fitSharedProposals()
	s.resumeBurnIn()
	s.iteration++
	return s.eachGroup(func(w *worker, g *group) error {
		s.seed(w, sampler.HarvestStream, g)
		s.condition(w, g, s.shared)
		logWeights, best := make([]float64, chains), slices.Repeat([]float64{math.Inf(-1)}, chains)
		for k := range s.tuning.LeastInner {
			if err := s.drawWeighted(logWeights, w, g); err != nil {
				return err
			}
			clear(w.accepted)
			for i, logWeight := range logWeights {
				// The largest log weight plus Gumbel noise is a draw by weight.
				if key := logWeight - math.Log(-math.Log(w.rng.Uniform())); key > best[i] || k == 0 {
					best[i] = key
					w.accepted[i] = 1
				}
			}
			replace(g.columns, g.trial.columns, w.accepted)
		}
		return nil
	})
}
