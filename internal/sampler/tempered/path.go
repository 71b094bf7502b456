package tempered

import (
	"errors"
	"math"
	"sync/atomic"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/warp"
)

// ErrExtinct says that a cloud has no particle left.
var ErrExtinct = errors.New("every particle died")

// A Path takes a cloud from one density to another through From^(1 − Exponent)·To^Exponent. It leads to the
// posterior given the first Steps. It starts from that given the Early ones, or else from a reference.
type Path struct {
	*kernel.Cloud
	Early, Steps          int
	Exponent, LogEvidence float64
	// Warp leads from the density's z to the cloud's.
	Warp warp.Warp

	sampler   *Sampler
	accuracy  Accuracy
	reference mixture.Mixture
	// key sets the path's random streams apart, and stage counts its calls of Move.
	key     uint64
	stage   int
	islands sampler.Islands
	// bridge is set while draws are taken.
	bridge *bridge

	mixture     *kernel.Mixture
	hamiltonian *kernel.Hamiltonian
	// leapfrogDecay is how much one leapfrog step lowers the log of the dependence.
	leapfrogDecay float64
	// diverged and capped count the points whose path was lost, in each of the two ways.
	diverged, capped atomic.Int64
}

// NewPath returns one with room for n particles, through all the data and at the loose tolerance.
func (s *Sampler) NewPath(n int, key uint64) *Path {
	p := &Path{
		Cloud: kernel.NewCloud(len(s.Unknowns), s.Carried(), n), Steps: len(s.Times), sampler: s, key: key,
		mixture: s.Kernels.NewMixture(), hamiltonian: s.Kernels.NewHamiltonian(), leapfrogDecay: s.Tuning.FirstDecay,
	}
	p.islands.Found(p.Island)
	return p
}

// Launch draws the cloud from a reference, which is a distribution of the warped points.
func (p *Path) Launch(reference mixture.Mixture) error {
	s := p.sampler
	p.reference = reference
	err := s.Batches(p.Size(), func(worker, lo, hi int) error {
		sampler.EachBlock(lo, hi, func(block, lo, hi int) {
			s.Kernels.Proposer(worker).Draw(p.Z.Window(nil, lo, hi), reference, vec.NewStream(s.Options.Seed, sampler.StartStream, p.key, uint64(block)))
		})
		return nil
	})
	if err != nil {
		return err
	}
	return p.Evaluate(nil)
}

// Rise raises the exponent as far as keeps the ESS above a share of the particles, and reports whether the cloud then needs
// resampling. The weights are kept with a mean of one, so their new mean is a factor of the evidence.
func (p *Path) Rise(share float64) (degenerate bool, err error) {
	logRatios, weights := make([]float64, p.Size()), make([]float64, p.Size())
	vec.Sub.Apply(logRatios, p.To, p.From, nil)
	rise, err := p.sampler.Tuning.ChooseRise(p.LogWeight, logRatios, p.Exponent, share)
	if err != nil {
		return false, err
	}
	raise(p.LogWeight, p.LogWeight, logRatios, rise)
	logMean, ess := sampler.Weigh(weights, p.LogWeight)
	vec.Shift(p.LogWeight, p.LogWeight, -logMean)
	p.LogEvidence += logMean
	if rise == 1-p.Exponent {
		p.Exponent = 1
	} else {
		p.Exponent += rise
	}
	return ess < share*float64(p.Size()) || p.Exponent < 1, nil
}

// raise writes the log weights after a rise of the exponent.
func raise(dst, logWeights, logRatios []float64, rise float64) {
	for i, logRatio := range logRatios {
		dst[i] = logWeights[i] + rise*logRatio
	}
	vec.Sanitize(dst)
}

// ChooseRise returns the largest rise of an exponent, up to 1 − exponent, that keeps the ESS above a share of
// the particles. A rise adds that multiple of logRatios to the log weights.
func (t *Tuning) ChooseRise(logWeights, logRatios []float64, exponent, share float64) (float64, error) {
	weights := make([]float64, len(logWeights))
	essAfter := func(rise float64) float64 {
		raise(weights, logWeights, logRatios, rise)
		_, ess := sampler.Weigh(weights, weights)
		return ess
	}
	least, most := max(leastRise, leastRelativeRise*exponent), 1-exponent
	possible := essAfter(min(least, most))
	if possible == 0 {
		return 0, ErrExtinct
	}
	aim := min(share*float64(len(weights)), t.KeptESS*possible)
	if essAfter(most) >= t.KeptESS*aim {
		return most, nil
	}
	// The rise may lie anywhere on the log scale, so the search strides down from the top before it bisects.
	low, high := math.Log(least), math.Log(most)
	for stride := 1.0; high-low > t.RisePrecision; stride *= 2 {
		if middle := max((low+high)/2, high-stride); essAfter(math.Exp(middle)) >= aim {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(low), nil
}

// Resample leaves the particles equally weighted.
func (p *Path) Resample() {
	weights, parents := make([]float64, p.Size()), make([]int32, p.Size())
	sampler.Weigh(weights, p.LogWeight)
	sampler.Resample(parents, weights, vec.NewStream(p.sampler.Options.Seed, sampler.ResampleStream, p.key, uint64(p.stage)))
	for _, column := range p.All {
		vec.Gather(weights, column, parents)
		copy(column, weights)
	}
	vec.Fill(p.LogWeight, 0)
}

// Unwarped returns a copy of the cloud with the density's own z, and To as the log posterior of that.
func (p *Path) Unwarped() *kernel.Cloud {
	c := p.Clone()
	sampler.EachBlock(0, c.Size(), func(_, lo, hi int) {
		logJacobian := make([]float64, hi-lo)
		for j, column := range p.sampler.workers[0].unwarp(p.Warp, p.Z.Window(nil, lo, hi), logJacobian) {
			copy(c.Z[j][lo:], column)
		}
		vec.Sub.Apply(c.To[lo:hi], c.To[lo:hi], logJacobian, nil)
	})
	return c
}

// Impossible returns the error for a cloud that has died out.
func (p *Path) Impossible() error {
	return &density.Impossible{Points: p.Unwarped().Z.Window(nil, 0, sampler.BlockSize)}
}

// Archive stores the path, but for its key, its warp and its reference.
func (p *Path) Archive(a *sampler.Archive) bool {
	a.Numbers("tempering", &p.Early, &p.Steps, &p.Exponent, &p.LogEvidence, &p.stage, &p.islands.Banked, &p.mixture.Independent, &p.mixture.Step)
	a.Numbers("leaps", &p.hamiltonian.StepSize, &p.leapfrogDecay)
	a.Block("particles", p.All)
	if b := p.bridge; b != nil {
		a.Growing("bridge/posterior", &b.Current)
		a.Growing("bridge/proposed", &b.Proposed)
		a.Require(len(b.Current) == len(b.Proposed) && len(b.Current)%p.Size() == 0, "its bridge is damaged")
	}
	whole := p.Early >= 0 && p.Early <= p.Steps && p.Steps <= len(p.sampler.Times) && p.Exponent >= 0 && p.Exponent <= 1
	return a.Require(whole && p.islands.AreValid(p.Island), "its cloud is damaged")
}
