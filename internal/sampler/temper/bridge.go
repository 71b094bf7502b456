package temper

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
)

// bridgeSweeps is how many of the final sweeps a bridge keeps.
const bridgeSweeps = 16

// A Bridge estimates the evidence a second way, from the independent proposals of
// the moves between draws (Meng and Wong 1996). The product of mean weights depends on
// every earlier cloud, and falls short when one of them was slow to find a small
// mode. This estimate needs only the last, and is usually the more precise.
//
// With ℓ = prior × likelihood / q, the evidence is the Z at which ℓ/(ℓ + Z), summed
// over draws from q, equals Z/(ℓ + Z), summed over as many from the posterior.
type Bridge struct {
	// posterior and proposed have log ℓ of a particle and of its proposal, for each particle of
	// each sweep kept. posterior is NaN where the proposal was local.
	posterior, proposed []float64
}

// next returns where a sweep records its n particles, or nil if there is no bridge.
func (b *Bridge) next(n int) (posterior, proposed []float64) {
	if b == nil {
		return nil, nil
	}
	old, nothing := max(len(b.posterior)-(bridgeSweeps-1)*n, 0), slices.Repeat([]float64{math.NaN()}, n)
	b.posterior, b.proposed = append(b.posterior[old:], nothing...), append(b.proposed[old:], nothing...)
	return b.posterior[len(b.posterior)-n:], b.proposed[len(b.proposed)-n:]
}

// estimate returns log Z, from a guess, and its standard error with islands as
// clusters. The error is NaN or infinite if the two samples do not meet.
func (b *Bridge) estimate(logZ float64, is *sampler.Islands, labels []float64) (estimate, standardError float64) {
	gaps, spare := make([]float64, len(b.proposed)), make([]float64, len(b.proposed))
	for range 100 {
		// gaps gets ℓ/(ℓ + Z) of each proposal, and spare Z/(ℓ + Z) of each particle.
		vec.Shift(gaps, b.proposed, -logZ)
		vec.Neg.Apply(gaps, gaps, nil, nil)
		vec.Exp.Apply(gaps, gaps, nil, nil)
		vec.Shift(spare, b.posterior, -logZ)
		vec.Exp.Apply(spare, spare, nil, nil)
		var above, below, slope float64
		for i, odds := range spare {
			up, down := 1/(1+gaps[i]), 1/(1+odds)
			if up != up || !(b.proposed[i] < math.Inf(1)) {
				up = 0
			}
			if down != down {
				up, down = 0, 0
			}
			above, below, slope, gaps[i] = above+up, below+down, slope+up*(1-up)+down*(1-down), up-down
		}
		if math.Abs(above-below) <= 1e-4*slope {
			for i, gap := range gaps[len(labels):] {
				gaps[i%len(labels)] += gap
			}
			// Few pairs in the overlap cannot vouch for their own spread.
			return logZ, max(is.MeanError(labels, gaps[:len(labels)], 0)*float64(len(labels)), 1) / slope
		}
		logZ += math.Log(above / below)
	}
	return logZ, math.Inf(1)
}

// Importance returns the log of the mean ℓ of the proposals. Unlike the bridge, it
// takes full notice of a single one that lands where the posterior's draws are not.
func (b *Bridge) Importance() float64 {
	var ratios []float64
	for i, ratio := range b.proposed {
		if !math.IsNaN(b.posterior[i]) {
			ratios = append(ratios, ratio)
		}
	}
	vec.Sanitize(ratios)
	logMean, _ := sampler.Weigh(ratios, ratios)
	return logMean
}
