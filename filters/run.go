package filters

import (
	"context"

	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/smc"
)

func check(m method.Method, settings smc.Validator, problem *smc.Problem) error {
	plan, err := method.Compile(problem, settings)
	if err != nil {
		return err
	}
	return m.Check(plan)
}

func run(ctx context.Context, m method.Method, settings smc.Validator, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	plan, err := method.Compile(problem, settings)
	if err != nil {
		return nil, err
	}
	return m.Run(ctx, plan, options)
}
