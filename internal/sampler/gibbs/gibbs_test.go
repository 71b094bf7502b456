package gibbs

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/smc"
)

func TestANormalHierarchyMatchesQuadrature(t *testing.T) {
	skipIfShort(t)
	bothForms(t, func(t *testing.T, centred bool) {
		// Strong data make a funnel of the non-centred form, and weak data of the centred one.
		for _, noise := range []float64{0.02, 3} {
			m := newNormalMeans(centred, noise, sixMeans...)
			logEvidence, phi := m.posterior()
			outcome := fit(t, m)
			hasMoments(t, "μ", outcome.Z[0], phi[0], 0.08)
			hasMoments(t, "log τ", outcome.Z[1], phi[1], 0.08)
			within(t, "the log evidence", outcome.LogEvidence, logEvidence, 0.06)
			within(t, "the last step's log-likelihood", outcome.Steps[0].LogLikelihood, logEvidence, 0.06)
			warnsOf(t, outcome.Warnings)
			if outcome.Best != nil {
				t.Errorf("a pooled hierarchy has the best fit %v", outcome.Best)
			}
		}
	})
}

func TestUnpooledGroupsHaveABestFit(t *testing.T) {
	outcome := fit(t, unpooled([]normal{{0, 1}}, 2, normal{0, 1}, func(p point) float64 {
		return normal{p.phi[0], 1}.logDensity(0.5) + normal{p.v[0] + p.phi[0], 1}.logDensity(float64(2*p.group))
	}))
	if len(outcome.Best) != 3 {
		t.Fatalf("the best fit is %v", outcome.Best)
	}
	hasValues(t, "the best fit", outcome.Best, 0.01, 0.5, -0.5, 1.5)
}

func TestDrawsAreDiscardedIfTheChainsLeaveThem(t *testing.T) {
	centre := 0.0
	s := before(t, drawing, ofShared(func(phi []float64) float64 { return normal{centre, 1}.logDensity(phi[0]) }, normal{0, 100}))
	check(t, s.draw())
	check(t, s.draw())
	if s.drawn != 2*chains {
		t.Fatalf("chains that stand still gave %d draws", s.drawn)
	}
	centre = 2
	place(t, s, normal{centre, 1})
	outcome, err := s.run()
	check(t, err)
	hasMoments(t, "φ", outcome.Z[0], normal{centre, 1}, 0.1)
	warnsOf(t, outcome.Warnings)
}

func TestEachDiagnosticRaisesItsWarning(t *testing.T) {
	tuning := DefaultTuning()
	sound := diagnostics{drift: 0.2, disagreements: 8, correlation: 0.7, probeGain: 10, diverged: 0.02, capped: 0.005}
	warnsOf(t, sound.warnings(&tuning))
	for _, c := range []struct {
		diagnostics
		code, words string
	}{
		{diagnostics{drift: 0.3}, "moves-stalled", "move slowly"},
		{diagnostics{disagreements: 9}, "moves-stalled", "have not spread"},
		{diagnostics{correlation: 0.8}, "moves-stalled", "80% correlated"},
		{diagnostics{probeGain: 13}, "missed-mode", "far smaller values"},
		{diagnostics{diverged: 0.1}, "paths-diverge", "10% of the values"},
		{diagnostics{capped: 0.1}, "work-cap", "10% of the particles"},
	} {
		worst := sound
		worst.include(c.diagnostics)
		worst.include(sound)
		warnings := worst.warnings(&tuning)
		warnsOf(t, warnings, c.code)
		if !strings.Contains(warnings[0].Message, c.words) {
			t.Errorf("%q lacks %q", warnings[0].Message, c.words)
		}
	}
}

// While the chains draw, every solution in a quarter of them diverges, and every one in an eighth runs out of steps.
// Those chains cannot move.
func TestDrawingMeasuresFailuresAndCorrelation(t *testing.T) {
	failing := false
	s := before(t, drawing, unpooled([]normal{{0, 1}}, 2, normal{0, 1}, func(p point) float64 {
		switch {
		case failing && p.chain%4 == 0:
			return math.NaN()
		case failing && p.chain%8 == 1:
			return math.Inf(-1)
		}
		return 0
	}))
	failing, s.thinning = true, 8
	outcome, err := s.run()
	check(t, err)
	within(t, "the share diverged", s.worst.diverged, 0.25, 1e-9)
	within(t, "the share capped", s.worst.capped, 0.125, 1e-9)
	within(t, "the correlation", s.worst.correlation, 0.375, 0.15)
	if s.worst.probeGain == 0 {
		t.Error("the probe found no higher density than a draw's, even at the prior's mode")
	}
	warnsOf(t, outcome.Warnings, "work-cap", "paths-diverge")
}

func TestThreadsDoNotChangeTheDraws(t *testing.T) {
	m := newNormalMeans(true, 0.5, sixMeans...)
	var draws [2]smc.Block
	for k := range draws {
		outcome, err := newSampler(t, m, 300, smc.Options{Seed: 1, Threads: 1 + 2*k}).run()
		check(t, err)
		draws[k] = outcome.Z
	}
	if !slices.EqualFunc(draws[0], draws[1], slices.Equal) {
		t.Error("the draws differ")
	}
}
