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
	// One rise may raise a noise variance by the factor mostWidening. Above
	// slightWidening, the cloud gets extra sweeps to spread in.
	mostWidening, slightWidening = 4, 2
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
	if (ess < enterAbove*n || s.widens(heat, mostWidening)) && s.rowStages < mostStages {
		heat = s.nextHeat()
		logMean, ess = s.try(heat)
	}
	s.widened = s.widens(heat, slightWidening)
	vec.Shift(s.now.logWeight, s.trial, -logMean)
	s.logEvidence, s.heat, s.spent = s.logEvidence+logMean, heat, ess < resampleBelow*n || heat < 1 || s.widened
	record.LogLikelihood, record.ESS = record.LogLikelihood+logMean, min(record.ESS, ess)
	if heat == 1 {
		s.progress(s.times, len(s.plan.Times))
	}
	return nil
}

// widens reports that a heat raises a noise variance by that factor, even for the
// particle that fits best. The target then spreads beyond the cloud, which the ESS
// need not show: if all particles miss the row alike, their weights stay even.
func (s *sampler) widens(heat, factor float64) bool {
	for k, pool := range s.plan.Pools {
		if pool.Known > 0 {
			continue
		}
		before, after := s.leastSquares(k, s.heat), s.leastSquares(k, heat)
		// The log marginal's slope in the squares is minus half the expected precision.
		delta, m := 1e-3*after, make([]float64, 4)
		s.plan.Noise.LogMarginal(m, s.counts[k]+s.latestCounts[k], []float64{before, before + delta, after, after + delta})
		if m[0]-m[1] > factor*(m[2]-m[3])+1e-6 {
			return true
		}
	}
	return false
}

// leastSquares is the smallest sum of a pool's squares at a heat.
func (s *sampler) leastSquares(pool int, heat float64) float64 {
	vec.Fill(s.spare, heat)
	vec.MulAdd.Apply(s.spare, s.spare, s.now.latestSquares[pool], s.now.squares[pool])
	vec.Neg.Apply(s.spare, s.spare, nil, nil)
	alive(s.spare)
	return -vec.Largest(s.spare)
}

// nextHeat searches on the log scale, where the rise may lie anywhere.
func (s *sampler) nextHeat() float64 {
	least := max(leastRise, 1e-14*s.heat)
	_, most := s.try(min(s.heat+least, 1))
	target := min(resampleBelow*float64(s.particles), keptShare*most)
	holds := func(logRise float64) bool {
		heat := min(s.heat+math.Exp(logRise), 1)
		_, ess := s.try(heat)
		return ess >= target && !s.widens(heat, mostWidening)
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
