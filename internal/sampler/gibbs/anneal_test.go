package gibbs

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

func TestTheStartFreesImpossibleGroups(t *testing.T) {
	// A draw of the prior is possible in all twelve groups once in 4096 times.
	s := newSampler(t, unpooled(nil, 12, normal{0, 1}, func(p point) float64 { return math.Log(p.v[0]) }), 256, seeded)
	check(t, s.start())
	if possible := s.possibleChains(); possible < chains/2 {
		t.Errorf("%d chains are possible", possible)
	}
}

func TestAnImpossibleHierarchyIsRefused(t *testing.T) {
	s := newSampler(t, ofShared(func([]float64) float64 { return math.NaN() }, normal{0, 1}), 256, seeded)
	var impossible *density.Impossible
	if err := s.start(); !errors.As(err, &impossible) || len(impossible.Points) != 2 {
		t.Errorf("got %v", err)
	}
}

func TestAStageKeepsHalfTheChainsAndResamplesThem(t *testing.T) {
	data := normal{1, 0.01}
	s := newSampler(t, unpooled([]normal{{0, 1}}, 1, normal{0, 1}, func(p point) float64 { return data.logDensity(p.phi[0] + p.v[0]) }), 256, seeded)
	check(t, s.start())
	logWeights := s.logLikelihoods()
	check(t, s.raiseExponent())
	floats.Scale(s.exponent, logWeights)
	_, ess := sampler.Weigh(logWeights, logWeights)
	within(t, "the effective share", ess/chains, 0.53, 0.04)

	sums, precision := floats.AddTo(make([]float64, chains), s.shared.z[0], s.groups[0].z[0]), s.exponent/(data.sd*data.sd)
	hasMoments(t, "φ + v", sums, normal{precision / (precision + 0.5), 1 / math.Sqrt(precision+0.5)}, 0.3)
	for i, got := range s.logLikelihoods() {
		within(t, "a chain's log-likelihood", got, data.logDensity(sums[i]), 1e-9)
	}
}

func TestTheStagesDoNotGrowWithTheGroups(t *testing.T) {
	skipIfShort(t)
	stages := func(groups int) int {
		return before(t, burningIn, unpooled(nil, groups, normal{0, 1}, func(p point) float64 { return normal{1, 0.3}.logDensity(p.v[0]) })).stages
	}
	if few, many := stages(10), stages(160); many > few+10 {
		t.Errorf("10 groups take %d stages, and 160 take %d", few, many)
	}
}

func TestAnnealingReachesANarrowPosterior(t *testing.T) {
	// The loose solver is off by a constant.
	data := []normal{{2, 1e-3}, {-1, 1e-3}, {0.5, 1e-3}}
	loosest := 0.0
	s := before(t, burningIn, unpooled([]normal{{0, 1}, {0, 1}}, 1, normal{0, 1}, func(p point) float64 {
		loosest = max(loosest, p.tolerance)
		return data[0].logDensity(p.phi[0]) + data[1].logDensity(p.phi[1]) + data[2].logDensity(p.v[0]) + 1e5*p.tolerance
	}))
	if loosest == 0 {
		t.Error("the chains annealed with the exact solver")
	}
	for k, column := range s.allZ() {
		hasMoments(t, s.Unknowns[k].Name, column, data[k], 0.3)
	}
	for i, got := range s.logLikelihoods() {
		want := 0.0
		for k, z := range row(s.allZ(), i) {
			want += data[k].logDensity(z)
		}
		within(t, "a chain's log-likelihood", got, want, 1e-9)
	}
}
