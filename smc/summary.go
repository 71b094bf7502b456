package smc

import "math"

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
	return Summary{Mean: mean, SD: sd, Q50: quantile(x, 0.5), Q05: quantile(x, 0.05), Q95: quantile(x, 0.95)}
}

// quantile interpolates between order statistics at rank p(n − 1). It reorders x.
func quantile(x []float64, p float64) float64 {
	rank := p * float64(len(x)-1)
	k := int(rank)
	placeRank(x, k)
	if k == len(x)-1 {
		return x[k]
	}
	next := x[k+1]
	for _, v := range x[k+2:] {
		if v < next {
			next = v
		}
	}
	return x[k] + (rank-float64(k))*(next-x[k])
}

// placeRank partitions x about its k-th smallest value in linear time (Hoare's
// selection); sorting millions of draws would take longer than filtering them.
func placeRank(x []float64, k int) {
	for lo, hi := 0, len(x)-1; lo < hi; {
		a, b, c := x[lo], x[(lo+hi)/2], x[hi]
		pivot := max(min(a, b), min(max(a, b), c))
		i, j := lo, hi
		for i <= j {
			for x[i] < pivot {
				i++
			}
			for x[j] > pivot {
				j--
			}
			if i <= j {
				x[i], x[j] = x[j], x[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			lo = i
		}
		if k < i {
			hi = j
		}
	}
}
