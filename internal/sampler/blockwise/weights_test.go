package blockwise

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/smc"
)

func TestBlocksAgreeWithPlainSums(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n := 20 + rng.IntN(4*BlockSize)
		points, logWeights, plain := smc.NewBlock(2, n), make([]float64, n), make([]float64, n)
		spread, deadFrom, deadTo := []float64{0, 1, 8}[trial%3], 3+rng.IntN(n), rng.IntN(2*n)
		for i := range n {
			points[0][i] = 1e3 + rng.NormFloat64()
			points[1][i] = points[0][i] + rng.NormFloat64()
			logWeights[i] = spread*rng.NormFloat64() - 900
			if i >= deadFrom && i < deadTo || i > 2 && rng.IntN(4) == 0 {
				logWeights[i] = math.Inf(-1)
			}
			plain[i] = math.Exp(logWeights[i] + 900)
		}
		w, scratch, centre := NewWeights(n, 2), NewScratch(2), []float64{1e3, 1e3}
		for _, b := range rng.Perm(Blocks(n)) {
			lo, hi := b*BlockSize, min((b+1)*BlockSize, n)
			w.Set(b, logWeights[lo:hi], points.Window(nil, lo, hi), centre, scratch)
		}
		total := floats.Sum(plain)
		if !w.Reduce(centre) {
			t.Fatal("no weight")
		}
		var covariance mat.SymDense
		floats.Scale(1e12/total, plain) // so that gonum's Σw − 1 is Σw
		stat.CovarianceMatrix(&covariance, mat.DenseCopyOf(mat.NewDense(2, n, slices.Concat(points...)).T()), plain)
		f := w.Moments.Factor
		got := []float64{w.LogMean, w.ESS, w.Moments.Mean[1], f[0] * f[0], f[0] * f[1], f[1]*f[1] + f[2]*f[2]}
		want := []float64{math.Log(total/float64(n)) - 900, 1e24 / floats.Dot(plain, plain), stat.Mean(points[1], plain), covariance.At(0, 0), covariance.At(0, 1), covariance.At(1, 1)}
		if !floats.EqualApprox(got, want, 1e-8) {
			t.Fatalf("trial %d: got %v, want %v", trial, got, want)
		}

		children, offset := 1+rng.IntN(2000), rng.Float64()
		parents, running := make([]int32, children), floats.CumSum(make([]float64, n), plain)
		for lo := 0; lo < children; lo += 250 {
			copy(parents[lo:], w.Systematic(make([]int32, 251), lo, min(250, children-lo), children, offset))
		}
		for k, parent := range parents {
			if want, _ := slices.BinarySearch(running, 1e12*(float64(k)+offset)/float64(children)); int(parent) != want {
				t.Fatalf("trial %d: child %d of %d has parent %d, want %d", trial, k, children, parent, want)
			}
		}
	}
}
