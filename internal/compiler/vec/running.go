package vec

import "math"

// RunningSum sets dst[i] to a[0] + … + a[i]. If no element is negative the sums
// never fall, and an element of zero repeats the sum before it exactly.
func RunningSum(dst, a []float64) {
	a = a[:len(dst)]
	n, total := wholeMoved(len(dst)), 0.0
	if n > 0 {
		runningSumKernel(&dst[0], &a[0], n)
		total = dst[n-1]
	}
	dst = dst[n:]
	for i, x := range a[n:] {
		total += x
		dst[i] = total
	}
}

// RunningMax raises each element, none of which is negative, to the largest before it.
func RunningMax(a []int32) {
	n, top := 2*wholeMoved(len(a)/2), int32(0)
	if n > 0 {
		runningMaxKernel(&a[0], n/2)
		top = a[n-1]
	}
	a = a[n:]
	for i, x := range a {
		top = max(top, x)
		a[i] = top
	}
}

// Mark writes label + i to dst[⌊intercept + slope·x[i]⌋] for each i in turn. An index
// beyond either end of dst is moved to that end.
func Mark(dst []int32, x []float64, intercept, slope float64, label int) {
	n, last := wholeMoved(len(x)), len(dst)-1
	if n > 0 {
		markKernel(&dst[0], &x[0], intercept, slope, float64(last), label, n)
	}
	for i, v := range x[n:] {
		dst[min(max(int(intercept+slope*v), 0), last)] = int32(label + n + i)
	}
}

// Sanitize sets every log density that is NaN or +Inf to −Inf.
func Sanitize(logDensities []float64) {
	if Sum(logDensities) < math.Inf(1) {
		return
	}
	for i, x := range logDensities {
		if !(x < math.Inf(1)) {
			logDensities[i] = math.Inf(-1)
		}
	}
}

// IsFinite reports a number that is neither infinite nor NaN.
func IsFinite(x float64) bool { return x-x == 0 }

// IsPositive reports a finite number above zero.
func IsPositive(x float64) bool { return x > 0 && x <= math.MaxFloat64 }
