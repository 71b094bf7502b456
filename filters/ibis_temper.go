package filters

import (
	"math"

	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

const (
	// As shares of the particles: the ESS below which the cloud is resampled, and
	// that down to which a time may enter whole and not by tempering.
	resampleBelow, enterAbove = 0.5, 0.35
	// A rise in heat is measured against the ESS that the smallest rise leaves, since
	// no tempering can save a particle that is impossible.
	leastRise, keptShare = 1e-300, 0.8
	// mostStages bounds the resamplings for one data time.
	mostStages = 2000
)

// tempering is room to try a rise in heat.
type tempering struct {
	// before is the heated target as it is, and trial the log weights after a rise.
	before, trial, weights, spare, marginal []float64
}

func newTempering(n int) tempering {
	c := smc.NewBlock(5, n)
	return tempering{c[0], c[1], c[2], c[3], c[4]}
}

// weigh leaves the weights, the largest being 1, in t.weights. It returns the log
// of their mean and their ESS, which is zero if all are.
func (t *tempering) weigh(logWeights []float64) (logMean, ess float64) {
	top := vec.Largest(logWeights)
	if math.IsInf(top, -1) {
		return top, 0
	}
	vec.Shift(t.weights, logWeights, -top)
	vec.Exp.Apply(t.weights, t.weights, nil, nil)
	sum := vec.Sum(t.weights)
	return top + math.Log(sum/float64(len(logWeights))), sum * sum / vec.Dot(t.weights, t.weights)
}

func (s *sampler) try(heat float64) (logMean, ess float64) {
	s.heated(s.trial, s.now, heat, s.spare, s.marginal)
	vec.Sub.Apply(s.trial, s.trial, s.before, nil)
	vec.Add.Apply(s.trial, s.trial, s.now.logWeight, nil)
	alive(s.trial)
	return s.weigh(s.trial)
}

// temper raises the heat as far as the ESS allows. The log weights are kept with
// a mean weight of one, so the new mean is the step's factor of the evidence.
func (s *sampler) temper() error {
	n, heat, record := float64(s.particles), 1.0, &s.steps[s.times-1]
	s.heated(s.before, s.now, s.heat, s.spare, s.marginal)
	logMean, ess := s.try(heat)
	if ess == 0 {
		return s.extinction(record.Capped)
	}
	if ess < enterAbove*n && s.rowStages < mostStages {
		heat = s.nextHeat()
		logMean, ess = s.try(heat)
	}
	vec.Shift(s.now.logWeight, s.trial, -logMean)
	s.logEvidence, s.heat, s.spent = s.logEvidence+logMean, heat, ess < resampleBelow*n || heat < 1
	record.LogLikelihood, record.ESS = record.LogLikelihood+logMean, min(record.ESS, ess)
	if heat == 1 {
		s.progress(s.times, len(s.plan.Times))
	}
	return nil
}

// nextHeat searches on the log scale, where the rise may lie anywhere.
func (s *sampler) nextHeat() float64 {
	least := max(leastRise, 1e-14*s.heat)
	_, most := s.try(min(s.heat+least, 1))
	target := min(resampleBelow*float64(s.particles), keptShare*most)
	holds := func(logRise float64) bool {
		_, ess := s.try(min(s.heat+math.Exp(logRise), 1))
		return ess >= target
	}
	high := math.Log(1 - s.heat)
	if holds(high + 1) {
		return 1
	}
	low := high - 1
	for stride := 2.0; low > math.Log(least) && !holds(low); stride *= 2 {
		low, high = max(low-stride, math.Log(least)), low
	}
	for high-low > 0.1 {
		if middle := (low + high) / 2; holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return min(s.heat+math.Exp(low), 1)
}

// extinction asks why the particles that still had weight lost it.
func (s *sampler) extinction(capped int) error {
	x := s.now.x.Clone()
	for i, w := range s.now.logWeight {
		if math.IsInf(w, -1) {
			x[0][i] = math.NaN()
		}
	}
	return s.crews[0].Extinction(s.times-1, s.now.values[:s.plan.Estimated], x, capped)
}
