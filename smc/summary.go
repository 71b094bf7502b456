package smc

import (
	"math"
	"slices"
)

// A Summary describes equally weighted draws.
type Summary struct {
	Mean, SD, Q05, Q50, Q95 float64
}

// Summarize describes the finite values among draws, with the sd and the
// quantiles that R and NumPy give by default. With no such value it is all NaN.
func Summarize(draws []float64) Summary {
	x := make([]float64, 0, len(draws))
	for _, v := range draws {
		if v-v == 0 {
			x = append(x, v)
		}
	}
	if len(x) == 0 {
		nan := math.NaN()
		return Summary{nan, nan, nan, nan, nan}
	}
	// Sums about the first draw keep a constant's mean exact and its sd zero.
	var offset, squares float64
	for _, v := range x {
		offset += v - x[0]
	}
	mean := x[0] + offset/float64(len(x))
	for _, v := range x {
		squares += (v - mean) * (v - mean)
	}
	sd := math.Sqrt(squares / float64(max(len(x)-1, 1)))
	// Once the median is in place, each tail's quantile lies in its own half.
	half := (len(x) - 1) / 2
	median := quantile(x, 0, len(x), 0.5)
	return Summary{Mean: mean, SD: sd, Q50: median, Q05: quantile(x, 0, half+1, 0.05), Q95: quantile(x, half, len(x), 0.95)}
}

// quantile interpolates between order statistics at rank p(n − 1). It reorders
// x[lo:hi], which must hold the values of those ranks, in any order.
func quantile(x []float64, lo, hi int, p float64) float64 {
	rank := p * float64(len(x)-1)
	k := int(rank)
	placeRank(x[lo:hi], k-lo)
	if k == len(x)-1 {
		return x[k]
	}
	if k == hi-1 {
		hi = len(x)
	}
	next := x[k+1]
	for _, v := range x[k+2 : hi] {
		if v < next {
			next = v
		}
	}
	return x[k] + (rank-float64(k))*(next-x[k])
}

// placeRank partitions x about its k-th smallest value in linear time; sorting
// millions of draws would take longer than filtering them.
func placeRank(x []float64, k int) {
	for len(x) > 16 {
		a, b, c := x[len(x)/4], x[len(x)/2], x[len(x)/4*3]
		pivot := max(min(a, b), min(max(a, b), c))
		below := moveBelow(x, pivot)
		if below == 0 {
			// Resampled draws repeat, so the pivot's copies are set aside together.
			if below = moveBelow(x, math.Nextafter(pivot, inf)); k < below {
				return
			}
		}
		if k < below {
			x = x[:below]
		} else {
			x, k = x[below:], k-below
		}
	}
	slices.Sort(x)
}

// moveBelow puts the values below a limit first, and counts them. It always swaps,
// since a branch on random data is mispredicted half the time.
func moveBelow(x []float64, limit float64) (count int) {
	for i, v := range x {
		x[i], x[count] = x[count], v
		below := 0
		if v < limit {
			below = 1
		}
		count += below
	}
	return count
}
