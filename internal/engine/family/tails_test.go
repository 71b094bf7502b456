package family

import (
	"math"
	"testing"

	"github.com/smcctl/smcctl/internal/compiler/graph"
)

func TestLogNormalCDF(t *testing.T) {
	for _, z := range []float64{-35, -8, -2.5, -0.3, 0, 0.7, 4, 9} {
		if got, want := logNormalCDF(new(graph.Graph).Const(z)).Value, math.Log(math.Erfc(-z/math.Sqrt2)/2); math.Abs(got-want) > 1e-12*(1+math.Abs(want)) {
			t.Errorf("log Φ(%g) = %.15g, want %.15g", z, got, want)
		}
	}
}
