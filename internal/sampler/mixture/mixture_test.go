package mixture

import (
	"math"
	"testing"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

const n = 16 * BlockSize

// banana is x ~ N(0, 1), y ~ N(x², 0.3²).
func banana(rng *vec.Stream) smc.Block {
	points := smc.NewBlock(2, n)
	rng.Normals(points[0])
	rng.Normals(points[1])
	for i, x := range points[0] {
		points[1][i] = x*x + 0.3*points[1][i]
	}
	return points
}

func logBanana(x, y float64) float64 { return -x*x/2 - (y-x*x)*(y-x*x)/0.18 }

func fit(fitter *Fitter, points smc.Block) Mixture {
	all := make([]int32, n)
	for i := range all {
		all[i] = int32(i)
	}
	return fitter.Fit(points, all, MostJoined)
}

func TestEachKindOfMoveConvergesToTheTarget(t *testing.T) {
	space, rng := NewSpace(2, DefaultTuning()), vec.NewStream(1)
	// Fitted to a shifted cloud, the mixture is a poor guide, as it may be in use.
	off := banana(rng)
	vec.Shift(off[0], off[0], 0.3)
	m, proposer := fit(space.NewFitter(n), off), space.NewProposer()
	for _, style := range []Style{{Independent: 1}, {Step: 1}} {
		points, work := banana(rng), smc.NewBlock(5, BlockSize)
		accepted := 0.0
		for sweep := range 60 * n / BlockSize {
			lo := sweep * BlockSize % n
			part := points.Window(nil, lo, lo+BlockSize)
			proposer.Propose(work[:2], part, m, style, work[2], work[3], work[4], rng)
			for i := range work[2] {
				if math.Log(rng.Uniform()) < logBanana(work[0][i], work[1][i])-logBanana(part[0][i], part[1][i])+work[2][i]-work[3][i] {
					part[0][i], part[1][i], accepted = work[0][i], work[1][i], accepted+1.0/n
				}
			}
		}
		x, y := smc.Summarize(points[0]), smc.Summarize(points[1])
		if math.Abs(x.Mean) > 0.06 || math.Abs(x.SD-1) > 0.045 || math.Abs(y.Mean-1) > 0.09 || accepted < 10 {
			t.Errorf("%+v: x %+v, y %+v, %.1f moves each", style, x, y, accepted)
		}
	}
}

func TestBendingKeepsTheDensityNormalisedAndFitsABananaBetter(t *testing.T) {
	weights := func(bend bool) smc.Summary {
		space, rng := NewSpace(2, DefaultTuning()), vec.NewStream(3)
		fitter, points, work := space.NewFitter(n), banana(rng), smc.NewBlock(5, BlockSize)
		if !bend {
			fitter.bender = nil
		}
		m, proposer := fit(fitter, points), space.NewProposer()
		var ratios []float64
		for range 1000 {
			proposer.Propose(work[:2], points.Window(nil, 0, BlockSize), m, Style{Independent: 1}, work[2], work[3], work[4], rng)
			for i, logQ := range work[3] {
				ratios = append(ratios, math.Exp(logBanana(work[0][i], work[1][i])-logQ)/(2*math.Pi*0.3))
			}
		}
		return smc.Summarize(ratios)
	}
	bent, straight := weights(true), weights(false)
	if math.Abs(bent.Mean-1) > 0.01 || math.Abs(straight.Mean-1) > 0.01 || bent.Q95-bent.Q05 >= straight.Q95-straight.Q05 {
		t.Errorf("importance weights: bent %+v, straight %+v", bent, straight)
	}
}

func TestComponentsFollowTheShape(t *testing.T) {
	space, rng, points := NewSpace(2, DefaultTuning()), vec.NewStream(2), smc.NewBlock(2, n)
	rng.Normals(points[0])
	rng.Normals(points[1])
	if m := fit(space.NewFitter(n), points); len(m) != 2 {
		t.Errorf("a normal cloud got %d components besides the broad one", len(m)-1)
	}
	vec.Shift(points[1][:n/10], points[1], 1000)
	if m := fit(space.NewFitter(n), points); len(m) != 3 || math.Abs(m[1].weight-0.1) > 0.01 || math.Abs(m[1].Mean[1]-1000) > 0.2 {
		t.Errorf("a small far mode got %d components, the second of weight %.3f at %v", len(m)-1, m[1].weight, m[1].Mean)
	}
}
