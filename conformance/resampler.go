package conformance

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/smc"
)

// Resampler checks that a resampler gives each particle its due number of
// children on average, however the weights are scaled.
func Resampler(resampler smc.Resampler) Findings {
	var f Findings
	eachCloud := func(check func(smc.Resampler, cloud) error) func() error {
		return func() error {
			for _, c := range clouds() {
				if err := check(resampler, c); err != nil {
					return fmt.Errorf("drawing %d from %d weights that sum to %.3g, %w", c.children, len(c.weights), floats.Sum(c.weights), err)
				}
			}
			return nil
		}
	}
	if !f.run("valid parents", eachCloud(checkParents)) {
		return f
	}
	f.run("inputs untouched", eachCloud(func(resampler smc.Resampler, c cloud) error {
		weights := slices.Clone(c.weights)
		resampler.Resample(make([]int32, c.children), weights, newRandom())
		if !sameValues(weights, c.weights) {
			return errors.New("it wrote to the weights")
		}
		return nil
	}))
	f.run("unbiased", eachCloud(checkUnbiased))
	return f
}

type cloud struct {
	weights  []float64
	children int
}

func clouds() []cloud {
	uneven := []float64{0, 0.31, 0.02, 0, 0.17, 0.05, 0.33, 0.12, 0}
	scaled := func(by float64) []float64 { return floats.ScaleTo(make([]float64, len(uneven)), by, uneven) }
	long := make([]float64, probeSize)
	for i := range long {
		long[i] = float64(i % 7)
	}
	return []cloud{
		{uneven, len(uneven)}, {scaled(37), 4}, {scaled(1e-200), 23}, {scaled(1e200), 1},
		{[]float64{1, 1, 1}, 4}, {[]float64{0, 0, 5}, 3}, {[]float64{2}, 2}, {long, len(long)},
	}
}

// resample returns each round's parents.
func (c cloud) resample(resampler smc.Resampler, rounds int) [][]int32 {
	r := newRandom()
	all := make([][]int32, rounds)
	for round := range all {
		all[round] = slices.Repeat([]int32{-1}, c.children)
		resampler.Resample(all[round], slices.Clone(c.weights), r)
	}
	return all
}

func checkParents(resampler smc.Resampler, c cloud) error {
	for _, parent := range slices.Concat(c.resample(resampler, 200)...) {
		if parent < 0 || int(parent) >= len(c.weights) {
			return fmt.Errorf("a parent is %d, which is out of range or was not written", parent)
		}
		if c.weights[parent] == 0 {
			return fmt.Errorf("it chose particle %d, whose weight is zero", parent)
		}
	}
	return nil
}

func checkUnbiased(resampler smc.Resampler, c cloud) error {
	const rounds = 4000
	n := len(c.weights)
	sums, squares, counts := make([]float64, n), make([]float64, n), make([]float64, n)
	for _, parents := range c.resample(resampler, rounds) {
		clear(counts)
		for _, parent := range parents {
			counts[parent]++
		}
		for i, count := range counts {
			sums[i] += count
			squares[i] += count * count
		}
	}
	total := floats.Sum(c.weights)
	for i, weight := range c.weights {
		mean, due := sums[i]/rounds, float64(c.children)*(weight/total)
		// A whole number with mean due has at least this variance.
		least := (due - math.Floor(due)) * (math.Ceil(due) - due)
		stderr := math.Sqrt(max(squares[i]/rounds-mean*mean, least) / rounds)
		if math.Abs(mean-due) > sigmas*stderr+1e-9 {
			return fmt.Errorf("particle %d got %.4g ± %.1g children on average, not %.4g", i, mean, stderr, due)
		}
	}
	return nil
}
