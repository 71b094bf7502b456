package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// A precisionFactor multiplies all sites, so that they narrow as the observation noise does. Its logarithm is
// linear in the shared z, and it holds the slopes and then the intercept.
type precisionFactor []float64

// at returns the factor in each chain.
func (p precisionFactor) at(z smc.Block) []float64 {
	factors := slices.Repeat([]float64{p[len(z)]}, chains)
	for k, column := range z {
		floats.AddScaled(factors, p[k], column)
	}
	vec.Exp.Apply(factors, factors, nil, nil)
	return factors
}

// fitPrecision regresses the log of each chain's gradient ratio on the shared unknowns, and adds the significant
// slopes to the factor. The ratios depend on the factor, so it repeats that until little changes.
func (s *gibbs) fitPrecision() {
	t, d := &s.tuning, s.Shared()
	for round, changed := 0, d > 0; round < t.PrecisionRounds && changed; round++ {
		ratios := s.logGradientRatios()
		if ratios == nil {
			return
		}
		fit := regress(smc.Block{ratios}, s.shared.z, robustWeights(smc.Block{ratios}, t.OutlierPower))
		changed = false
		for k := range d {
			if fit != nil && fit.significance(k) > t.LeastSignificance {
				slope := fit.coefficients.At(k, 0)
				s.precision[k] += slope
				s.precision[d] -= slope * fit.centres[k]
				changed = changed || math.Abs(slope) > t.PrecisionTolerance
			}
		}
	}
}

// logGradientRatios returns, for each chain, the log of the ratio of its gradients to their linear fits, by
// weighted least squares over many groups. It returns nil if no group has gradients.
func (s *gibbs) logGradientRatios() []float64 {
	t, precisions := &s.tuning, s.precision.at(s.shared.z)
	ratios, weights := make([]float64, chains), make([]float64, chains)
	for index := 0; index < len(s.groups); index += sampler.CeilDiv(len(s.groups), t.PrecisionGroups) {
		g := s.groups[index]
		if g.effects == nil {
			continue
		}
		gradients, robust := s.scaledGradients(g, precisions)
		regressors := slices.Concat(g.effects, s.shared.z)
		fit := regress(gradients, regressors, robust)
		if fit == nil {
			continue
		}
		for j, residual := range fit.residuals {
			for i, fitted := range fit.fitted(regressors, j) {
				weight := max(robust[i], t.LeastWeight) / (residual*residual + t.GradientNoise*fitted*fitted + tiny)
				ratios[i] += weight * fitted * gradients[j][i]
				weights[i] += weight * fitted * fitted
			}
		}
	}
	if vec.Sum(weights) == 0 {
		return nil
	}
	for i, weight := range weights {
		ratios[i] = math.Log(max(ratios[i]/(weight+tiny), t.LeastRatio))
	}
	return ratios
}
