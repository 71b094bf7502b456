package diagnose

import (
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/smc"
)

// NoisePrior warns if the default prior, and not the residuals, sets a noise variance. That
// prior counts as squares of 2 in any units. squares has each draw's own, for each pool.
// Noise far above the prior does no harm to the posterior, but may be why a run struggled.
func NoisePrior(p *engine.Plan, squares smc.Block, struggled bool) []smc.Warning {
	const priorSquares, mostInflation, leastSpare, largeVariance = 2, 3, 5, 1e4
	if !reflect.DeepEqual(p.Model.Noise, gamma.SharedPrecision(1, 1, 1)) && !reflect.DeepEqual(p.Model.Noise, gamma.SeriesPrecision(1, 1, 1)) {
		return nil
	}
	counts := p.PosteriorCounts()
	for k, pool := range p.Pools {
		least, spare := slices.Min(squares[k][:min(len(squares[k]), 4096)]), counts[k]-float64(len(p.Free))
		if spare >= leastSpare && least*mostInflation*mostInflation < priorSquares {
			return warningf("noise-prior",
				"the default noise prior suits noise of about 1, but the residuals have a variance of %.2g or less, so that prior sets %s and widens every interval; set noise.rate near the noise variance",
				least/spare, pool.Name)
		}
		if struggled && spare >= leastSpare && least > largeVariance*spare {
			return warningf("noise-prior",
				"the default noise prior suits noise of about 1, but the residuals behind %s have a variance of about %.2g, which makes the first rows hard to sample; set noise.rate near the noise variance",
				pool.Name, least/spare)
		}
	}
	return nil
}

// ImpliedSquares returns the sum of squared residuals that each noise variance implies under the default
// prior, by which 1/σ² has the mean (2 + count)/(2 + squares).
func ImpliedSquares(p *engine.Plan, r *smc.Result) smc.Block {
	counts, squares := p.PosteriorCounts(), smc.NewBlock(len(p.Pools), 1)
	for k, pool := range p.Pools {
		if q := r.Quantity(pool.Name); q != nil {
			squares[k][0] = max(stat.HarmonicMean(q.Draws, nil)*(2+counts[k])-2, 0)
		}
	}
	return squares
}

func warningf(code, format string, args ...any) []smc.Warning {
	return []smc.Warning{{Code: code, Message: fmt.Sprintf(format, args...)}}
}
