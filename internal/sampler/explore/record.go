package explore

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A blockSum is what the weights of one block would be after one step.
type blockSum struct {
	logMean, ess float64
	// lost counts the paths lost up to the step, and capped those that ran out of solver steps in it.
	lost, capped int
}

// extend evaluates the scout on its new batch, and records how the rows up to each step would weigh it, untempered.
func (e *Search) extend(record []smc.Step) error {
	p := e.Scout
	// sums has a list for each block, with an entry for each step that was traced.
	sums := make([][]blockSum, sampler.CeilDiv(p.Size(), sampler.BlockSize))
	err := p.Evaluate(func(lo, hi int, logPrior []float64) density.Trace {
		before, logWeights := slices.Clone(p.To[lo:hi]), make([]float64, hi-lo)
		return func(step int, logLikelihood []float64, lost, capped int) {
			if step < p.Early {
				vec.Add.Apply(before, logPrior, logLikelihood, nil)
				return
			}
			for i := range logWeights {
				logWeights[i] = p.LogWeight[lo+i] + logLikelihood[i]
				if p.Early > 0 {
					logWeights[i] += logPrior[i] - before[i]
				}
			}
			vec.Sanitize(logWeights)
			sampler.EachBlock(lo, hi, func(block, first, last int) {
				own := logWeights[first-lo : last-lo]
				logMean, ess := sampler.Weigh(own, own)
				sums[block] = append(sums[block][:step-p.Early], blockSum{logMean, ess, lost, capped})
				lost, capped = 0, 0 // they are the batch's, and count once
			})
		}
	})
	if err == nil {
		joinBlocks(record[:len(sums[0])], sums)
	}
	return err
}

// joinBlocks fills in the record of each step, up to the first that no particle passes.
func joinBlocks(record []smc.Step, sums [][]blockSum) {
	logMeans, means := make([]float64, len(sums)), make([]float64, len(sums))
	logMeanBefore, lostBefore := 0.0, 0
	for row := range record {
		step, lost := &record[row], 0
		for block := range sums {
			logMeans[block] = sums[block][row].logMean
			lost += sums[block][row].lost
			step.Capped += sums[block][row].capped
		}
		step.Diverged = max(lost-lostBefore-step.Capped, 0)
		logMean, alive := sampler.Weigh(means, logMeans)
		if alive == 0 {
			step.ESS = 0
			return
		}
		squares := 0.0
		for block, mean := range means {
			squares += mean * mean / max(sums[block][row].ess, 1)
		}
		step.ESS = math.Pow(vec.Sum(means), 2) / squares
		step.LogLikelihood = logMean - logMeanBefore
		logMeanBefore, lostBefore = logMean, lost
	}
}
