package vec

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

var opNames = [opCount]string{
	"Copy", "Neg", "Abs", "Sqrt", "Floor", "Add", "Sub", "Mul", "Div", "Min", "Max", "Less", "LessEqual", "Equal", "NotEqual",
	"MulAdd", "MulSub", "NegMulAdd", "Select", "Exp", "Log", "Sin", "Cos", "Tan", "Tanh", "Atan", "Pow",
}

var oddNumbers = []float64{0, 1, -1, 2, 0.5, -3, math.NaN(), math.Inf(1), math.Inf(-1), 5e-324, 1e-310, 1e100, -1e100, 3e9}

func same(a, b float64) bool { return a == b || a != a && b != b }

func TestKernelsMatchTheirTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var a, b, c []float64
	for _, x := range oddNumbers {
		for _, y := range oddNumbers {
			a, b, c = append(a, x), append(b, y), append(c, oddNumbers[rng.IntN(len(oddNumbers))])
		}
	}
	for range 1003 {
		a, b, c = append(a, 5*rng.NormFloat64()), append(b, 5*rng.NormFloat64()), append(c, rng.NormFloat64())
	}
	for op := range opCount {
		got, want := make([]float64, len(a)), make([]float64, len(a))
		op.Apply(got, a, b, c)
		applyPortable(op, want, a, b, c)
		for i := range a {
			tolerance := 0.0
			switch {
			case op == Pow:
				tolerance = 4e-16 * (2 + math.Abs(math.Log(want[i]))) * want[i]
			case op.IsRoutine():
				tolerance = 7e-16 * math.Abs(want[i])
			case op.Arity() == 3 && op != Select:
				tolerance = 3e-16 * (math.Abs(a[i]*b[i]) + math.Abs(c[i]))
			}
			if !same(got[i], want[i]) && !(math.Abs(got[i]-want[i]) <= tolerance && tolerance < math.Inf(1)) {
				t.Errorf("%s(%g, %g, %g) = %g, twin %g", opNames[op], a[i], b[i], c[i], got[i], want[i])
			}
		}
		for n := 1; n < 120; n++ {
			const from = 301
			inPlace := slices.Clone(a[from : from+n+1])
			op.Apply(inPlace[:n], inPlace, b[from:], c[from:])
			if !slices.EqualFunc(inPlace[:n], got[from:from+n], same) || inPlace[n] != a[from+n] {
				t.Errorf("%s on %d lanes differs from the same lanes of a longer column, or writes past them", opNames[op], n)
			}
		}
	}
}

func wide(x float64) *big.Float { return new(big.Float).SetPrec(200).SetFloat64(x) }

// wideExp is (e^(x/2^30))^(2^30), by the series, to about 150 bits.
func wideExp(x float64) *big.Float {
	r := wide(x)
	r.SetMantExp(r, -30)
	sum, term := wide(1), wide(1)
	for i := 1; i < 10; i++ {
		sum.Add(sum, term.Quo(term.Mul(term, r), wide(float64(i))))
	}
	for range 30 {
		sum.Mul(sum, sum)
	}
	return sum
}

func ulp(x float64) float64 { return math.Nextafter(math.Abs(x), math.Inf(1)) - math.Abs(x) }

func TestExpAndLogWithinTwoUlp(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	x := []float64{709.78, 709.5, -708.4, -745, -744, 1e-300, 0.34657, -0.34657}
	positive := []float64{5e-324, 1e-310, 0x1p-1022, math.MaxFloat64, math.Sqrt2, math.Sqrt2 / 2, 1 + 0x1p-52, 1 - 0x1p-53}
	for range 3000 {
		x = append(x, -745+1454*rng.Float64(), rng.NormFloat64())
		positive = append(positive, math.Float64frombits(1+rng.Uint64N(0x7fefffffffffffff)), 0.5+1.5*rng.Float64())
	}
	got := make([]float64, len(x))
	Exp.Apply(got, x, nil, nil)
	for i, y := range got {
		miss := wide(y)
		if ulps, _ := miss.Quo(miss.Sub(miss, wideExp(x[i])), wide(ulp(min(y, 1e308)))).Float64(); math.Abs(ulps) > 2 {
			t.Errorf("exp(%v) = %v is off by %.2f ulp", x[i], y, ulps)
		}
	}
	Log.Apply(got, positive, nil, nil)
	for i, y := range got {
		// y − log x = e^y/x − 1, to first order.
		ratio := wideExp(y)
		miss, _ := ratio.Sub(ratio.Quo(ratio, wide(positive[i])), wide(1)).Float64()
		if math.Abs(miss) > 2*ulp(y) {
			t.Errorf("log(%v) = %v is off by %.2f ulp", positive[i], y, miss/ulp(y))
		}
	}
}

func TestExpAndLogAtSpecialValues(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for op, cases := range map[Op][][2]float64{
		Exp: {{nan, nan}, {inf, inf}, {-inf, 0}, {0, 1}, {5e-324, 1}, {710, inf}, {1e300, inf}, {-746, 0}, {-1e300, 0}},
		Log: {{nan, nan}, {inf, inf}, {-inf, nan}, {0, -inf}, {math.Copysign(0, -1), -inf}, {-5e-324, nan}, {-1, nan}, {1, 0}},
	} {
		for _, c := range cases {
			got := []float64{c[0]}
			op.Apply(got, got, nil, nil)
			if !same(got[0], c[1]) {
				t.Errorf("%s(%g) = %g, want %g", opNames[op], c[0], got[0], c[1])
			}
		}
	}
}

func TestColumnKernelsMatchPlainLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for n := range 70 {
		a, b, index := make([]float64, n), make([]float64, n), make([]int32, n)
		sum, dot, top := 0.0, 0.0, math.Inf(-1)
		for i := range n {
			// Whole numbers make every order of summation exact.
			a[i], b[i], index[i] = float64(rng.IntN(200)-150), float64(rng.IntN(99)), rng.Int32N(int32(n))
			sum, dot, top = sum+a[i], dot+a[i]*b[i], max(top, a[i])
		}
		withNaN := slices.Insert(slices.Clone(a), n/2, math.NaN())
		if Sum(a) != sum || Dot(a, b) != dot || Largest(a) != top || Largest(withNaN) != top {
			t.Errorf("n = %d: sum %g, dot %g, largest %g and %g; want %g, %g, %g", n, Sum(a), Dot(a, b), Largest(a), Largest(withNaN), sum, dot, top)
		}
		filled, shifted, gathered := make([]float64, n), make([]float64, n), make([]float64, n)
		Fill(filled, 7)
		Shift(shifted, a, 3)
		Gather(gathered, a, index)
		sources := [][]float64{a, b, shifted, b, a, shifted, b}[:n%8]
		columns := make([][]float64, len(sources)+2)
		for j := range columns {
			columns[j] = make([]float64, n)
		}
		GatherColumns(columns[2:], sources, index)
		if got := Centre(columns[0], columns[1], a, b, -3); got != Dot(shifted, b) || got != Sum(columns[1]) || !slices.Equal(columns[0], shifted) {
			t.Errorf("n = %d: the centred sum is %g, want %g", n, got, Dot(shifted, b))
		}
		for j, source := range sources {
			if !slices.EqualFunc(columns[2+j], index, func(x float64, i int32) bool { return x == source[i] }) {
				t.Errorf("n = %d: column %d of %d is gathered wrongly", n, j, len(sources))
			}
		}
		sums, tops, marks, wantMarks := make([]float64, n), slices.Clone(index), make([]int32, 20), make([]int32, 20)
		RunningSum(sums, a)
		RunningMax(tops)
		Mark(marks, b, -2.5, 0.25, 100)
		for i := range n {
			wantMarks[min(max(int(b[i]/4-2.5), 0), 19)] = int32(100 + i)
			if sums[i] != Sum(a[:i+1]) || tops[i] != slices.Max(index[:i+1]) || i == n-1 && !slices.Equal(marks, wantMarks) {
				t.Fatalf("n = %d, lane %d: running sum %g, running maximum %d, marks %v", n, i, sums[i], tops[i], marks)
			}
			if filled[i] != 7 || shifted[i] != a[i]+3 || gathered[i] != a[index[i]] {
				t.Fatalf("n = %d, lane %d: filled %g, shifted %g, gathered %g", n, i, filled[i], shifted[i], gathered[i])
			}
		}
	}
}
