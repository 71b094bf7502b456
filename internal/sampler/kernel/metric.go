package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A metric whitens a cloud for Hamiltonian moves.
type metric struct {
	// axes has a row for each unknown, and maps whitened steps to steps of z.
	axes *mat.Dense
	// widest is the cloud's largest sd in whitened steps.
	widest float64
}

// fitMetric returns axes A with A·Aᵀ the geometric mean of the points' covariance and the inverse of their
// gradients'. For a normal both are its covariance; on a curved ridge one is too wide and the other too narrow.
func fitMetric(z, gradients smc.Block, tuning *Tuning) metric {
	spread, steepness := blockwise.Factor(z), blockwise.Factor(clipped(gradients, tuning.SteepestGradient))
	var product, left, axes mat.Dense
	var svd mat.SVD
	product.Mul(spread.T(), steepness)
	if !svd.Factorize(&product, mat.SVDThinU) {
		return metric{spread, 1}
	}
	svd.UTo(&left)
	values := svd.Values(nil)
	for k, value := range values {
		for j := range z {
			left.Set(j, k, left.At(j, k)/math.Sqrt(max(value, tuning.LeastSingularValue)))
		}
	}
	axes.Mul(spread, &left)
	return metric{&axes, min(math.Sqrt(max(values[0], 1)), tuning.WidestSD)}
}

// clipped scales down the gradients that lie more than that many 90% intervals from the median.
func clipped(gradients smc.Block, steepest float64) smc.Block {
	gradients = gradients.Clone()
	sizes := make([]float64, gradients.Len())
	for _, column := range gradients {
		s := smc.Summarize(column)
		for i, slope := range column {
			sizes[i] = max(sizes[i], math.Abs(slope-s.Q50)/(s.Q95-s.Q05+1e-300))
		}
	}
	for _, column := range gradients {
		for i, size := range sizes {
			column[i] /= max(size/steepest, 1)
		}
	}
	return gradients
}

// correlation is the largest, over the unknowns, between before and after the accepted moves. It
// is taken from the lengths of the jumps and the local spread, so that other modes do not count.
func (m metric) correlation(before, after smc.Block, accepted float64) (largest float64) {
	for j, column := range after {
		jumps := floats.Distance(column, before[j], 2)
		variance := min(stat.Variance(column, nil), math.Pow(m.widest*floats.Norm(m.axes.RawRowView(j), 2), 2))
		largest = max(largest, 1-jumps*jumps/(accepted+1)/(2*variance))
	}
	return largest
}
