package climb_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/smc"
)

// valley is minus Rosenbrock's function, whose top is at (1, 1), with a cliff at x = 3.
func valley(points smc.Block, values []float64, gradient smc.Block) error {
	for i := range values {
		x, y := points[0][i], points[1][i]
		values[i] = -100*(y-x*x)*(y-x*x) - (1-x)*(1-x)
		if x > 3 {
			values[i] = math.Inf(-1)
		}
		if gradient != nil {
			gradient[0][i], gradient[1][i] = 400*x*(y-x*x)+2*(1-x), -200*(y-x*x)
		}
	}
	return nil
}

func TestClimbersReachTheTopAndNeverFallOffACliff(t *testing.T) {
	scales := []float64{1, 1}
	differences := climb.DefaultTuning().ByDifferences(func(points smc.Block, values []float64) error { return valley(points, values, nil) }, scales)
	for name, f := range map[string]climb.Function{"gradients": valley, "differences": differences} {
		peaks, err := climb.DefaultTuning().From(f, smc.Block{{-1.2, 0, -3, 2.9, 4}, {1, -5, 9, 30, 0}}, climb.Settings{Scales: scales, Calls: 300, Tolerance: 1e-10, Lag: 1e9})
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range peaks[:3] {
			if !floats.EqualApprox(s.Point, []float64{1, 1}, 2e-3) {
				t.Errorf("%s: ended at %v", name, s.Point)
			}
		}
		// The way up from the fourth start leads over the cliff, and the fifth lies beyond it.
		if !(peaks[3].Value > -100*21.59*21.59) || !math.IsInf(peaks[4].Value, -1) {
			t.Errorf("%s: the starts near the cliff end at %v", name, peaks[3:])
		}
	}
}

func TestTheCovarianceOfANormalIsFoundFromABadGuess(t *testing.T) {
	want := mat.NewSymDense(2, []float64{1e-6, 1.98e-3, 1.98e-3, 4})
	var precision mat.Dense
	if err := precision.Inverse(want); err != nil {
		t.Fatal(err)
	}
	normal := func(points smc.Block, values []float64, gradient smc.Block) error {
		for i := range values {
			for j := range 2 {
				gradient[j][i] = -precision.At(j, 0)*points[0][i] - precision.At(j, 1)*points[1][i]
			}
			values[i] = (gradient[0][i]*points[0][i] + gradient[1][i]*points[1][i]) / 2
		}
		return nil
	}
	got, err := climb.DefaultTuning().Covariance(normal, climb.Peak{Point: []float64{0, 0}, Inverse: []float64{1, 0, 0, 1}}, []float64{100, 100})
	var ratios mat.Dense
	ratios.DivElem(got, want)
	if err != nil || !floats.EqualApprox(ratios.RawMatrix().Data, []float64{1, 1, 1, 1}, 1e-3) {
		t.Errorf("ratios to the true covariance: %v, %v", ratios.RawMatrix().Data, err)
	}
}
