package family

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// A Prior is a family of priors, with arguments that may differ between particles.
type Prior struct {
	// LogDensity is normalised, and NaN or −Inf where an argument is invalid.
	LogDensity func(x node, a nodes) node
	// Support gives the bounds: none for the real line, one for a lower bound.
	Support func(a nodes) nodes
	// of gives the distribution, for arguments at which LogDensity is finite.
	of func(a []float64) distribution
}

type distribution interface {
	CDF(x float64) float64
	Quantile(p float64) float64
}

func realLine(nodes) nodes   { return nil }
func positive(a nodes) nodes { return nodes{a[0].Graph().Const(0)} }
func between(a nodes) nodes  { return a }

// LogOf is a logarithm that undoes an exponential.
func LogOf(x node) node {
	if x.Applies(vec.Exp) {
		return x.Args[0]
	}
	return x.Log()
}

// ExpOf is an exponential that undoes a logarithm.
func ExpOf(x node) node {
	if x.Applies(vec.Log) {
		return x.Args[0]
	}
	return x.Exp()
}

func gammaDensity(x node, a nodes) node {
	return a[0].Mul(LogOf(a[1])).Sub(a[0].LogGamma()).Add(a[0].Plus(-1).Mul(LogOf(x))).Sub(a[1].Mul(x)).Poisoned(a[0].Log())
}

// Priors has the families of [model.Prior].
var Priors = map[string]*Prior{
	"uniform": {func(_ node, a nodes) node { return a[1].Sub(a[0]).Log().Neg() }, between,
		func(a []float64) distribution { return distuv.Uniform{Min: a[0], Max: a[1]} }},
	"loguniform": {func(x node, a nodes) node { return LogOf(x).Add(a[1].Log().Sub(a[0].Log()).Log()).Neg() }, between,
		func(a []float64) distribution {
			return mapped{distuv.Uniform{Min: math.Log(a[0]), Max: math.Log(a[1])}, math.Exp, math.Log}
		}},
	"normal": {normalDensity, realLine, func(a []float64) distribution { return distuv.Normal{Mu: a[0], Sigma: a[1]} }},
	"lognormal": {func(x node, a nodes) node { return normalDensity(LogOf(x), a).Sub(LogOf(x)) }, positive,
		func(a []float64) distribution { return distuv.LogNormal{Mu: a[0], Sigma: a[1]} }},
	"gamma": {gammaDensity, positive, func(a []float64) distribution { return newGamma(a[0], a[1]) }},
	"inv_gamma": {
		func(x node, a nodes) node { return gammaDensity(LogOf(x).Neg().Exp(), a).Sub(LogOf(x).Times(2)) }, positive,
		func(a []float64) distribution { return reciprocal{newGamma(a[0], a[1])} }},
	"exponential": {func(x node, a nodes) node { return LogOf(a[0]).Sub(a[0].Mul(x)) }, positive,
		func(a []float64) distribution { return distuv.Exponential{Rate: a[0]} }},
	"beta": {
		func(x node, a nodes) node {
			ways := a[0].Add(a[1]).LogGamma().Sub(a[0].LogGamma()).Sub(a[1].LogGamma()).Poisoned(a[0].Log(), a[1].Log())
			return ways.Add(a[0].Plus(-1).Mul(x.Log())).Add(a[1].Plus(-1).Mul(x.Neg().Plus(1).Log()))
		},
		func(a nodes) nodes { return append(positive(a), a[0].Graph().Const(1)) },
		func(a []float64) distribution { return distuv.Beta{Alpha: a[0], Beta: a[1]} }},
	"cauchy": {
		func(x node, a nodes) node {
			return x.Sub(a[0]).Div(a[1]).Square().Plus(1).Mul(a[1]).Times(math.Pi).Log().Neg()
		}, realLine,
		func(a []float64) distribution { return distuv.StudentsT{Nu: 1, Mu: a[0], Sigma: a[1]} }},
	"student_t": {studentDensity, realLine,
		func(a []float64) distribution {
			return distuv.StudentsT{Nu: min(a[0], largestShape), Mu: a[1], Sigma: a[2]}
		}},
	"laplace": {laplaceDensity, realLine, func(a []float64) distribution { return distuv.Laplace{Mu: a[0], Scale: a[1]} }},
	"loglaplace": {func(x node, a nodes) node { return laplaceDensity(LogOf(x), a).Sub(LogOf(x)) }, positive,
		func(a []float64) distribution {
			return mapped{distuv.Laplace{Mu: a[0], Scale: a[1]}, math.Exp, math.Log}
		}},
	"rayleigh": {func(x node, a nodes) node {
		return LogOf(x).Sub(LogOf(a[0]).Times(2)).Sub(x.Div(a[0]).Square().Times(0.5))
	}, positive,
		func(a []float64) distribution { return distuv.Weibull{K: 2, Lambda: a[0] * math.Sqrt2} }},
}

// mapped is the distribution of forth(x), a rising function that back undoes.
type mapped struct {
	distribution
	forth, back func(float64) float64
}

func (m mapped) CDF(x float64) float64      { return m.distribution.CDF(m.back(x)) }
func (m mapped) Quantile(p float64) float64 { return m.forth(m.distribution.Quantile(p)) }

type reciprocal struct{ distribution }

func (r reciprocal) CDF(x float64) float64      { return 1 - r.distribution.CDF(1/x) }
func (r reciprocal) Quantile(p float64) float64 { return 1 / r.distribution.Quantile(1-p) }

// gammaLaw takes its quantile from smc, as gonum's is wrong near zero.
type gammaLaw struct {
	distuv.Gamma
	prior *smc.Prior
}

func newGamma(shape, rate float64) gammaLaw {
	return gammaLaw{distuv.Gamma{Alpha: shape, Beta: rate}, smc.Gamma(shape, rate)}
}

func (g gammaLaw) Quantile(p float64) float64 { return g.prior.Quantile(p) }

// mass returns the probability below two bounds and between them.
func (p *Prior) mass(args []float64, lower, upper float64) (below, between float64) {
	d, upTo := p.of(args), 1.0
	if lower > math.Inf(-1) {
		below = d.CDF(lower)
	}
	if upper < math.Inf(1) {
		upTo = d.CDF(upper)
	}
	return below, upTo - below
}

// Quantile returns that of the distribution between two bounds.
func (p *Prior) Quantile(u float64, args []float64, lower, upper float64) float64 {
	below, mass := p.mass(args, lower, upper)
	return min(max(p.of(args).Quantile(min(max(below+u*mass, 0), 1-0x1p-53)), lower), upper)
}

// LogMass writes the log probability between two bounds, which renormalises a truncated prior.
func (p *Prior) LogMass(a nodes, lower, upper, logDensity node) node {
	noLower, noUpper := lower.Is(math.Inf(-1)), upper.Is(math.Inf(1))
	switch {
	case p == Priors["normal"] && noUpper:
		return logNormalCDF(a[0].Sub(lower).Div(a[1]))
	case p == Priors["normal"] && noLower:
		return logNormalCDF(upper.Sub(a[0]).Div(a[1]))
	}
	return scalarCall(slices.Concat(a, nodes{lower, upper, logDensity}), func(b []float64) float64 {
		if !vec.IsFinite(b[len(b)-1]) {
			return math.NaN()
		}
		_, mass := p.mass(b, b[len(a)], b[len(a)+1])
		return math.Log(mass)
	})
}

// scalarCall applies a Go function to each particle's values, and gives NaN where one is.
func scalarCall(args nodes, f func([]float64) float64) node {
	return args[0].Graph().Call(func(_ context.Context, results, columns [][]float64) error {
		row := make([]float64, len(columns))
		for i := range results[0] {
			for j, column := range columns {
				row[j] = column[i]
			}
			results[0][i] = math.NaN()
			if !slices.ContainsFunc(row, math.IsNaN) {
				results[0][i] = f(row)
			}
		}
		return nil
	}, args, 1)[0]
}
