package vec

import "math"

// whole is how many of n lanes the assembly takes; the twins take the rest.
func whole(n int) int {
	if !Accelerated {
		return 0
	}
	return n &^ (Width - 1)
}

// Fill sets every element of dst to x.
func Fill(dst []float64, x float64) {
	n := whole(len(dst))
	if n > 0 {
		fillAVX2(&dst[0], x, n)
	}
	for i := range dst[n:] {
		dst[n+i] = x
	}
}

// Shift writes a + x to dst.
func Shift(dst, a []float64, x float64) {
	a = a[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		shiftAVX2(&dst[0], &a[0], x, n)
	}
	each1(dst[n:], a[n:], func(a float64) float64 { return a + x })
}

// Sum returns Σ a.
func Sum(a []float64) (total float64) {
	n := whole(len(a))
	if n > 0 {
		total = sumAVX2(&a[0], nil, n)
	}
	for a = a[n:]; len(a) >= 4; a = a[4:] {
		total += (a[0] + a[1]) + (a[2] + a[3])
	}
	for _, x := range a {
		total += x
	}
	return total
}

// Dot returns Σ a·b.
func Dot(a, b []float64) (total float64) {
	b = b[:len(a)]
	n := whole(len(a))
	if n > 0 {
		total = dotAVX2(&a[0], &b[0], n)
	}
	for a, b = a[n:], b[n:]; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		total += (a[0]*b[0] + a[1]*b[1]) + (a[2]*b[2] + a[3]*b[3])
	}
	for i, x := range a {
		total += x * b[i]
	}
	return total
}

// Largest returns the largest element that is not NaN, or −Inf.
func Largest(a []float64) float64 {
	top := math.Inf(-1)
	n := whole(len(a))
	if n > 0 {
		top = largestAVX2(&a[0], nil, n)
	}
	for _, x := range a[n:] {
		if x > top {
			top = x
		}
	}
	return top
}

// Gather sets dst[i] to src[index[i]]. The assembly checks no bounds, so the
// caller must have.
func Gather(dst, src []float64, index []int32) {
	index = index[:len(dst)]
	n := whole(len(dst))
	if n > 0 {
		gatherAVX2(&dst[0], &src[0], &index[0], n)
	}
	dst = dst[n:]
	for i, j := range index[n:] {
		dst[i] = src[j]
	}
}
