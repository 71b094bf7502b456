package sampler

import (
	"math"

	_ "github.com/smcctl/smcctl/filters/resample"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// Weigh writes the weights, the largest being 1. It returns the log of their mean and their
// effective sample size, which is zero if all are.
func Weigh(weights, logWeights []float64) (logMean, ess float64) {
	top := vec.Largest(logWeights)
	if math.IsInf(top, -1) {
		return top, 0
	}
	vec.Shift(weights, logWeights, -top)
	vec.Exp.Apply(weights, weights, nil, nil)
	sum := vec.Sum(weights)
	return top + math.Log(sum/float64(len(logWeights))), sum * sum / vec.Dot(weights, weights)
}

// Resample draws parents systematically, in increasing order, from weights that need not add up to one.
func Resample(parents []int32, weights []float64, rng smc.Rand) {
	systematic, _ := smc.Resamplers.New("systematic")
	systematic.Resample(parents, weights, rng)
}

// Settle makes the log-likelihoods of some steps add up to a total, by changing the last.
func Settle(steps []smc.Step, total float64) {
	for _, step := range steps[:len(steps)-1] {
		total -= step.LogLikelihood
	}
	steps[len(steps)-1].LogLikelihood = total
}
