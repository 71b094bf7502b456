package sampler

import (
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// PriorScales returns each unknown's spread under the prior, on the unconstrained scale.
func PriorScales(p density.Prior, rng smc.Rand) (scales []float64) {
	unknowns := p.Describe().Unknowns
	z := smc.NewBlock(len(unknowns), 128)
	p.DrawPrior(z, rng)
	for k, column := range z {
		// The 90% interval of a normal is 3.3 sds wide.
		s := smc.Summarize(column)
		if scale := max((s.Q95-s.Q05)/3.3, unknowns[k].LeastScale); scale > 0 {
			scales = append(scales, min(scale, 1e12))
		} else {
			scales = append(scales, 1)
		}
	}
	return scales
}
