package gibbs

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

func flat([]float64) float64 { return 0 }

// farOff has chains that are 30 sds from their standard normal posterior, in each of eight unknowns.
func farOff(t *testing.T) *gibbs {
	s := atPrior(t, ofShared(flat, slices.Repeat([]normal{{0, 1}}, 8)...))
	place(t, s, slices.Repeat([]normal{{30, 1}}, 8)...)
	return s
}

func TestTheMeanShiftBringsChainsFromAfar(t *testing.T) {
	s := farOff(t)
	for range 40 {
		check(t, s.iterateWithMeanShift())
	}
	hasMoments(t, "φ₀", s.shared.z[0], normal{0, 1}, 0.3)
}

func TestBurnInLastsWhileTheChainsDrift(t *testing.T) {
	s := farOff(t)
	for s.phase == burningIn {
		check(t, s.burnIn())
	}
	hasMoments(t, "φ₀", s.shared.z[0], normal{0, 1}, 0.3)
	if s.windows > 15 {
		t.Errorf("it took %d windows", s.windows)
	}
}

func TestBurnInEndsOnAPosteriorThatNeverStandsStill(t *testing.T) {
	centre := 0.0
	s := atPrior(t, ofShared(func(phi []float64) float64 { return normal{centre, 1}.logDensity(phi[0]) }, normal{0, 100}))
	for s.phase == burningIn && s.windows <= s.tuning.MostWindows {
		centre += 3
		place(t, s)
		check(t, s.burnIn())
	}
	if s.windows != s.tuning.MostWindows {
		t.Errorf("it took %d windows", s.windows)
	}
	warnsOf(t, s.diagnostics.warnings(&s.tuning), "moves-stalled")
}

func TestDriftIsMeasuredOnTheChainsOwnAxes(t *testing.T) {
	// The ridge is 0.01 wide.
	ridge := smc.NewBlock(2, 4096)
	rng := vec.NewStream(1)
	rng.Normals(ridge[0])
	rng.Normals(ridge[1])
	floats.AddScaledTo(ridge[1], ridge[0], 0.01, ridge[1])
	for name, c := range map[string]struct {
		scale float64
		shift [2]float64
		want  float64
	}{"none": {1, [2]float64{}, 0}, "along": {1, [2]float64{0.5, 0.5}, 0.5}, "across": {1, [2]float64{0, 0.02}, 2}, "narrowing": {0.5, [2]float64{}, math.Ln2}} {
		after := ridge.Clone()
		for j, column := range after {
			floats.Scale(c.scale, column)
			floats.AddConst(c.shift[j], column)
		}
		within(t, name, driftBetween(ridge, after), c.want, 0.05*c.want)
	}
}

func TestThinningAimsAtACorrelation(t *testing.T) {
	tuning := DefaultTuning()
	for _, perIteration := range []float64{0.7, 0.9, 0.97} {
		thinning := tuning.thinningFor(math.Pow(perIteration, float64(tuning.Window)))
		within(t, "the correlation between draws", math.Pow(perIteration, float64(thinning)), tuning.DrawCorrelation, 0.06)
	}
	for correlation, want := range map[float64]int{0: tuning.LeastThinning, 0.9999: tuning.MostThinning, 1: tuning.MostThinning} {
		if got := tuning.thinningFor(correlation); got != want {
			t.Errorf("a correlation of %g gives %d, want %d", correlation, got, want)
		}
	}
}

// comb has a standard normal's moments, but no smooth proposal is often accepted on it.
func comb(depth float64) *hierarchy {
	return ofShared(func(phi []float64) float64 { return depth * math.Cos(1e4*phi[0]) }, normal{0, 1})
}

func TestBurnInLastsLongerWhereMovesAreSlow(t *testing.T) {
	skipIfShort(t)
	s := atPrior(t, comb(200))
	place(t, s, normal{1.2, 1})
	for i, z := range s.shared.z[0] {
		s.shared.z[0][i] = z - math.Remainder(z, 2*math.Pi/1e4) // onto the nearest tooth
	}
	place(t, s)
	for s.phase == burningIn {
		check(t, s.burnIn())
	}
	hasMoments(t, "φ", s.shared.z[0], normal{0, 1}, 0.3)
}

func TestDrawsAreThinnedWhereMovesAreSlow(t *testing.T) {
	z := fit(t, comb(12)).Z[0]
	if correlation := stat.Correlation(z[chains:], z[:len(z)-chains], nil); correlation > 0.55 {
		t.Errorf("successive draws have a correlation of %g", correlation)
	}
	hasMoments(t, "φ", z, normal{0, 1}, 0.1)
}

// The logarithm of a half-normal sd has an exponential tail towards −∞.
func TestProposalsCoverALongTail(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		s := atPrior(t, ofShared(flat, normal{0, 1}, normal{0, 1}))
		// The chains have only come as far as the quantile 0.02.
		for i := range chains {
			s.shared.z[0][i] = sign * math.Log(distuv.UnitNormal.Quantile(0.51+0.49*(float64(i)+0.5)/chains))
		}
		place(t, s)
		points, logProposals := smc.NewBlock(2, 4), make([]float64, 4)
		copy(points[0], []float64{-4 * sign, -5 * sign, -6 * sign, -7 * sign})
		s.proposer.LogDensity(logProposals, points, s.proposals)
		for i, z := range points[0] {
			standard := normal{0, 1}
			logTarget := math.Ln2 + standard.logDensity(math.Exp(sign*z)) + sign*z + standard.logDensity(0)
			if ratio := math.Exp(logTarget - logProposals[i]); ratio > 2 {
				t.Errorf("at %g the posterior is %.1f times as dense as the proposals", z, ratio)
			}
		}
	}
}

func TestASymmetricSampleHasNoLongTail(t *testing.T) {
	sample, tuning := make([]float64, 1024), DefaultTuning()
	vec.NewStream(1).Normals(sample)
	if _, tail := tuning.stretchTail(sample); len(tail) > 0 {
		t.Errorf("%d points are in a long tail", len(tail))
	}
}
