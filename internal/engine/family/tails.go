package family

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// tailSeries has the Chebyshev coefficients of log(e^(u²)·erfc(u)/t) in 2t − 1, where
// t = 2/(2 + u). That is smooth for all u ≥ 0, so 28 terms give about 14 digits.
var tailSeries = sync.OnceValue(func() []float64 {
	const terms = 28
	scaled := func(u float64) float64 {
		if u < 5 {
			return math.Exp(u*u) * math.Erfc(u)
		}
		fraction := u // Laplace's continued fraction
		for k := 60.0; k > 0; k-- {
			fraction = u + k/2/fraction
		}
		return 1 / (fraction * math.SqrtPi)
	}
	series := make([]float64, terms)
	for i := range terms {
		angle := math.Pi * (float64(i) + 0.5) / terms
		t := (math.Cos(angle) + 1) / 2
		for k := range series {
			series[k] += 2.0 / terms * math.Log(scaled(2/t-2)/t) * math.Cos(float64(k)*angle)
		}
	}
	return series
})

// logNormalCDF writes log Φ(z), which stays exact far into the lower tail.
func logNormalCDF(z node) node {
	g, series := z.Graph(), tailSeries()
	u := z.Abs().Times(1 / math.Sqrt2).AtMost(1e150)
	t := g.Const(2).Div(u.Plus(2))
	// Clenshaw's recurrence.
	twice, next, after := t.Times(4).Plus(-2), g.Const(0), g.Const(0)
	for k := len(series) - 1; k > 0; k-- {
		next, after = twice.Mul(next).Sub(after).Plus(series[k]), next
	}
	small := t.Times(0.5).Log().Sub(u.Square()).Add(twice.Times(0.5).Mul(next).Sub(after).Plus(series[0] / 2))
	return foldTail(z, small)
}

// foldTail gives the log CDF of a symmetric law, from that at −|z|.
func foldTail(z, small node) node { return z.Below(0).Choose(small, small.Exp().Neg().Plus(1).Log()) }

// The functions below give the log probability below y where side is −1, and above it
// where side is 1. A count's lower tail includes y.

func normalTail(y, side node, a nodes) node {
	return logNormalCDF(a[0].Sub(y).Mul(side).Div(a[1])).Poisoned(LogOf(a[1]))
}

func laplaceTail(y, side node, a nodes) node {
	z := a[0].Sub(y).Mul(side).Div(a[1])
	return foldTail(z, z.Abs().Neg().Plus(-math.Ln2)).Poisoned(LogOf(a[1]))
}

// numericTail takes the tail from a function of numbers.
func numericTail(tail func(y float64, a [3]float64) (below, above float64)) func(y, side node, a nodes) node {
	return func(y, side node, a nodes) node {
		return scalarCall(slices.Concat(nodes{y, side}, a), func(b []float64) float64 {
			var args [3]float64
			copy(args[:], b[2:])
			below, above := tail(b[0], args)
			if b[1] < 0 {
				return math.Log(below)
			}
			return math.Log(above)
		})
	}
}

// The functions below give P(Y ≤ y) and P(Y > y), each to its own relative precision, or
// NaN for arguments that are out of range.

func normalSplit(y float64, a [3]float64) (below, above float64) {
	z := (y - a[0]) / a[1] / math.Sqrt2
	return math.Erfc(-z) / 2, math.Erfc(z) / 2
}

func foldSplit(z, small float64) (below, above float64) {
	if z < 0 {
		return small, 1 - small
	}
	return 1 - small, small
}

func laplaceSplit(y float64, a [3]float64) (below, above float64) {
	return foldSplit(y-a[0], math.Exp(-math.Abs(y-a[0])/a[1])/2)
}

func studentSplit(y float64, a [3]float64) (below, above float64) {
	df, z := min(a[0], largestShape), (y-a[1])/a[2]
	if !vec.IsPositive(df) || !vec.IsPositive(a[2]) || !vec.IsFinite(z) {
		return math.NaN(), math.NaN()
	}
	return foldSplit(z, mathext.RegIncBeta(df/2, 0.5, df/(df+z*z))/2)
}

func poissonSplit(y float64, a [3]float64) (below, above float64) {
	switch mean := a[0]; {
	case !(mean >= -countMargin) || !vec.IsFinite(mean):
		return math.NaN(), math.NaN()
	case y < 0:
		return 0, 1
	case mean <= 0:
		return 1, 0
	}
	above = mathext.GammaIncReg(y+1, a[0])
	if above < 0.5 {
		return 1 - above, above
	}
	return mathext.GammaIncRegComp(y+1, a[0]), above
}

// betaSplit returns I_x(a, b) and its complement, for x = 1 − rest.
func betaSplit(a, b, x, rest float64) (below, above float64) {
	if x < a/(a+b) {
		below = mathext.RegIncBeta(a, b, x)
		return below, 1 - below
	}
	above = mathext.RegIncBeta(b, a, rest)
	return 1 - above, above
}

func negativeBinomialSplit(y float64, a [3]float64) (below, above float64) {
	mean, phi := a[0], min(a[1], largestShape)
	if !vec.IsPositive(phi) {
		return math.NaN(), math.NaN()
	}
	if y < 0 || !vec.IsPositive(mean) {
		return poissonSplit(y, a)
	}
	return betaSplit(phi, y+1, phi/(phi+mean), mean/(phi+mean))
}

func binomialSplit(y float64, a [3]float64) (below, above float64) {
	switch n, p := a[0], a[1]; {
	case !(n >= -countMargin && p >= -probabilityMargin && p <= 1+probabilityMargin) || !vec.IsFinite(n):
		return math.NaN(), math.NaN()
	case y >= n || y >= 0 && p <= 0:
		return 1, 0
	case y < 0 || p >= 1:
		return 0, 1
	default:
		return betaSplit(n-y, y+1, 1-p, p)
	}
}
