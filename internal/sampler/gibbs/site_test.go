package gibbs

import (
	"fmt"
	"math"
	"testing"
)

func hasValues(t *testing.T, what string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	for k := range want {
		within(t, fmt.Sprintf("%s[%d]", what, k), got[k], want[k], tolerance)
	}
}

// linearData observes v₀ + φ₂ as 1 with an sd of 0.5, and v₀ − v₁ as 2 with an sd of 1.
func linearData(p point) float64 {
	return normal{p.v[0] + p.phi[2], 0.5}.logDensity(1) + normal{p.v[0] - p.v[1], 1}.logDensity(2)
}

func hasLinearDataSite(t *testing.T, s *gibbs, tolerance float64) {
	t.Helper()
	parts := partsOf(s.groups[0].site, 2, 3)
	hasValues(t, "intercept", parts.intercept, tolerance, 6, -2)
	hasValues(t, "curvature", parts.curvature, tolerance, 5, -1, 1)
	hasValues(t, "coupling", parts.coupling, tolerance, 0, 0, -4, 0, 0, 0)
}

func TestASiteRecoversANormalLikelihood(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		s := atPrior(t, pairs(centred, 1, linearData))
		check(t, s.fitSites())
		hasLinearDataSite(t, s, 0.01)
	})
}

func TestStrayChainsDoNotSpoilASite(t *testing.T) {
	s := atPrior(t, pairs(true, 1, func(p point) float64 {
		switch p.chain {
		case 0:
			return math.NaN()
		case 1, 2:
			return 1e6 * p.v[0]
		}
		return linearData(p)
	}))
	check(t, s.fitSites())
	hasLinearDataSite(t, s, 0.05)
}

// The gradient is not linear in v, so φ gets coefficients by chance.
func TestOnlySignificantSharedUnknownsEnterASite(t *testing.T) {
	s := atPrior(t, unpooled([]normal{{0, 1}, {0, 1}}, 8, normal{0, 1}, func(p point) float64 { return math.Cos(3*p.v[0]) - p.v[0]*p.v[0] }))
	check(t, s.fitSites())
	hasValues(t, "the precision factor", s.precision, 0, 0, 0, 0)
	for _, g := range s.groups {
		hasValues(t, "coupling", partsOf(g.site, 1, 2).coupling, 0, 0, 0)
	}
}

func TestUpwardCurvatureCountsAsFlat(t *testing.T) {
	// The curvature is 2 along (1, 1), and −1 along (1, −1).
	s := atPrior(t, pairs(true, 1, func(p point) float64 {
		sum, difference := p.v[0]+p.v[1], p.v[0]-p.v[1]
		return difference*difference/4 - sum*sum/2
	}))
	check(t, s.fitSites())
	hasValues(t, "curvature", partsOf(s.groups[0].site, 2, 3).curvature, 0.01, 1, 1, 1)
}

func TestSitesNarrowWithTheNoise(t *testing.T) {
	// The noise is exp φ₁, so the precision is exp(−2φ₁).
	s := atPrior(t, unpooled([]normal{{0, 1}, {-1, 0.7}}, 8, normal{0, 1}, func(p point) float64 { return normal{p.v[0], math.Exp(p.phi[1])}.logDensity(0.3) }))
	check(t, s.fitSites())
	hasValues(t, "the slopes", s.precision, 0.05, 0, -2)
	curvature := partsOf(s.groups[0].site, 1, 2).curvature[0]
	for i, factor := range s.precision.at(s.shared.z) {
		within(t, "the log precision", math.Log(factor*curvature), -2*s.shared.z[1][i], 0.15)
	}
}

// These chains are not where the site alone would put them.
func TestWhitenedChainsAreStandard(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		s := atPrior(t, pairs(centred, 1, linearData))
		place(t, s, normal{0, 0.2}, normal{0, 0.1}, normal{0, 0.2})
		g, w := s.groups[0], s.workers[0]
		// A second fit must not build on the first one's moments.
		for range 2 {
			check(t, s.fitSites())
			s.condition(w, g, s.shared)
			w.whiten(w.u, g.z)
			areStandard(t, w.u)
		}
	})
}
