package sampler

import (
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// PriorScales returns each unknown's spread under the prior, on the unconstrained scale.
func PriorScales(p density.Prior, rng smc.Rand) (scales []float64) {
	unknowns := p.Describe().Unknowns
	z := smc.NewBlock(len(unknowns), scaleDraws)
	p.DrawPrior(z, rng)
	for k, column := range z {
		s := smc.Summarize(column)
		if scale := max((s.Q95-s.Q05)/normalRange, unknowns[k].LeastScale); scale > 0 {
			scales = append(scales, min(scale, 1e12))
		} else {
			scales = append(scales, 1)
		}
	}
	return scales
}
