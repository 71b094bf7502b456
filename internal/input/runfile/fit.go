package runfile

import (
	"context"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/sampler/liuwest"
	"github.com/smcctl/smcctl/smc"
)

// builtIn returns a built-in filter as it takes a plan, and nil for any other.
func builtIn(filter smc.Filter) method.Method {
	switch f := filter.(type) {
	case *filters.IBIS:
		return method.IBIS(*f)
	case *filters.SMC2:
		return method.SMC2(*f)
	case *filters.ELW:
		return liuwest.ELW(liuwest.Settings(*f))
	case *filters.Bootstrap:
		return liuwest.Bootstrap(liuwest.Settings(*f))
	}
	return nil
}

// Fit runs the filter on the model. A mistake that it finds starts with its place.
func (r *Run) Fit(ctx context.Context, options smc.Options) (result *smc.Result, err error) {
	if m := builtIn(r.Filter); m == nil {
		result, err = r.Filter.Run(ctx, problem.Export(r.Model), options)
	} else if err = r.validateFilter(); err == nil {
		result, err = m.Run(ctx, r.Plan, options)
	}
	return result, r.Place(err)
}

// CheckFilter asks the filter whether it can fit the model, if it is one that can say.
func (r *Run) CheckFilter() error {
	if m := builtIn(r.Filter); m != nil {
		if err := r.validateFilter(); err != nil {
			return err
		}
		return m.Check(r.Plan)
	}
	if checker, ok := r.Filter.(smc.Checker); ok {
		return checker.Check(problem.Export(r.Model))
	}
	return nil
}

// validateFilter checks a built-in filter's settings, which a caller may have changed.
func (r *Run) validateFilter() error {
	return model.Under("filter", r.Filter.(smc.Validator).Validate())
}
