package gibbs

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/sampler"
)

// square observes v² as 1 so closely that it is two points, v = ±1, of weight ½ each.
func square(p point) float64 { return normal{p.v[0] * p.v[0], 0.002}.logDensity(1) }

func TestAGroupFindsItsModesAndTheirShares(t *testing.T) {
	for name, c := range map[string]struct {
		// The prior is N(centre, 1), so the mode at −1 has the share 1/(1 + exp(2·centre)). The chains start in one mode.
		centre, start float64
		modes         int
		warnings      []string
	}{
		"two that matter":                {0.5, 1, 2, []string{"several-modes"}},
		"one too small to warn of":       {2.5, 1, 2, nil},
		"one too small to follow":        {3.6, 1, 0, nil},
		"the chains in a negligible one": {3.6, -1, 2, nil},
	} {
		t.Run(name, func(t *testing.T) {
			prior := normal{c.centre, 1}
			s := atPrior(t, unpooled(nil, 1, prior, square))
			if c.centre > 3 {
				// Starts around this prior seldom reach −1, so they are spread further.
				s.tuning.StartSpread = 4
			}
			place(t, s, normal{c.start, 0.001})
			outcome, err := s.run()
			check(t, err)
			if modes := len(s.groups[0].modes) / modeSize(1); modes != c.modes {
				t.Errorf("%d modes are followed, want %d", modes, c.modes)
			}
			within(t, "the share at −1", shareBelow(outcome.Z[0], 0), 1/(1+math.Exp(2*c.centre)), 0.04)
			within(t, "the log evidence", outcome.LogEvidence, floats.LogSumExp([]float64{prior.logDensity(1), prior.logDensity(-1)})-math.Ln2, 0.01+3*outcome.EvidenceError)
			warnsOf(t, outcome.Warnings, c.warnings...)
		})
	}
}

func TestAGroupsModesAreWeighedByTheirWidths(t *testing.T) {
	s := atPrior(t, unpooled(nil, 1, normal{0, 1}, func(p point) float64 {
		return floats.LogSumExp([]float64{normal{1, 0.01}.logDensity(p.v[0]), normal{-1, 0.05}.logDensity(p.v[0])})
	}))
	place(t, s, normal{1, 0.01})
	check(t, s.findGroupModes())
	if modes := s.groups[0].modes; len(modes) != 2*modeSize(1) {
		t.Fatalf("the modes are %v", modes)
	}
	hasValues(t, "share, centre and variance", s.groups[0].modes, 0.005, 0.5, 1, 1e-4, 0.5, -1, 0.0025)
}

func TestAGroupReachesAModeWhoseShareWasUnderestimated(t *testing.T) {
	s := atPrior(t, unpooled(nil, 1, normal{0, 1}, square))
	place(t, s, normal{1, 0.001})
	s.groups[0].modes = []float64{0.997, 1, 1e-6, 0.003, -1, 1e-6}
	check(t, s.fitSites())
	for range 80 {
		check(t, s.iterate())
	}
	within(t, "the share at −1", shareBelow(s.groups[0].z[0], 0), 0.5, 0.12)
}

// mirrored has effects v ~ N(μ, 0.03) of which the squares are observed, so μ has modes near ±1 with the odds of its prior.
func mirrored(centred bool, prior normal) *hierarchy {
	return &hierarchy{
		priors: []normal{prior}, groups: 4, own: 1, centred: centred, logLikelihood: square,
		population: func(phi []float64) ([2]float64, [2][2]float64) { return [2]float64{phi[0]}, [2][2]float64{{0.03}} },
	}
}

// mirroredEvidence is that of the mode near sign·1, with each square taken as its two points.
func mirroredEvidence(prior normal, sign float64) float64 {
	const groups, tau = 4, 0.03
	sd := tau / math.Sqrt(groups)
	perGroup := normal{0, tau}.logDensity(0) - math.Ln2
	return groups*perGroup - normal{0, sd}.logDensity(0) + normal{prior.mean, math.Hypot(prior.sd, sd)}.logDensity(sign)
}

// inMode returns a sampler whose chains have only the mode of a mirrored hierarchy near sign·1.
func inMode(t *testing.T, h *hierarchy, sign float64) *gibbs {
	s := atPrior(t, h)
	effect := normal{0, 0.03}
	if h.centred {
		effect = normal{sign, 0.001}
	}
	place(t, s, normal{sign, 0.001}, effect, effect, effect, effect)
	return s
}

func TestSharedModesGetTheirShares(t *testing.T) {
	skipIfShort(t)
	bothForms(t, func(t *testing.T, centred bool) {
		for _, sign := range []float64{1, -1} {
			prior := normal{0.18, 0.6} // the odds are exp(2·0.18/0.6²) = e
			outcome, err := inMode(t, mirrored(centred, prior), sign).run()
			check(t, err)
			within(t, "the share near −1", shareBelow(outcome.Z[0], 0), 1/(1+math.E), 0.04)
			within(t, "the log evidence", outcome.LogEvidence, floats.LogSumExp([]float64{mirroredEvidence(prior, 1), mirroredEvidence(prior, -1)}), 0.05)
			warnsOf(t, outcome.Warnings)
			sides := map[float64]bool{}
			for i, mu := range outcome.Z[0] {
				if side, known := sides[outcome.Mode[i]]; known && side != (mu > 0) {
					t.Fatalf("the label %g is on both modes", outcome.Mode[i])
				}
				sides[outcome.Mode[i]] = mu > 0
			}
		}
	})
}

func TestAMinorModeIsCountedAndNamedButNotDrawn(t *testing.T) {
	prior := normal{0.6625, 0.5} // 1/(1 + exp(2·0.6625/0.5²)) = 0.5%
	for _, sign := range []float64{1, -1} {
		s := inMode(t, mirrored(true, prior), sign)
		for s.phase != finished {
			check(t, s.advance())
			if s.phase == drawing && s.mode > 0 && s.shared.z[0][0] < 0 {
				t.Fatal("the chains draw from a mode that is known to be minor")
			}
		}
		outcome, err := s.run()
		check(t, err)
		warnsOf(t, outcome.Warnings, "minor-mode")
		var mu, percent float64
		_, err = fmt.Sscanf(outcome.Warnings[0].Message, "a separate mode, with z0 near %g, holds %g", &mu, &percent)
		check(t, err)
		within(t, "its place", mu, -1, 0.02)
		within(t, "its share", percent, 0.5, 0.05)
		within(t, "its share of the evidence", outcome.LogEvidence-s.merged.LogEvidence, 0.005, 0.001)
		within(t, "its share of the draws", shareBelow(outcome.Z[0], 0), 0, 0)
	}
}

func TestANegligibleModeIsNotNamed(t *testing.T) {
	s := inMode(t, mirrored(true, normal{0.24, 0.2}), 1) // the odds are exp(12)
	outcome, err := s.run()
	check(t, err)
	if len(s.minor) == 0 {
		t.Fatal("the mode near −1 was not found")
	}
	warnsOf(t, outcome.Warnings)
}

func TestChainsThatDriftIntoAKnownModeWhileDrawingAddNothing(t *testing.T) {
	prior := normal{0, 0.6}
	s := inMode(t, mirrored(true, prior), 1)
	advanceUntil(t, s, func() bool { return s.mode > 0 && s.phase == drawing })
	effect := normal{1, 0.001}
	place(t, s, normal{1, 0.015}, effect, effect, effect, effect)
	check(t, s.mergeMode())
	within(t, "the log evidence", s.draws.LogEvidence, mirroredEvidence(prior, 1), 0.05)
}

// Climbers can end at places from which the chains come to a known mode, or cannot start at all.
func TestEachModeCountsOnce(t *testing.T) {
	prior := normal{0.6625, 0.5}
	h := mirrored(true, prior)
	h.logLikelihood = func(p point) float64 { return square(p) + 0*math.Sqrt(5-p.phi[0]) }
	s := inMode(t, h, 1)
	advanceUntil(t, s, func() bool { return s.mode > 0 })
	s.offsets = append(s.offsets, -2.05, 0.05, 10)
	outcome, err := s.run()
	check(t, err)
	within(t, "the log evidence", outcome.LogEvidence, mirroredEvidence(prior, 1), 0.05)
	warnsOf(t, outcome.Warnings, "minor-mode")
}

// twoPeaks is a likelihood of one shared unknown that is the sum of two normal densities.
func twoPeaks(a, b normal) func([]float64) float64 {
	return func(phi []float64) float64 {
		return floats.LogSumExp([]float64{a.logDensity(phi[0]), b.logDensity(phi[0])})
	}
}

// The chains arrive with the first mode's spread, so most lie far outside the second.
func TestAFurtherModeIsAnnealedToItsOwnWidth(t *testing.T) {
	wide, narrow := normal{5, 0.1}, normal{-5, 0.01}
	s := atPrior(t, ofShared(twoPeaks(wide, narrow), normal{0, 10}))
	place(t, s, wide)
	s.merged, s.firstZ, s.offsets = s.draws, s.allZ().Clone(), []float64{-10}
	check(t, s.nextMode())
	advanceUntil(t, s, func() bool { return s.phase == burningIn })
	hasMoments(t, "φ", s.shared.z[0], narrow, 0.3)
}

// Draws from the prior all climb to the wide peak, unless they are shrunk.
func TestTheSearchReachesAModeNearZero(t *testing.T) {
	prior, wide, narrow := normal{5, 2}, normal{5, 0.3}, normal{0, 0.01}
	s := atPrior(t, ofShared(twoPeaks(wide, narrow), prior))
	place(t, s, wide)
	outcome, err := s.run()
	check(t, err)
	odds := math.Exp(prior.logDensity(0) - normal{5, math.Hypot(prior.sd, wide.sd)}.logDensity(5))
	within(t, "the share near zero", shareBelow(outcome.Z[0], 1), odds/(1+odds), 0.02)
}

func TestTheProbeMeasuresAModeNearZero(t *testing.T) {
	for height, warnings := range map[float64][]string{30: {"missed-mode"}, -30: nil} {
		s := atPrior(t, ofShared(func(phi []float64) float64 {
			if math.Abs(phi[1]) < 1e-8 {
				return height
			}
			return 0
		}, normal{0, 1}, normal{0, 1}))
		place(t, s, normal{0, 0.01}, normal{1, 0.01})
		check(t, s.probeTowardsZero())
		// The prior gains ½ at zero.
		within(t, "the gain", s.probeGain, max(height, 0)+0.5, 0.05)
		warnsOf(t, s.diagnostics.warnings(&s.tuning), warnings...)
	}
}

func TestMixedDrawsCombineTheirEvidence(t *testing.T) {
	s := atPrior(t, ofShared(flat, normal{0, 1}))
	merged, further := sampler.NewDraws(1, 1), sampler.NewDraws(1, 1)
	merged.LogEvidence, merged.EvidenceError = math.Log(3), 0.04
	further.LogEvidence, further.EvidenceError = 0, 0.16
	mix(&merged, &further, 0.25, s.stream(0, 0))
	// The evidences are 3 ± 0.12 and 1 ± 0.16, so their sum is 4 ± 0.2.
	within(t, "the log evidence", merged.LogEvidence, math.Log(4), 1e-12)
	within(t, "its error", merged.EvidenceError, 0.05, 1e-12)
}

func TestOnlyTheFirstMultimodalGroupsAreNamed(t *testing.T) {
	s := atPrior(t, unpooled(nil, 7, normal{0, 1}, square))
	s.multimodal = slices.Repeat([]float64{1}, 7)
	s.multimodal[1] = 0
	warnings := s.warnings()
	warnsOf(t, warnings, "several-modes")
	if !strings.HasPrefix(warnings[0].Message, "in 6 of the groups (0, 2, 3, 4, …)") {
		t.Error(warnings[0].Message)
	}
}
