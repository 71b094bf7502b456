package gamma

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

func init() {
	smc.GammaUpdaters.Register("shared-precision", "one unknown noise variance, sigma2, with 1/sigma2 ~ Gamma(shape, rate)",
		func() smc.GammaUpdater { return SharedPrecision(1, 1, 1) })
	smc.GammaUpdaters.Register("series-precision", "an unknown noise variance for each column, sigma2_<column>",
		func() smc.GammaUpdater { return SeriesPrecision(1, 1, 1) })
}

// SharedPrecision gives all columns one variance σ², with 1/σ² ~ Gamma(shape, rate).
// An initial state with no prior of its own has variance initialScale·σ².
func SharedPrecision(shape, rate, initialScale float64) smc.GammaUpdater {
	return &precision{Shape: shape, Rate: rate, InitialScale: initialScale}
}

// SeriesPrecision is [SharedPrecision] for each column on its own.
func SeriesPrecision(shape, rate, initialScale float64) smc.GammaUpdater {
	return &precision{Shape: shape, Rate: rate, InitialScale: initialScale, perSeries: true}
}

// precision has the posterior 1/σ² ~ Gamma(shape + count/2, rate + squares/2).
type precision struct {
	Shape        float64 `json:"shape" help:"shape of the Gamma prior on 1/variance"`
	Rate         float64 `json:"rate" help:"rate of the Gamma prior on 1/variance, in squared data units"`
	InitialScale float64 `json:"initial_scale" help:"variance of an initial state's default prior, in noise variances"`
	perSeries    bool
}

func (p *precision) Validate() error {
	return validate(p.InitialScale, positive("shape", p.Shape), positive("rate", p.Rate))
}

func (p *precision) InitialVariance() float64 { return p.InitialScale }

func (p *precision) Pools(columns []string) []smc.Pool {
	if !p.perSeries {
		return onePool(columns, 0)
	}
	pools := make([]smc.Pool, len(columns))
	for i, name := range columns {
		pools[i] = smc.Pool{Name: "sigma2_" + name, Columns: []int{i}}
	}
	return pools
}

func (p *precision) Draw(variance []float64, count float64, squares []float64, rng smc.Rand) {
	rng.Gammas(variance, p.Shape+count/2)
	vec.Add.Apply(variance, variance, variance, nil)
	var twiceRate [256]float64
	for lo := 0; lo < len(variance); lo += len(twiceRate) {
		part := variance[lo:min(lo+len(twiceRate), len(variance))]
		vec.Shift(twiceRate[:len(part)], squares[lo:], 2*p.Rate)
		vec.Div.Apply(part, twiceRate[:], part, nil)
	}
}

// LogMarginal is log of Γ(a')·(2b)^a / (Γ(a)·π^(count/2)·(2b + squares)^a'),
// with a' = a + count/2.
func (p *precision) LogMarginal(dst []float64, count float64, squares []float64) {
	shape := p.Shape + count/2
	after, _ := math.Lgamma(shape)
	before, _ := math.Lgamma(p.Shape)
	constant := after - before + p.Shape*math.Log(2*p.Rate) - count/2*math.Log(math.Pi)
	vec.Shift(dst, squares, 2*p.Rate)
	vec.Log.Apply(dst, dst, nil, nil)
	for i, logRate := range dst {
		dst[i] = constant - shape*logRate
	}
}

// LogDensity implements [smc.VariancePrior]: the inverse gamma density.
func (p *precision) LogDensity(variance float64) float64 {
	return distuv.InverseGamma{Alpha: p.Shape, Beta: p.Rate}.LogProb(variance)
}

// InverseGamma gives the prior of the variance, for where it cannot be integrated out.
func (p *precision) InverseGamma() (shape, rate float64) { return p.Shape, p.Rate }
