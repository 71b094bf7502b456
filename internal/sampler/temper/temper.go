// Package temper has the parts of a tempered sampler (Del Moral, Doucet and Jasra 2006) that need no
// model: a cloud, the rise of its exponent, Metropolis moves from a fitted mixture, and the evidence.
package temper

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// A rise is measured against the ESS that the smallest rise leaves, since no tempering can
// save a particle that is impossible.
const leastRise, keptShare = 1e-300, 0.8

// ErrExtinct says that a cloud has no particle left.
var ErrExtinct = errors.New("every particle died")

// A Path takes a cloud from one density to another through From^(1 − Exponent)·To^Exponent. It
// leads to the posterior given the first Steps, and starts from that given the Early ones, or
// else from a Reference.
type Path struct {
	*Cloud
	Early, Steps int
	Reference    mixture.Mixture
	// Key sets its random streams apart.
	Key uint64

	Exponent, LogEvidence float64
	// Stage counts the resamplings. ESS is the lowest that a rise has left.
	Stage int
	ESS   float64
	mixture.Style
	Islands sampler.Islands
	// proposals has a mixture for the even and one for the odd blocks, and Reach is added to both.
	proposals [2]mixture.Mixture
	Reach     mixture.Mixture
	Bridge    *Bridge
}

// NewPath begins one, through that many steps.
func NewPath(cloud *Cloud, steps int, key uint64) Path {
	t := Path{Cloud: cloud, Steps: steps, Key: key, ESS: float64(cloud.Size()), Style: mixture.Style{Independent: 0.8, Step: 0.7}}
	t.Islands.Found(t.Island)
	return t
}

// Rise raises the exponent as far as keeps the ESS above a share of the particles, and reports whether the cloud is then spent.
// The log weights are kept with a mean weight of one, so the new mean is a factor of the evidence.
func (t *Path) Rise(share float64) (spent bool, err error) {
	n := float64(t.Size())
	trial, weights := make([]float64, t.Size()), make([]float64, t.Size())
	try := func(rise float64) (logMean, ess float64) {
		for i := range trial {
			trial[i] = t.LogWeight[i] + rise*(t.To[i]-t.From[i])
		}
		vec.Sanitize(trial)
		return sampler.Weigh(weights, trial)
	}
	least, rise := max(leastRise, 1e-14*t.Exponent), 1-t.Exponent
	_, most := try(min(least, rise))
	if most == 0 {
		return false, ErrExtinct
	}
	target := min(share*n, keptShare*most)
	if _, ess := try(rise); ess < keptShare*target {
		// The rise may lie anywhere on the log scale.
		low, high := math.Log(least), math.Log(rise)
		for stride := 1.0; high-low > 0.1; stride *= 2 {
			middle := max((low+high)/2, high-stride)
			if _, ess := try(math.Exp(middle)); ess >= target {
				low = middle
			} else {
				high = middle
			}
		}
		rise = math.Exp(low)
	}
	logMean, ess := try(rise)
	vec.Shift(t.LogWeight, trial, -logMean)
	if t.LogEvidence, t.ESS = t.LogEvidence+logMean, min(t.ESS, ess); rise == 1-t.Exponent {
		t.Exponent = 1
	} else {
		t.Exponent += rise
	}
	return ess < share*n || t.Exponent < 1, nil
}

// Resample leaves the particles equally weighted.
func (t *Path) Resample(seed uint64) {
	weights, parents := make([]float64, t.Size()), make([]int32, t.Size())
	sampler.Weigh(weights, t.LogWeight)
	sampler.Resample(parents, weights, vec.NewStream(seed, sampler.ResampleStream, t.Key, uint64(t.Stage)))
	for _, column := range t.All {
		vec.Gather(weights, column, parents)
		copy(column, weights)
	}
	vec.Fill(t.LogWeight, 0)
}

// Evidence returns the more precise of the two estimates of its logarithm, with its error, and
// how far they differ beyond their errors.
func (t *Path) Evidence() (estimate, standardError, gap float64) {
	estimate, standardError = t.LogEvidence, math.Sqrt(t.Islands.Variance(t.Island))
	bridged, bridgeError := t.Bridge.estimate(estimate, &t.Islands, t.Island)
	if apart := math.Abs(bridged-estimate) - 3*math.Hypot(bridgeError, standardError); apart > 0 {
		gap = apart
	}
	if bridgeError < max(2*standardError, 0.1) {
		return bridged, bridgeError, gap
	}
	return estimate, standardError, gap
}

// Archive stores the path, but for its key and its mixtures.
func (t *Path) Archive(a *sampler.Archive, steps int, bridged bool) bool {
	a.Numbers("tempering", &t.Early, &t.Steps, &t.Exponent, &t.LogEvidence, &t.Stage, &t.Islands.Banked, &t.Independent, &t.Step)
	a.Block("particles", t.All)
	if bridged {
		t.Bridge = cmp.Or(t.Bridge, new(Bridge))
		a.Growing("bridge/posterior", &t.Bridge.posterior)
		a.Growing("bridge/proposed", &t.Bridge.proposed)
		a.Require(len(t.Bridge.posterior) == len(t.Bridge.proposed) && len(t.Bridge.posterior)%t.Size() == 0, "its bridge is damaged")
	}
	whole := t.Early >= 0 && t.Early <= t.Steps && t.Steps <= steps && t.Exponent >= 0 && t.Exponent <= 1
	return a.Require(whole && t.Islands.AreValid(t.Island), "its cloud is damaged")
}

// Keep copies particles from all the islands to the draws from that one on, and returns how many there are then.
func (c *Cloud) Keep(draws smc.Block, drawn int) int {
	chosen := make([]int32, min(c.Size(), draws.Len()-drawn))
	for i := range chosen {
		chosen[i] = int32(i * c.Size() / len(chosen))
	}
	vec.GatherColumns(draws.Window(nil, drawn, drawn+len(chosen)), slices.Concat(c.Z, c.Carried, smc.Block{c.Island}), chosen)
	return drawn + len(chosen)
}
