package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

func randomKernels() {
	uniforms()
	boxMuller()
	gammaSqueeze()
}

// uniforms runs eight xoshiro256+ generators (Blackman and Vigna 2021).
func uniforms() {
	begin("uniforms", "func(state *[4][8]uint64, dst *float64, n int)")
	state, dst := pointer("state"), pointer("dst")
	var home, s [4]value
	for word := range s {
		at := operand.Mem{Base: state, Disp: 2 * word * vectorBytes}
		home[word] = value{at, at.Offset(vectorBytes)}
		s[word] = load(home[word], 2)
	}
	mix := func(into, from value) {
		for k := range into {
			build.VPXOR(from[k], into[k], into[k])
		}
	}
	loop(func(at cursor) {
		// An odd mantissa under the exponent of 1 lies strictly between 1 and 2.
		oneToTwo := or(shiftRight(addInt(s[0], s[3]), 12), bits(math.Float64bits(1)|1))
		store(at.column(dst), sub(oneToTwo, number(1)))
		t := shiftLeft(s[1], 17)
		mix(s[2], s[0])
		mix(s[3], s[1])
		mix(s[1], s[2])
		mix(s[0], s[3])
		mix(s[2], t)
		high := shiftLeft(s[3], 45)
		for k := range s[3] {
			build.VPSRLQ(operand.U8(19), s[3][k], s[3][k])
		}
		mix(s[3], high)
	}, 2)
	for word := range s {
		store(home[word], s[word])
	}
	end()
}

// boxMuller turns uniforms u and v into normals in place, as two kernels whose
// short chains the processor overlaps better than one long one.
func boxMuller() {
	elementwise("radius", 3, func(u, _, _ value) value { return sqrt(mul(logNormal(u, nil), number(-2))) })

	begin("rotate", "func(radius, turn *float64, n int)")
	radius, turn := pointer("radius"), pointer("turn")
	loop(func(at cursor) {
		// The series run at a quarter of the angle, which is then doubled twice.
		sin, cos := sinCos(mul(sub(at.load(turn), number(0.5)), number(math.Pi/2)), 8)
		for range 2 {
			twice := add(sin, sin)
			sin, cos = mul(twice, cos), negMulAdd(twice, sin, number(1))
		}
		r := at.load(radius)
		store(at.column(radius), mul(r, cos))
		store(at.column(turn), mul(r, sin))
	}, 3, 1)
	end()
}

// gammaSqueeze writes d·(1 + c·x)³ where a bound alone accepts it, and −1
// elsewhere. It reports whether any lane got −1. See gammaSqueeze in package vec.
func gammaSqueeze() {
	begin("gammaSqueeze", "func(dst, x, u *float64, d, c float64, n int) uint32")
	dst, x, u := pointer("dst"), pointer("x"), pointer("u")
	d, c := broadcast("d"), broadcast("c")
	slope, anyUnsure := mul(d, number(0.75)), load(number(0), 1)
	loop(func(at cursor) {
		y := mul(c, at.column(x))
		base, square := add(y, number(1)), mul(y, y)
		room := mul(lesser(base, number(1)), at.column(u))
		unsure := compare(mul(mul(square, square), slope), isNotLess, room)
		store(at.column(dst), blend(unsure, number(-1), mul(mul(base, base), mul(base, d))))
		for _, mask := range unsure {
			build.VPOR(mask, anyUnsure[0], anyUnsure[0])
		}
	}, 2, 1)
	lanes := build.GP32()
	build.VMOVMSKPD(anyUnsure[0], lanes)
	build.Store(lanes, build.ReturnIndex(0))
	end()
}
