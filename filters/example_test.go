package filters_test

import (
	"context"
	"fmt"
	"log"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

// The rate of an exponential decay, from five measurements.
func Example() {
	model, err := models.Equations([]smc.Formula{{Name: "x", Expression: "-k*x"}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	problem := &smc.Problem{
		Model:      model,
		Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(0, 5)}},
		Initial:    []smc.Initial{{State: "x", Expression: "10"}},
		Observe:    []smc.Formula{{Name: "amount", Expression: "normal(x, 0.1)"}},
		Data: smc.Data{
			Times:  []float64{1, 2, 3, 4, 5},
			Series: []smc.Series{{Name: "amount", Values: []float64{6.1, 3.6, 2.3, 1.3, 0.9}}},
		},
	}
	result, err := filters.NewIBIS().Run(context.Background(), problem, smc.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	k := smc.Summarize(result.Quantity("k").Draws)
	fmt.Printf("k = %.2f ± %.2f\n", k.Mean, k.SD)
	// Output: k = 0.50 ± 0.01
}
