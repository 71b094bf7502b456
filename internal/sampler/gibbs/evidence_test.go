package gibbs

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/smc"
)

func TestAGroupIsIntegratedOutWithoutBias(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		for _, multimodal := range []bool{false, true} {
			m := newNormalMeans(centred, 0.5, 1.2)
			s := atPrior(t, m)
			place(t, s, normal{0.5, 0.3}, normal{-0.7, 0.3})
			s.trial = s.shared
			g := s.groups[0]
			if multimodal {
				g.modes = []float64{0.5, 1, 0.2, 0.5, -1, 0.2}
				check(t, s.fitSites())
			}
			var ratios []float64
			for ; s.iteration < 20; s.iteration++ {
				check(t, s.integrateOut(s.workers[0], g, 4))
				for i, logEstimate := range g.logRatio {
					ratios = append(ratios, math.Exp(logEstimate-m.groupEvidence(0, s.shared.z[0][i], s.shared.z[1][i])))
				}
			}
			within(t, "the mean ratio to the true evidence", stat.Mean(ratios, nil), 1, 0.04)
		}
	})
}

func TestTheEvidenceHasItsStatedError(t *testing.T) {
	skipIfShort(t)
	m := newNormalMeans(true, 0.5, sixMeans...)
	want, _ := m.posterior()
	s := before(t, integrating, m)
	scores := smc.NewBlock(1, 30)
	for k := range scores[0] {
		check(t, s.estimateEvidence())
		scores[0][k] = (s.draws.LogEvidence - want) / s.draws.EvidenceError
	}
	hasMoments(t, "the standardised errors", scores[0], normal{0, 1}, 0.6)
	if s.phase != drawing || s.disagreements > 0 || s.draws.EvidenceError > 0.05 {
		t.Errorf("phase %d after %g disagreements, with an error of %g", s.phase, s.disagreements, s.draws.EvidenceError)
	}
}

func TestChainsRestartFromAnImportanceSampleThatDisagrees(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		m := newNormalMeans(centred, 0.5, sixMeans...)
		_, phi := m.posterior()
		s := before(t, integrating, m)
		place(t, s, normal{phi[0].mean + phi[0].sd, phi[0].sd}, phi[1])
		check(t, s.estimateEvidence())
		if s.phase != burningIn {
			t.Fatalf("the phase is %d", s.phase)
		}
		hasMoments(t, "μ", s.shared.z[0], phi[0], 0.3)
		hasMoments(t, "μ in the history", s.history[0], phi[0], 0.3)
		scores := smc.NewBlock(len(s.groups), chains)
		for _, g := range s.groups {
			for i := range chains {
				_, v, _ := m.coordinates(row(s.shared.z, i), g.z, i)
				conditional := m.conditional(g.index, s.shared.z[0][i], s.shared.z[1][i])
				scores[g.index][i] = (v[0] - conditional.mean) / conditional.sd
			}
		}
		areStandard(t, scores)
	})
}

// One draw carries all the weight here, until the weights are flattened.
func TestRestartsLeadTowardsAFarPosteriorAndAreBounded(t *testing.T) {
	s := atPrior(t, ofShared(flat, normal{0, 1}))
	for restart := 0; restart <= s.tuning.MostRestarts; restart++ {
		place(t, s, normal{100, 1})
		check(t, s.estimateEvidence())
		restarted := s.phase == burningIn && stat.Mean(s.shared.z[0], nil) < 99
		if restarted != (restart < s.tuning.MostRestarts) {
			t.Fatalf("after %d restarts the phase is %d, and the mean %g", restart, s.phase, stat.Mean(s.shared.z[0], nil))
		}
	}
	warnsOf(t, s.diagnostics.warnings(&s.tuning), "moves-stalled")
}
