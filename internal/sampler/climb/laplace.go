package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/smc"
)

// Covariance returns the inverse of minus the Hessian at a peak, from differences of the
// gradient. No direction is wider than a few of the scales.
func (t Tuning) Covariance(f Function, peak Peak, scales []float64) (*mat.SymDense, error) {
	d := len(scales)
	// The columns of axes are one sd each, as far as is known.
	axes := mat.NewDense(d, d, nil)
	var factor mat.Cholesky
	if factor.Factorize(mat.NewSymDense(d, slices.Clone(peak.Inverse))) {
		var lower mat.TriDense
		factor.LTo(&lower)
		axes.Copy(&lower)
	} else {
		for j, scale := range scales {
			axes.Set(j, j, scale/t.GuessDivisor)
		}
	}
	points, values, gradient := smc.NewBlock(d, 2*d), make([]float64, 2*d), smc.NewBlock(d, 2*d)
	for round := range t.HessianRounds {
		span := t.HessianSpan
		if round == 0 {
			span /= t.FirstSpanDivisor
		}
		for j, x := range peak.Point {
			for k := range d {
				points[j][k], points[j][d+k] = x+span*axes.At(j, k), x-span*axes.At(j, k)
			}
		}
		if err := f(points, values, gradient); err != nil {
			return nil, err
		}
		if t.narrow(axes, gradient, values, span, scales) {
			break
		}
	}
	var covariance mat.SymDense
	covariance.SymOuterK(1, axes)
	return &covariance, nil
}

// narrow makes the axes those of the curvature that was measured along them, and reports
// whether they nearly were already.
func (t Tuning) narrow(axes *mat.Dense, gradient smc.Block, values []float64, span float64, scales []float64) (settled bool) {
	d := len(scales)
	turns, relative := mat.NewDense(d, d, nil), mat.NewDense(d, d, nil)
	for k := range d {
		for j := range d {
			turn := (gradient[j][d+k] - gradient[j][k]) / (2 * span)
			if turn-turn == 0 && !math.IsInf(values[k]+values[d+k], 0) {
				turns.Set(j, k, turn)
			}
			relative.Set(k, j, axes.At(j, k)/(t.WidestScales*scales[j]))
		}
	}
	var measured mat.Dense
	measured.Mul(axes.T(), turns)
	curvature := mat.NewSymDense(d, nil)
	curvature.SymOuterK(1, relative)
	for k := range d {
		for j := range k + 1 {
			curvature.SetSym(j, k, curvature.At(j, k)+(measured.At(j, k)+measured.At(k, j))/2)
		}
		// An axis that leads off a cliff is too long.
		if math.IsInf(values[k]+values[d+k], 0) {
			curvature.SetSym(k, k, curvature.At(k, k)+t.CliffCurvature)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(curvature, true) {
		return true
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	settled = true
	for k, value := range eigen.Values(nil) {
		value = max(math.Abs(value), t.FlattestCurvature)
		for j := range d {
			vectors.Set(j, k, vectors.At(j, k)/math.Sqrt(value))
		}
		settled = settled && value > 1/t.SettledCurvature && value < t.SettledCurvature
	}
	axes.Mul(mat.DenseCopyOf(axes), &vectors)
	return settled
}
