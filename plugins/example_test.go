package plugins_test

import (
	"context"
	"fmt"
	"math"

	"github.com/smcctl/smcctl/conformance"
	"github.com/smcctl/smcctl/plugins"
	"github.com/smcctl/smcctl/smc"
)

type logistic struct{}

func (logistic) Describe() smc.Description {
	return smc.Description{States: []string{"N"}, Parameters: []string{"r", "K"}}
}

func (logistic) F(dx []float64, _ float64, x, theta []float64) {
	dx[0] += theta[0] * x[0] * (1 - x[0]/theta[1])
}

func ExampleServe() {
	plugins.Serve(plugins.PerParticle(logistic{}))
}

// The type that a plugin serves can be registered in-process too.
func ExamplePerParticle() {
	smc.Models.Register("logistic", "logistic growth", func() smc.Model { return plugins.PerParticle(logistic{}) })

	model, _ := smc.Models.New("logistic")
	x, theta, dx := smc.Block{{10, 50}}, smc.Block{{1, 2}, {100, 100}}, smc.NewBlock(1, 2)
	err := model.Derivative(context.Background(), dx, []float64{0, 0}, x, theta)
	fmt.Println(dx, err)
	// Output: [[9 50]] <nil>
}

type decay struct{ plugins.NoDerivative }

func (decay) Describe() smc.Description {
	return smc.Description{States: []string{"x"}, Parameters: []string{"k"}}
}

func (decay) Step(_ context.Context, span smc.Interval, x, theta smc.Block) error {
	for i, k := range theta[0] {
		x[0][i] *= math.Exp(-k * (span.To - span.From))
	}
	return nil
}

func ExampleNoDerivative() {
	var stepper smc.Stepper = decay{}
	fmt.Println(conformance.Model(context.Background(), stepper, nil).Err())
	// Output: <nil>
}
