package family

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// Beyond hugeCount, gonum's rejection samplers lose their digits, and a count is
// normal for all purposes.
const hugeCount = 1e12

func drawNormal(a [3]float64, rng *vec.Stream) float64 {
	if !(a[1] >= 0) {
		return math.NaN()
	}
	return distuv.Normal{Mu: a[0], Sigma: a[1], Src: rng}.Rand()
}

func drawLogNormal(a [3]float64, rng *vec.Stream) float64 { return math.Exp(drawNormal(a, rng)) }

func drawLaplace(a [3]float64, rng *vec.Stream) float64 {
	if !(a[1] >= 0) {
		return math.NaN()
	}
	return distuv.Laplace{Mu: a[0], Scale: a[1], Src: rng}.Rand()
}

func drawLogLaplace(a [3]float64, rng *vec.Stream) float64 { return math.Exp(drawLaplace(a, rng)) }

func drawStudent(a [3]float64, rng *vec.Stream) float64 {
	df := min(a[0], largestShape)
	if !vec.IsPositive(df) || !vec.IsPositive(a[2]) {
		return math.NaN()
	}
	return distuv.StudentsT{Nu: df, Mu: a[1], Sigma: a[2], Src: rng}.Rand()
}

func drawPoisson(a [3]float64, rng *vec.Stream) float64 {
	switch mean := a[0]; {
	case !(mean >= -countMargin):
		return math.NaN()
	case mean <= 0:
		return 0
	case mean > hugeCount:
		return math.Round(drawNormal([3]float64{mean, math.Sqrt(mean)}, rng))
	}
	return distuv.Poisson{Lambda: a[0], Src: rng}.Rand()
}

// drawNegativeBinomial draws a Poisson count whose mean is Gamma(phi, phi/mean).
func drawNegativeBinomial(a [3]float64, rng *vec.Stream) float64 {
	phi := min(a[1], largestShape)
	if !vec.IsPositive(phi) {
		return math.NaN()
	}
	if a[0] > 0 {
		a[0] *= distuv.Gamma{Alpha: phi, Beta: phi, Src: rng}.Rand()
	}
	return drawPoisson(a, rng)
}

func drawBinomial(a [3]float64, rng *vec.Stream) float64 {
	switch n, p := math.Round(a[0]), a[1]; {
	case !(a[0] >= -countMargin && p >= -probabilityMargin && p <= 1+probabilityMargin):
		return math.NaN()
	case n <= 0 || p <= 0:
		return 0
	case p >= 1:
		return n
	case n > hugeCount:
		return math.Round(drawNormal([3]float64{n * p, math.Sqrt(n * p * (1 - p))}, rng))
	default:
		return distuv.Binomial{N: n, P: p, Src: rng}.Rand()
	}
}
