package main

import "math"

const (
	// Adding rounder leaves the nearest integer in the low bits of the mantissa.
	rounder = 0x1.8p52
	// ln2High has few enough bits for its product with an exponent to be exact.
	ln2High = 0x1.62e42fp-1
	ln2Low  = math.Ln2 - ln2High
	// π/2 in three parts, for Cody and Waite's reduction.
	halfPi1 = 0x1.921fb54442d18p0
	halfPi2 = 0x1.1a62633145c07p-54
	halfPi3 = -0x1.f1976b7ed8fbcp-110
)

func elementaryKernels() {
	elementwise("exp", 4, func(a, _, _ value) value { return exp(a) })
	elementwise("log", 2, func(a, _, _ value) value { return log(a) })
	elementwise("sin", 2, func(a, _, _ value) value { return sine(a, 0) })
	elementwise("cos", 2, func(a, _, _ value) value { return sine(a, 1) })
}

func inverseFactorial(n int) float64 {
	f := 1.0
	for i := 2; i <= n; i++ {
		f *= float64(i)
	}
	return 1 / f
}

// exp is 2^k·e^r with |r| ≤ ln2/2, where 14 terms of the series reach 1e-17.
func exp(x value) value {
	ways := len(x)
	// With x as the second operand, the clamps pass a NaN on.
	x = lesser(load(number(710), 1), greater(load(number(-746), 1), x))
	// The bias of 2·1023 gives each half of k, below, its exponent bias.
	const biased = rounder + 2*1023
	kBits := addProduct(load(number(biased), ways), x, number(math.Log2E))
	k := sub(kBits, number(biased))
	r := dropProduct(dropProduct(x, k, number(ln2High)), k, number(ln2Low))
	p := polynomial(r, 14, inverseFactorial)
	// 2^k in two factors, so that denormal results and overflow come out right.
	half := shiftRight(kBits, 1)
	rest := subInt(kBits, half)
	return mul(mul(p, shiftLeft(half, 52)), shiftLeft(rest, 52))
}

// logNormal is log(x) − shift·ln2 for a positive normal x. With x = 2^k·(1 + f),
// √½ ≤ 1 + f < √2 and s = f/(2 + f), log(1 + f) = 2·atanh(s) = f − s·(f − R),
// where R = Σ 2s^(2i)/(2i + 1) over i ≥ 1.
func logNormal(x, shift value) value {
	rootHalf := math.Float64bits(math.Sqrt2 / 2)
	moved := addInt(x, bits(math.Float64bits(1)-rootHalf))
	k := sub(or(shiftRight(moved, 52), number(0x1p52)), number(0x1p52+1023))
	if shift != nil {
		k = sub(k, shift)
	}
	m := addInt(and(moved, bits(1<<52-1)), bits(rootHalf))
	f := sub(m, number(1))
	s := div(f, add(m, number(1)))
	z := mul(s, s)
	gap := negMulAdd(polynomial(z, 10, func(i int) float64 { return 2 / float64(2*i+3) }), z, f)
	return addProduct(addProduct(negMulAdd(gap, s, f), k, number(ln2Low)), k, number(ln2High))
}

func log(x value) value {
	denormal := compare(x, isLess, number(0x1p-1022))
	y := logNormal(blend(denormal, mul(x, number(0x1p54)), x), and(denormal, number(54)))
	y = blend(compare(x, isEqual, number(0)), number(math.Inf(-1)), y)
	y = or(y, compare(x, isLess, number(0)))
	return blend(compare(x, isNotLess, number(math.Inf(1))), x, y)
}

// sinCos sums both series for |r| ≤ π/4, with the given number of terms each.
func sinCos(r value, terms int) (sin, cos value) {
	z := mul(r, r)
	series := func(first int) value {
		return polynomial(z, terms, func(i int) float64 { return float64(1-i%2*2) * inverseFactorial(2*i+first) })
	}
	return mul(series(1), r), series(0)
}

// sine is sin(x + quarterTurns·π/2), for |x| < 2^30.
func sine(x value, quarterTurns uint64) value {
	kBits := addProduct(load(number(rounder), len(x)), x, number(2/math.Pi))
	k := sub(kBits, number(rounder))
	for _, part := range []float64{halfPi1, halfPi2, halfPi3} {
		dropProduct(x, k, number(part))
	}
	quadrant := addInt(kBits, bits(quarterTurns))
	sin, cos := sinCos(x, 9)
	return xor(blend(shiftLeft(quadrant, 63), cos, sin), and(shiftLeft(quadrant, 62), bits(signBit)))
}
