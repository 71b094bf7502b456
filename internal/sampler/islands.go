package sampler

import (
	"math"
	"slices"
)

// Islands estimate the Monte Carlo error from the spread between lineages (Chan
// and Lai 2013). The first particles are divided into islands, and children stay
// on their parent's. Systematic resampling keeps each island's size in step with
// its own estimate of the evidence, so the islands are all but independent runs
// that share their proposals.
type Islands struct {
	// Banked is the variance of the log evidence under earlier foundings.
	Banked float64
}

// Found divides particles evenly among the islands.
func (*Islands) Found(labels []float64) {
	for i := range labels {
		labels[i] = float64(i * min(islandCount, len(labels)) / len(labels))
	}
}

// AreValid checks labels that were read from a snapshot.
func (*Islands) AreValid(labels []float64) bool {
	return !slices.ContainsFunc(labels, func(label float64) bool { return !(label >= 0 && label < islandCount) })
}

// effective is 1/Σ share², the number of equal islands that would be as uneven.
func (*Islands) effective(labels []float64) float64 {
	var sizes [islandCount]float64
	for _, label := range labels {
		sizes[int(label)]++
	}
	squares := 0.0
	for _, size := range sizes {
		squares += size * size
	}
	return float64(len(labels)) * float64(len(labels)) / squares
}

// Variance is that of the log evidence: the squared standard error of the
// islands' mean evidence, relative to that mean.
func (is *Islands) Variance(labels []float64) float64 {
	count := float64(min(islandCount, len(labels)))
	return is.Banked + max(count/is.effective(labels)-1, 0)/(count-1)
}

// Maintain founds the islands anew before too few are left to compare.
func (is *Islands) Maintain(labels []float64) {
	if is.effective(labels) < DefaultTuning().LeastIslands {
		is.Banked = is.Variance(labels)
		is.Found(labels)
	}
}

// MeanError is the standard error of the mean of the draws, with islands as clusters.
func (is *Islands) MeanError(labels, draws []float64, mean float64) float64 {
	var sums [islandCount]float64
	for i, x := range draws {
		if x-x == 0 {
			sums[int(labels[i])] += x - mean
		}
	}
	squares := 0.0
	for _, sum := range sums {
		squares += sum * sum
	}
	effective := max(is.effective(labels), DefaultTuning().FewestIslands)
	return math.Sqrt(squares*effective/(effective-1)) / float64(len(draws))
}
