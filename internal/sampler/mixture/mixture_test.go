package mixture

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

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

// Every local step is accepted where the target is the mixture itself, so the steps alone must keep its tails.
func TestLocalStepsKeepTheTailsOfAComponent(t *testing.T) {
	const blocks = 160
	tuning := DefaultTuning()
	m, proposer, rng := Single([]float64{0}, mat.NewSymDense(1, []float64{1})), NewSpace(1, tuning).NewProposer(), vec.NewStream(1)
	work, beyond := smc.NewBlock(5, BlockSize), 0.0
	for range blocks {
		points, next := work[:1], work[1:2]
		proposer.Draw(points, m, rng)
		for range 20 {
			proposer.Propose(next, points, m, Style{Step: 1}, work[2], work[3], work[4], rng)
			points, next = next, points
		}
		beyond += float64(floats.Count(func(z float64) bool { return math.Abs(z) > 3 }, points[0]))
	}
	want := blocks * BlockSize * 2 * distuv.StudentsT{Sigma: 1, Nu: tuning.Freedom}.Survival(3)
	if math.Abs(beyond-want) > 4*math.Sqrt(want) {
		t.Errorf("%g points lie beyond 3, want %.0f", beyond, want)
	}
}
