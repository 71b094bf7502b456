package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// start draws from the priors. While most chains are impossible, it moves their groups under the prior.
func (s *gibbs) start() error {
	s.target.DrawPrior(s.allZ(), s.stream(sampler.StartStream, 2))
	s.constrain(s.shared)
	s.exponent = tiny
	if err := s.evaluateChains(); err != nil {
		return err
	}
	for ; s.iteration < s.tuning.StartAttempts && s.possibleChains() < s.tuning.LeastPossible; s.iteration++ {
		if err := s.eachGroup(s.moveGroup); err != nil {
			return err
		}
	}
	if s.possibleChains() < s.Shared()+s.tuning.SpareChains {
		return &density.Impossible{Points: s.allZ()}
	}
	s.phase = annealing
	return nil
}

// anneal makes one stage. Its weights only help the chains on their way, and need not be exact.
func (s *gibbs) anneal() error {
	if err := s.raiseExponent(); err != nil {
		return err
	}
	if s.stages == 0 {
		s.record(1)
		s.fitSharedProposals()
	}
	if s.stages%s.tuning.RefitStages == 0 {
		if err := s.fitSites(); err != nil {
			return err
		}
	}
	s.stages++
	for range s.tuning.StageIterations {
		if err := s.iterateWithMeanShift(); err != nil {
			return err
		}
	}
	s.Progress(annealedProgress * max(1+math.Log10(s.exponent)/annealedDecades, 0))
	if s.exponent < 1 {
		return nil
	}
	// The exact solver takes over.
	s.phase = burningIn
	return s.evaluateChains()
}

// raiseExponent also resamples the chains.
func (s *gibbs) raiseExponent() error {
	t, logLikelihoods, weights := &s.tuning, s.logLikelihoods(), make([]float64, chains)
	rise, err := t.Tempering.ChooseRise(weights, logLikelihoods, s.exponent, t.Tempering.ESS*float64(s.possibleChains())/chains)
	if err != nil {
		return &density.Impossible{Points: s.allZ()}
	}
	least := min(t.LeastGrowth*s.exponent, s.exponent+t.LeastRise)
	s.exponent = min(max(s.exponent+rise, least), 1)

	sampler.Weigh(weights, floats.ScaleTo(weights, rise, logLikelihoods))
	columns := slices.Clone(s.shared.columns)
	for _, g := range s.groups {
		columns = append(columns, g.columns...)
	}
	s.resample(columns, columns.Clone(), weights)
	return nil
}

// resample draws a point for each chain, from any number of weighted ones.
func (s *gibbs) resample(drawn, points smc.Block, weights []float64) {
	parents := make([]int32, chains)
	sampler.Resample(parents, weights, s.stream(sampler.ResampleStream, 0))
	vec.GatherColumns(drawn, points, parents)
}
