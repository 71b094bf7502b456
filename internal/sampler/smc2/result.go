package smc2

import (
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

const (
	// The two estimates of the evidence may differ by mostEvidenceGap beyond their errors, and moves leave mostDependence.
	mostEvidenceGap, mostDependence = 1, 0.75
)

func (s *smc2) outcome(snapshot *smc.Snapshot) (Outcome, error) {
	d, n := s.draws, len(s.draws.Island)
	d.Z = smc.NewBlock(s.d, n)
	spare := make([]float64, n)
	err := s.process.Constrain(d.Z, spare, s.unwarp(s.draws.Z[:s.d], spare))
	return Outcome{
		Outcome: sampler.Outcome{Draws: &d, Warnings: s.warnings(), Snapshot: snapshot}, Last: s.draws.Z[s.d:][:s.process.States()],
		StateParticles: s.bank.Size, LikelihoodVariance: s.variance, Noisiness: s.checkNoisiness(), Losses: density.Losses{Diverged: s.diverged, Capped: s.capped},
	}, err
}

func (s *smc2) warnings() []smc.Warning {
	var warnings []smc.Warning
	switch {
	case s.isWild():
	case s.gap > mostEvidenceGap:
		warnings = append(warnings, sampler.Warningf("missed-mode", "two estimates of the log evidence differ by %.1f beyond their errors, so the sampler found a mode late or lost one; use more particles, and compare seeds", s.gap))
	case s.restarts > mostRestarts || s.dependence > mostDependence:
		warnings = append(warnings, sampler.Warningf("moves-stalled", "the moves left the draws dependent on each other, or still drifting, so the posterior may be too narrow; use more particles or state_particles, and compare seeds"))
	}
	return warnings
}
