// Package gamma holds the built-in γ-updaters, which register on import: priors
// on the variance of Gaussian noise whose posterior has a closed form.
package gamma

import (
	"errors"
	"math"

	"github.com/smcctl/smcctl/smc"
)

func positive(key string, value float64) error {
	if value > 0 && value <= math.MaxFloat64 {
		return nil
	}
	return smc.Mistakef([]string{key}, "%s must be a positive number, not %g", key, value)
}

func validate(initialScale float64, others ...error) error {
	return errors.Join(append(others, positive("initial_scale", initialScale))...)
}

// onePool puts all the columns under one variance.
func onePool(columns []string, known float64) []smc.Pool {
	pool := smc.Pool{Name: "sigma2", Known: known}
	for i := range columns {
		pool.Columns = append(pool.Columns, i)
	}
	return []smc.Pool{pool}
}
