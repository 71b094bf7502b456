package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

const (
	// evidenceSweeps is how many times each group is solved for the evidence, and leastInner how
	// many of those serve one draw of the shared unknowns.
	evidenceSweeps, leastInner = 48, 8
	// Weights are tempered until this many draws carry them, before those are compared with the chains.
	leastESS = 50
	// mostDoubts bounds how often the chains are replaced.
	mostDoubts = 8
)

// weigh draws the shared unknowns from their mixture, and for each integrates every group out by
// importance sampling. The product of those unbiased estimates is unbiased, and gives the evidence.
//
// The weighted draws owe nothing to the chains' moves. Where the two disagree, the chains have only
// seemed to settle, and go on from those draws.
func (s *gibbs) weigh() error {
	inner, d := min(max(len(s.groups)/2, leastInner), evidenceSweeps), len(s.shared.z)
	sample, logWeights := make(smc.Block, d), []float64{}
	for range evidenceSweeps / inner {
		s.iteration++
		round := make([]float64, chains)
		if d > 0 {
			s.proposer.Draw(s.trial.z, s.proposals, s.stream(sampler.HarvestStream, len(s.groups)))
			s.proposer.LogDensity(round, s.trial.z, s.proposals)
		}
		s.constrain(s.trial)
		vec.Sub.Apply(round, s.trial.logPrior, round, nil)
		if err := s.eachGroup(func(w *worker, g *group) error { return s.integrate(w, g, s.trial, inner, false) }); err != nil {
			return err
		}
		for _, g := range s.groups {
			vec.Add.Apply(round, round, g.gain, nil)
		}
		for j := range sample {
			sample[j] = append(sample[j], s.trial.z[j]...)
		}
		logWeights = append(logWeights, round...)
	}
	vec.Sanitize(logWeights)
	weights := make([]float64, len(logWeights))
	logMean, ess := sampler.Weigh(weights, logWeights)
	s.draws.LogEvidence, s.draws.EvidenceError, s.phase = logMean, math.Sqrt(max(1/ess-1/float64(len(logWeights)), 0)), drawing
	for _, g := range s.groups {
		g.lost, g.capped = 0, 0
	}
	if s.branch > 0 && !(s.share() >= sampler.LeastModeShare) {
		return s.leaveBranch()
	}
	for range 100 {
		if ess < leastESS {
			floats.Scale(0.8, logWeights)
			_, ess = sampler.Weigh(weights, logWeights)
		}
	}
	if d == 0 || ess < leastESS {
		return nil
	}
	parents := s.parents(weights)
	vec.GatherColumns(s.trial.z, sample, parents)
	if driftBetween(s.trial.z, s.history) < 0.1+4*math.Sqrt(1/ess+1.0/chains) {
		return nil
	}
	if s.doubts++; s.doubts > mostDoubts {
		return nil
	}
	s.shared, s.trial, s.phase, s.drift = s.trial, s.shared, settling, 1
	s.constrain(s.shared)
	s.remember(1)
	s.fitShared()
	s.iteration++
	return s.eachGroup(func(w *worker, g *group) error { return s.integrate(w, g, s.shared, leastInner, true) })
}

// integrate sets gain to the log of the group's evidence, given shared unknowns. If asked to, it
// replaces each chain's own unknowns by one of the draws, according to their weights.
func (s *gibbs) integrate(w *worker, g *group, given *shared, draws int, replace bool) error {
	if vec.Fill(g.gain, 0); g.Cells == 0 && !replace {
		return nil
	}
	w.rng.Seed(s.Options.Seed, sampler.HarvestStream, uint64(s.iteration), uint64(g.index))
	s.condition(w, g, given)
	ratios, row, best := smc.NewBlock(draws, chains), make([]float64, draws), slices.Repeat([]float64{math.Inf(-1)}, chains)
	for k, ratio := range ratios {
		w.drawFresh(ratio, g, given)
		if err := s.evaluate(w, g, g.trial, given); err != nil {
			return err
		}
		for i := range ratio {
			ratio[i] = s.logTarget(g.trial, i) - ratio[i]
		}
		vec.Sanitize(ratio)
		for i := 0; replace && i < chains; i++ {
			// The largest log weight plus Gumbel noise is a draw by weight.
			if key := ratio[i] - math.Log(-math.Log(w.rng.Uniform())); key > best[i] || k == 0 {
				best[i] = key
				g.accept(i)
			}
		}
	}
	for i := range g.gain {
		for k, ratio := range ratios {
			row[k] = ratio[i]
		}
		g.gain[i], _ = sampler.Weigh(row, row)
	}
	return nil
}
