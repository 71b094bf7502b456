package filters

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/smc"
)

// Forecast continues a result of a problem without groups to later times, and returns the
// bands of the states and of new observations.
func Forecast(ctx context.Context, problem *smc.Problem, result *smc.Result, times []float64, seed uint64) (*smc.Bands, error) {
	plan, err := method.Compile(problem, nil)
	if err != nil {
		return nil, err
	}
	bands, err := predict.Forecast(ctx, plan, result, [][]float64{times}, seed, nil)
	if err != nil {
		return nil, err
	}
	return bands[0], nil
}
