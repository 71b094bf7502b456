package conformance

import (
	"context"
	"math"

	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

// The test problem for filters is x' = rate, x(0) = 0, seen at t = 1, 2, … with
// Gaussian noise of known variance. Its prior is Gaussian, and so its posterior
// is. The prior is about four times as wide as the posterior, and far enough
// from the data that leaving out either one shows.
const (
	driftPriorMean, driftPriorSD = 0.75, 0.2
	driftVariance                = 1.0
)

func driftValues() []float64 {
	return []float64{1.9, 1.4, 3.6, math.NaN(), 4.2, 7.3, 7.1, 9.4, 8.5, 11.2}
}

// A drift is the problem's model. It calls onCall with the size of each block.
type drift struct{ onCall func(particles int) }

func (*drift) Describe() smc.Description {
	return smc.Description{States: []string{"x"}, Parameters: []string{"rate"}}
}

func (d *drift) Derivative(_ context.Context, dx smc.Block, _ []float64, _, theta smc.Block) error {
	if d.onCall != nil {
		d.onCall(dx.Len())
	}
	copy(dx[0], theta[0])
	return nil
}

// driftProblem sets every part, so that a filter needs no defaults or registry.
func driftProblem(model *drift) *smc.Problem {
	values := driftValues()
	times := make([]float64, len(values))
	for i := range times {
		times[i] = float64(i + 1)
	}
	return &smc.Problem{
		Model:      model,
		Parameters: []smc.Parameter{{Name: "rate", Prior: smc.Normal(driftPriorMean, driftPriorSD)}},
		Initial:    []smc.Initial{{State: "x", Expression: "0"}},
		Noise:      gamma.Known(driftVariance, 1),
		Integrator: integrators.RK4(1),
		Data:       smc.Data{Times: times, Series: []smc.Series{{Name: "x", Values: values}}},
	}
}

// An answer is what a filter should find.
type answer struct{ mean, sd, logEvidence float64 }

// driftAnswer is the scalar Kalman filter for the rate.
func driftAnswer() answer {
	mean, variance, logEvidence := driftPriorMean, driftPriorSD*driftPriorSD, 0.0
	for i, y := range driftValues() {
		if math.IsNaN(y) {
			continue
		}
		t := float64(i + 1)
		miss, spread := y-t*mean, t*t*variance+driftVariance
		logEvidence -= (math.Log(2*math.Pi*spread) + miss*miss/spread) / 2
		mean += variance * t / spread * miss
		variance *= driftVariance / spread
	}
	return answer{mean, math.Sqrt(variance), logEvidence}
}
