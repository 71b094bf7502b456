package tempered

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
)

// A bridge estimates the evidence a second way, from the independent proposals of
// the moves between draws (Meng and Wong 1996). The product of mean weights depends on
// every earlier cloud, and falls short when one of them was slow to find a small
// mode. This estimate needs only the last, and is usually the more precise.
//
// With ℓ = prior × likelihood / q, the evidence is the Z at which ℓ/(ℓ + Z), summed
// over draws from q, equals Z/(ℓ + Z), summed over as many from the posterior.
type bridge struct {
	// Ratios has log ℓ for each particle of each sweep that is kept, and NaN where the proposal was local.
	kernel.Ratios
}

// next returns where a sweep records its n particles, or nil if there is no bridge. It keeps only the latest sweeps.
func (b *bridge) next(n, sweeps int) *kernel.Ratios {
	if b == nil {
		return nil
	}
	old, blank := max(len(b.Current)-(sweeps-1)*n, 0), slices.Repeat([]float64{math.NaN()}, n)
	b.Current = append(b.Current[old:], blank...)
	b.Proposed = append(b.Proposed[old:], blank...)
	return &kernel.Ratios{Current: b.Current[len(b.Current)-n:], Proposed: b.Proposed[len(b.Proposed)-n:]}
}

// evidence returns the better of the tempering's and the bridge's estimate of the log evidence, with its
// error, and how far the two differ beyond their errors.
func (p *Path) evidence() (estimate, standardError, gap float64) {
	t := p.sampler.Tuning
	estimate, standardError = p.LogEvidence, math.Sqrt(p.islands.Variance(p.Island))
	bridged, bridgeError := p.bridge.estimate(estimate, p.Island, t)
	if apart := math.Abs(bridged-estimate) - t.GapErrors*math.Hypot(bridgeError, standardError); apart > 0 {
		gap = apart
	}
	if bridgeError < max(t.BridgeErrorRatio*standardError, t.BridgeError) {
		return bridged, bridgeError, gap
	}
	return estimate, standardError, gap
}

// estimate returns log Z, from a guess, and its standard error with islands as
// clusters. The error is NaN or infinite if the two samples do not meet.
func (b *bridge) estimate(logZ float64, labels []float64, t *Tuning) (estimate, standardError float64) {
	if len(b.Proposed) == 0 {
		return logZ, math.Inf(1)
	}
	gaps, spare := make([]float64, len(b.Proposed)), make([]float64, len(b.Proposed))
	for range t.BridgeIterations {
		// gaps gets ℓ/(ℓ + Z) of each proposal, and spare Z/(ℓ + Z) of each particle.
		vec.Shift(gaps, b.Proposed, -logZ)
		vec.Neg.Apply(gaps, gaps, nil, nil)
		vec.Exp.Apply(gaps, gaps, nil, nil)
		vec.Shift(spare, b.Current, -logZ)
		vec.Exp.Apply(spare, spare, nil, nil)
		var above, below, slope float64
		for i, odds := range spare {
			up, down := 1/(1+gaps[i]), 1/(1+odds)
			if math.IsNaN(up) || !(b.Proposed[i] < math.Inf(1)) {
				up = 0
			}
			if math.IsNaN(down) {
				up, down = 0, 0
			}
			above += up
			below += down
			slope = slope + up*(1-up) + down*(1-down)
			gaps[i] = up - down
		}
		if math.Abs(above-below) <= t.BridgePrecision*slope {
			for i, gap := range gaps[len(labels):] {
				gaps[i%len(labels)] += gap
			}
			// With few pairs in the overlap the spread is unreliable, so it counts as at least one pair.
			return logZ, max(new(sampler.Islands).MeanError(labels, gaps[:len(labels)], 0)*float64(len(labels)), 1) / slope
		}
		logZ += math.Log(above / below)
	}
	return logZ, math.Inf(1)
}

// importance returns the log of the mean ℓ of the proposals. Unlike the bridge, it
// takes full notice of a single one that lands where the posterior's draws are not.
func (b *bridge) importance() float64 {
	var ratios []float64
	for i, ratio := range b.Proposed {
		if !math.IsNaN(b.Current[i]) {
			ratios = append(ratios, ratio)
		}
	}
	vec.Sanitize(ratios)
	logMean, _ := sampler.Weigh(ratios, ratios)
	return logMean
}
