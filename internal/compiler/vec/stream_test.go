package vec

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// checkLaw is a chi-squared test on bins that shrink towards both tails, so
// that a fault at probability 1e-5 counts as much as one in the middle.
func checkLaw(t *testing.T, n int, draw func([]float64), quantile func(float64) float64) {
	t.Helper()
	cuts := []float64{1e-5, 1e-4, 1e-3, 0.01}
	for i := 1; i < 25; i++ {
		cuts = append(cuts, float64(i)/25)
	}
	cuts = append(cuts, 0.99, 0.999, 0.9999, 0.99999)
	var edges []float64
	for _, p := range cuts {
		edges = append(edges, quantile(p))
	}
	counts, x := make([]float64, len(edges)+1), make([]float64, 1000)
	for done := 0; done < n; done += len(x) {
		draw(x[:301])
		draw(x[301:])
		for _, v := range x {
			bin, _ := slices.BinarySearch(edges, v)
			counts[bin]++
		}
	}
	chi2, below := 0.0, 0.0
	for bin, p := range append(cuts, 1) {
		want := (p - below) * float64(n)
		chi2, below = chi2+(counts[bin]-want)*(counts[bin]-want)/want, p
	}
	if p := (distuv.ChiSquared{K: float64(len(edges))}).Survival(chi2); p < 1e-4 {
		t.Errorf("chi-squared %.1f (p = %.2g), counts %v", chi2, p, counts)
	}
}

// gammaQuantile bisects the CDF, since gonum's own quantile fails near zero.
func gammaQuantile(shape float64) func(float64) float64 {
	return func(p float64) float64 {
		lo, hi := -700.0, 20.0
		for range 70 {
			if mid := (lo + hi) / 2; (distuv.Gamma{Alpha: shape, Beta: 1}).CDF(math.Exp(mid)) < p {
				lo = mid
			} else {
				hi = mid
			}
		}
		return math.Exp(lo)
	}
}

func TestDistributions(t *testing.T) {
	s := NewStream(1)
	t.Run("uniform", func(t *testing.T) { checkLaw(t, 2e6, s.Uniforms, func(p float64) float64 { return p }) })
	t.Run("normal", func(t *testing.T) { checkLaw(t, 4e6, s.Normals, distuv.UnitNormal.Quantile) })
	t.Run("ziggurat", func(t *testing.T) { checkLaw(t, 4e6, s.ziggurat, distuv.UnitNormal.Quantile) })
	for _, shape := range []float64{0.1, 0.7, 1, 2.5, 40, 1e5} {
		t.Run(fmt.Sprint("gamma ", shape), func(t *testing.T) {
			checkLaw(t, 1e6, func(x []float64) { s.Gammas(x, shape) }, gammaQuantile(shape))
		})
	}
}

func TestNeighbouringKeysAndLanesAreUncorrelated(t *testing.T) {
	const n = 20000
	draws := make([][]float64, 16)
	var s Stream
	for block := range uint64(n + 1) {
		var x [16]float64
		s.Seed(1, 2, block)
		s.Normals(x[:])
		for lane, v := range x {
			draws[lane] = append(draws[lane], v)
		}
	}
	for i := range draws {
		for j := range draws {
			other := draws[j][:n]
			if i == j {
				other = draws[j][1:]
			}
			if r := stat.Correlation(draws[i][:n], other, nil); math.Abs(r) > 4.5/math.Sqrt(n) {
				t.Errorf("lanes %d and %d have correlation %.4f", i, j, r)
			}
		}
	}
	if NewStream(1, 2).Uint64() == NewStream(2, 1).Uint64() || NewStream(1).Uint64() == NewStream(1, 0).Uint64() {
		t.Error("different keys give one stream")
	}
}

func TestRandomKernelsMatchTheirTwins(t *testing.T) {
	const n = 520
	got, u := make([]float64, n), make([]float64, n)
	NewStream(7).Uniforms(got)
	NewStream(7).uniformsPortable(u)
	if !slices.Equal(got, u) {
		t.Error("the uniforms differ")
	}
	x := make([]float64, n)
	NewStream(7).Normals(x)
	NewStream(8).Uniforms(u)
	want := make([]float64, n)
	if !gammaSqueeze(got, x, u, 0.7, 0.4) || !gammaSqueezePortable(want, x, u, 0.7, 0.4) {
		t.Error("no lane was left to the exact test")
	}
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
		t.Error("the gamma candidates differ")
	}
}

func TestBoxMullerKernelsMatchThePlainFormula(t *testing.T) {
	if !Accelerated {
		t.Skip("the ziggurat stands in for them")
	}
	words, s := make([]float64, 80000), NewStream(1)
	for i := range words {
		// Shifted words reach the far tail.
		r := s.Uint64()
		words[i] = math.Float64frombits(r>>32>>(i%2*(i%33))<<32 | r&math.MaxUint32)
	}
	words[0] = 0
	got, polar := make([]float64, 2*len(words)), slices.Clone(words)
	polarKernel(&polar[0], len(polar))
	rotateKernel(&got[0], &polar[0], len(polar))
	for i, word := range words {
		r := math.Float64bits(word)
		radius := math.Sqrt(-2 * math.Log((float64(r>>33)+float64(r&0xff|1)/256)*0x1p-31))
		sin, cos := math.Sincos(math.Pi * float64(int32(r)>>7|1) * 0x1p-24)
		// Within a group of eight, the shuffle swaps words 2 and 3 with 4 and 5.
		at := i/8*16 + []int{0, 1, 4, 5, 2, 3, 6, 7}[i%8]
		// Doubling the angle makes four of each rounding in its sine. Rounding u to 24 bits
		// moves a small radius by 3e-8 over itself.
		if miss := math.Hypot(got[at]-radius*sin, got[at+8]-radius*cos); !(miss < 1e-6*radius+6e-8/radius) {
			t.Fatalf("word %x gives %v, %v; want %v, %v", r, got[at], got[at+8], radius*sin, radius*cos)
		}
	}
}
