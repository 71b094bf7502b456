package family

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

const (
	// Solver error can push an expected count or a probability just out of range.
	// Within these margins it is put back; beyond them the particle is impossible.
	countMargin, probabilityMargin = 0.01, 1e-6
	// Above this, phi and df change nothing, and differences of log Γ lose their digits.
	largestShape = 1e9
)

type (
	node  = *graph.Node
	nodes = []*graph.Node
)

// An Observation is a family of observations, with Stan's arguments.
type Observation struct {
	Support Support
	// LogDensity leaves out the constant that Support.Prepare gives.
	LogDensity func(y node, a nodes) node
	// Spread gives the centre and the size of the noise, on the scale of Support.Prepare.
	Spread func(a nodes) (location, scale node)
	// Draw returns NaN for arguments that are out of range.
	Draw func(a [3]float64, rng *vec.Stream) float64
	// LogTail scores a censored cell, and Split gives the probabilities up to a value and above it.
	LogTail func(y, side node, a nodes) node
	Split   func(y float64, a [3]float64) (below, above float64)
}

// Observations has the families of [model.Families].
var Observations = map[string]*Observation{
	"normal":     {Reals, normalDensity, firstTwo, drawNormal, normalTail, normalSplit},
	"lognormal":  {Positives, normalDensity, firstTwo, drawLogNormal, normalTail, normalSplit},
	"laplace":    {Reals, laplaceDensity, firstTwo, drawLaplace, laplaceTail, laplaceSplit},
	"loglaplace": {Positives, laplaceDensity, firstTwo, drawLogLaplace, laplaceTail, laplaceSplit},
	"student_t":  {Reals, studentDensity, func(a nodes) (node, node) { return a[1], a[2] }, drawStudent, numericTail(studentSplit), studentSplit},
	"poisson":    {Counts, poissonDensity, func(a nodes) (node, node) { return countSpread(a[0], a[0]) }, drawPoisson, numericTail(poissonSplit), poissonSplit},
	"negative_binomial": {Counts, negativeBinomialDensity,
		func(a nodes) (node, node) { return countSpread(a[0], a[0].Add(a[0].Square().Div(a[1]))) },
		drawNegativeBinomial, numericTail(negativeBinomialSplit), negativeBinomialSplit},
	"binomial": {Counts, binomialDensity,
		func(a nodes) (node, node) { return countSpread(a[0].Mul(a[1]), a[0].Mul(a[1]).Mul(a[1].Neg().Plus(1))) },
		drawBinomial, numericTail(binomialSplit), binomialSplit},
}

// A Support is the set of values that a family can produce.
type Support int

// The supports.
const (
	Reals Support = iota
	Positives
	Counts
)

// Refuses says why a value is outside the support, if it is.
func (s Support) Refuses(y float64) string {
	switch {
	case s == Positives && y <= 0:
		return "is not positive, which lognormal and loglaplace need; leave the cell empty, or use another family"
	case s == Counts && y != math.Trunc(y):
		return "is not a whole number, which a count must be; use normal or lognormal for measured values"
	case s == Counts && y < 0:
		return "is negative, which a count cannot be"
	}
	return ""
}

// Prepare returns a value on the scale that the density takes, and the term of the log density that
// depends on nothing else.
func (s Support) Prepare(y float64) (value, constant float64) {
	switch s {
	case Positives:
		return math.Log(y), -math.Log(y)
	case Counts:
		logFactorial, _ := math.Lgamma(y + 1)
		return y, -logFactorial
	}
	return y, 0
}

// Restore undoes Prepare, for a value or a location.
func (s Support) Restore(value float64) float64 {
	if s == Positives {
		return math.Exp(value)
	}
	return value
}

func firstTwo(a nodes) (location, scale node) { return a[0], a[1] }

// countSpread keeps the scale of an expected count of zero above zero.
func countSpread(mean, variance node) (location, scale node) {
	return mean, variance.AtLeast(0).Plus(0.1).Sqrt()
}

func normalDensity(y node, a nodes) node {
	peak := LogOf(a[1]).Neg().Plus(-math.Log(2*math.Pi) / 2)
	return peak.Sub(y.Sub(a[0]).Div(a[1].Times(math.Sqrt2)).Square())
}

// LogNormalDensity returns log N(residual; 0, variance).
func LogNormalDensity(residual, variance node) node {
	peak := variance.Log().Times(-0.5).Plus(-math.Log(2*math.Pi) / 2)
	return peak.Sub(residual.Square().Mul(variance.Graph().Const(0.5).Div(variance)))
}

func studentDensity(y node, a nodes) node {
	df := a[0].AtMost(largestShape)
	half := df.Times(0.5)
	peak := half.Plus(0.5).LogGamma().Sub(half.LogGamma()).Sub(df.Times(math.Pi).Log().Times(0.5)).Sub(a[2].Log())
	return peak.Sub(half.Plus(0.5).Mul(y.Sub(a[1]).Div(a[2]).Square().Div(df).Plus(1).Log()))
}

func laplaceDensity(y node, a nodes) node {
	return a[1].Times(2).Log().Neg().Sub(y.Sub(a[0]).Abs().Div(a[1]))
}

// atLeastZero puts a value just below zero back, and makes one far below NaN.
func atLeastZero(x node, margin float64) node {
	return x.Below(-margin).Choose(x.Graph().Const(math.NaN()), x.AtLeast(0))
}

// timesLog is y·log x, with 0·log 0 = 0.
func timesLog(y, x node) node { return y.Mul(y.Choose(x, x.Plus(1)).Log()) }

func poissonDensity(y node, a nodes) node {
	mean := atLeastZero(a[0], countMargin)
	return timesLog(y, mean).Sub(mean)
}

func negativeBinomialDensity(y node, a nodes) node {
	mean, phi := atLeastZero(a[0], countMargin), a[1].AtMost(largestShape)
	ofPhi := phi.Mul(phi.Log()).Sub(phi.LogGamma())
	return y.Add(phi).LogGamma().Add(ofPhi).Add(timesLog(y, mean)).Sub(y.Add(phi).Mul(mean.Add(phi).Log()))
}

func binomialDensity(y node, a nodes) node {
	failures := atLeastZero(a[0].Sub(y), countMargin)
	ways := y.Add(failures).Plus(1).LogGamma().Sub(failures.Plus(1).LogGamma())
	p, q := atLeastZero(a[1], probabilityMargin), atLeastZero(a[1].Neg().Plus(1), probabilityMargin)
	return ways.Add(timesLog(y, p.AtMost(1))).Add(timesLog(failures, q.AtMost(1)))
}
