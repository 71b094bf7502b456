package warp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// Linear returns the warp that puts each chosen coordinate on its own scale, given its centre and sd.
func (t Tuning) Linear(chosen []Kind, centres, sds []float64) Warp {
	w := None(len(chosen))
	for j := range w {
		if chosen[j] == Log && sds[j] < t.WidestSD {
			w[j] = centres[j] - t.KneeSDs*sds[j] - t.KneeGap
		} else if chosen[j] == Logit {
			w[j] = math.Inf(-1)
		}
	}
	return w
}

// Fit returns the warp of the chosen coordinates under which some points are most nearly normal,
// by the criterion of Box and Cox (1964).
func (t Tuning) Fit(z smc.Block, chosen []Kind) Warp {
	d, n := len(z), z.Len()
	centres, sds := make([]float64, d), make([]float64, d)
	for j, column := range z {
		centres[j], sds[j] = stat.MeanStdDev(column, nil)
	}
	linear := t.Linear(chosen, centres, sds)
	f := newFit(z, None(d))
	// Ridges may straighten only when all their coordinates do.
	if other := newFit(z, linear); other.score() > f.score() {
		f = other
	}
	for range t.Passes {
		for j := range z {
			for _, knee := range []float64{math.Inf(1), centres[j], linear[j]} {
				if knee == f.warp[j] || math.IsInf(linear[j], 1) || chosen[j] == Logit && knee == centres[j] {
					continue
				}
				old, before := f.warp[j], f.score()
				f.set(j, knee)
				if !(f.score() > before+t.LeastGain/float64(n)) {
					f.set(j, old)
				}
			}
		}
	}
	return f.warp
}

// A fit holds the warped points, centred, with their products and mean log slopes.
type fit struct {
	z, u      smc.Block
	warp      Warp
	logSlopes []float64
	products  *mat.SymDense
	factor    mat.Cholesky
}

func newFit(z smc.Block, w Warp) *fit {
	f := &fit{z: z, u: smc.NewBlock(len(z), z.Len()), warp: slices.Clone(w), logSlopes: make([]float64, len(z)), products: mat.NewSymDense(len(z), nil)}
	for j, knee := range w {
		f.set(j, knee)
	}
	return f
}

func (f *fit) set(j int, knee float64) {
	u, n := f.u[j], float64(f.z.Len())
	f.warp[j], f.logSlopes[j] = knee, 0
	for i, x := range f.z[j] {
		var logSlope float64
		u[i], logSlope = forth(x, knee)
		f.logSlopes[j] += logSlope / n
	}
	vec.Shift(u, u, -vec.Sum(u)/n)
	for k, other := range f.u {
		f.products.SetSym(j, k, vec.Dot(u, other))
	}
}

// score is the points' mean log density under the best normal, but for a constant.
func (f *fit) score() float64 {
	if !f.factor.Factorize(f.products) {
		return math.Inf(-1)
	}
	return vec.Sum(f.logSlopes) - f.factor.LogDet()/2
}
