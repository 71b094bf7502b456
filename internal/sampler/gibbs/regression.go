package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A regression has a row of coefficients for each regressor, and a column for each response.
type regression struct {
	coefficients mat.Dense
	// centres are the weighted means of the regressors, and then of the responses.
	centres []float64
	// residuals has each response's residual sd. Times one of those, errors has each regressor's standard error.
	errors, residuals []float64
}

// regress fits by weighted least squares. It returns nil if the regressors are singular or the result is not finite.
func regress(responses, regressors smc.Block, weights []float64) *regression {
	n, all := len(regressors), slices.Concat(regressors, responses)
	m := blockwise.NewMoments(len(all))
	for j, column := range all {
		m.Mean[j] = vec.Dot(column, weights) / vec.Sum(weights)
	}
	count := blockwise.NewScratch(len(all)).Take(m, all, weights, m.Mean)
	// The Cholesky factor of the joint covariance holds the regression.
	lower, below := mat.NewTriDense(n, mat.Lower, nil), mat.NewDense(len(responses), n, nil)
	r := &regression{centres: m.Mean}
	for j := range all {
		row := m.Factor[blockwise.Row(j):][:j+1]
		for k, x := range row[:min(j+1, n)] {
			if j < n {
				lower.SetTri(j, k, x)
			} else {
				below.Set(j-n, k, x)
			}
		}
		if j >= n {
			r.residuals = append(r.residuals, floats.Norm(row[n:], 2))
		}
	}
	var inverse mat.TriDense
	if inverse.InverseTri(lower) != nil {
		return nil
	}
	r.coefficients.Mul(inverse.T(), below.T())
	for k := range n {
		r.errors = append(r.errors, floats.Norm(mat.Col(nil, k, &inverse), 2)/math.Sqrt(count))
	}
	if !vec.IsFinite(mat.Sum(&r.coefficients)) {
		return nil
	}
	return r
}

// fitted returns a response's fitted values.
func (r *regression) fitted(regressors smc.Block, j int) []float64 {
	values := slices.Repeat([]float64{r.centres[len(regressors)+j]}, regressors.Len())
	for k, column := range regressors {
		floats.AddScaled(values, r.coefficients.At(k, j), column)
		floats.AddConst(-r.coefficients.At(k, j)*r.centres[k], values)
	}
	return values
}

// significance is a regressor's largest t statistic among the responses.
func (r *regression) significance(k int) (largest float64) {
	for j, residual := range r.residuals {
		largest = max(largest, math.Abs(r.coefficients.At(k, j))/(r.errors[k]*residual))
	}
	return largest
}

// robustWeights are 1 for the chains that lie within a 90% range of the median in every column, and fall with that power
// of the distance beyond. A chain that is not finite gets weight zero, and its values are set to zero.
func robustWeights(columns smc.Block, power float64) []float64 {
	weights := slices.Repeat([]float64{1}, chains)
	for _, column := range columns {
		s := smc.Summarize(column)
		for i, x := range column {
			if !vec.IsFinite(x) {
				column[i], weights[i] = 0, 0
			} else if distance := math.Abs(x-s.Q50) / (s.Q95 - s.Q05 + tiny); distance > 1 {
				weights[i] = min(weights[i], math.Pow(distance, -power))
			}
		}
	}
	return weights
}
