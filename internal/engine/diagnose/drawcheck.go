package diagnose

import (
	"fmt"
	"math"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/smc"
)

// checkedDraws bounds the work of checking a large cloud.
const checkedDraws = 4096

// Draws warns of quantities that pile up on a bound of their prior, or that
// are not always finite.
func Draws(p *engine.Plan, quantities []smc.Quantity) (warnings []smc.Warning) {
	for k, q := range quantities {
		if lost := path.CountLost(smc.Block{q.Draws}); lost > 0 {
			warnings = append(warnings, smc.Warning{Code: "not-finite", Message: fmt.Sprintf(
				"%s is not finite in %d of %d draws, which its summary leaves out; check its expression or its prior", q.Name, lost, len(q.Draws))})
		}
		if k >= p.Shared || p.Free[k].Name != q.Name || p.Free[k].Fixed() == nil {
			continue
		}
		if bound, piled := pilesUp(p.Free[k].Fixed(), smc.Summarize(observe.Thin(smc.Block{q.Draws}, checkedDraws)[0])); piled && (bound != 0 || !isSpread(p, k)) {
			warnings = append(warnings, smc.Warning{Code: "prior-bound", Message: fmt.Sprintf(
				"the posterior of %s piles up on its prior's bound at %g, so the data may favour values beyond it; widen the prior, unless that bound is a real limit", q.Name, bound)})
		}
	}
	return warnings
}

// isSpread reports a shared unknown that the priors of others read, or an sd of the noise. Zero is a
// real limit for those.
func isSpread(p *engine.Plan, k int) bool {
	return p.Priors.Each[k].HasDependents || isNoiseScale(p, k) || p.GroupPrior != nil && p.GroupPrior.Reads(k)
}

// pilesUp reports a chosen bound that the data have drawn the posterior to, and at which
// its density is still near its peak. The 5% quantile then lies a tenth of the way
// from the bound to the median, or less; for a bell two sds away it is a fifth.
func pilesUp(prior *smc.Prior, s smc.Summary) (bound float64, piled bool) {
	scale := func(x float64) float64 { return x }
	if prior.Transform().Log {
		scale = math.Log
	}
	touches := func(bound, near float64) bool {
		return math.Abs(scale(near)-scale(bound)) <= 0.15*math.Abs(scale(s.Q50)-scale(bound))
	}
	lower, upper := prior.Support()
	below, above := prior.Chosen()
	if below && touches(lower, s.Q05) && s.Q95 < prior.Quantile(0.6) {
		return lower, true
	}
	return upper, above && touches(upper, s.Q95) && s.Q05 > prior.Quantile(0.4)
}
