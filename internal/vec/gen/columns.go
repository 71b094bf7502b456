package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func columnKernels() {
	begin("fill", "func(dst *float64, x float64, n int)")
	dst, x := pointer("dst"), broadcast("x")
	loop(func(at cursor) { store(at.column(dst), x) }, 4, 1)
	end()

	begin("shift", "func(dst, a *float64, x float64, n int)")
	dst, a, x := pointer("dst"), pointer("a"), broadcast("x")
	loop(func(at cursor) { store(at.column(dst), add(x, at.column(a))) }, 4, 1)
	end()

	reduction("sum", 0, build.VADDPD, func(total, a, _ value) {
		for k := range a {
			build.VADDPD(a[k], total[k], total[k])
		}
	})
	reduction("dot", 0, build.VADDPD, func(total, a, b value) { addProduct(total, load(a, len(a)), b) })
	reduction("largest", math.Inf(-1), build.VMAXPD, func(total, a, _ value) {
		for k, x := range load(a, len(a)) {
			build.VMAXPD(total[k], x, total[k]) // in this order a NaN is passed over
		}
	})
	gather()
}

func reduction(name string, start float64, combine func(...operand.Op), absorb func(total, a, b value)) {
	begin(name, "func(a, b *float64, n int) float64")
	a, b := pointer("a"), pointer("b")
	total := load(number(start), 4)
	loop(func(at cursor) { absorb(total[:at.vectors], at.column(a), at.column(b)) }, 4, 1)
	join := binary(combine)
	all := join(join(total[:1], total[1:2]), join(total[2:3], total[3:]))[0].(reg.VecVirtual)
	high, low := build.XMM(), build.XMM()
	build.VEXTRACTF128(operand.U8(1), all, high)
	combine(high, all.AsX(), low)
	build.VUNPCKHPD(low, low, high)
	combine(high, low, low)
	build.Store(low, build.ReturnIndex(0))
	end()
}

// gather loads one number at a time, which beats VGATHERDPD on most processors.
func gather() {
	begin("gather", "func(dst, src *float64, index *int32, n int)")
	dst, src, index := pointer("dst"), pointer("src"), pointer("index")
	loop(func(at cursor) {
		for pair := range 2 * at.vectors {
			both, low, x := build.GP64(), build.GP64(), build.XMM()
			build.MOVQ(operand.Mem{Base: index, Index: at.index, Scale: 4, Disp: 8 * pair}, both)
			build.MOVL(both.As32(), low.As32())
			build.SHRQ(operand.U8(32), both)
			build.VMOVSD(operand.Mem{Base: src, Index: low, Scale: 8}, x)
			build.VMOVHPD(operand.Mem{Base: src, Index: both, Scale: 8}, x, x)
			build.VMOVUPD(x, operand.Mem{Base: dst, Index: at.index, Scale: 8, Disp: 16 * pair})
		}
	}, 2, 1)
	end()
}
