package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// vectorBytes is the size of the vectors being emitted: narrow, but within inAVX512.
var vectorBytes = narrow

const narrow, wide = 32, 64

func isWide() bool { return vectorBytes == wide }

// inAVX512 emits code that is passed over on a processor without it.
func inAVX512(emit func()) {
	skip := newLabel()
	build.CMPB(operand.NewDataAddr(operand.Symbol{Name: "·HasAVX512"}, 0), operand.U8(0))
	build.JE(skip)
	vectorBytes = wide
	emit()
	vectorBytes = narrow
	build.Label(string(skip))
}

var labels int

func newLabel() operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprint("at", labels))
}

// A value is one quantity in several independent vectors. Each operation is
// emitted for all of them in turn, which hides its latency. A value of length
// one is shared by all.
type value []operand.Op

func (v value) at(k int) operand.Op { return v[k%len(v)] }

var constantPool []uint64

// bits is a vector in memory with the same 64 bits in each lane.
func bits(b uint64) value {
	i := 0
	for i < len(constantPool) && constantPool[i] != b {
		i++
	}
	if i == len(constantPool) {
		constantPool = append(constantPool, b)
	}
	return value{operand.NewDataAddr(operand.NewStaticSymbol("constants"), i*wide)}
}

func number(x float64) value { return bits(math.Float64bits(x)) }

func emitConstants() {
	build.GLOBL("constants", attr.RODATA|attr.NOPTR)
	for i, b := range constantPool {
		for lane := range wide / 8 {
			build.DATA(i*wide+8*lane, operand.U64(b))
		}
	}
}

// each makes a new value by emitting an instruction per vector.
func each(ways int, emit func(k int, dst operand.Op)) value {
	v := make(value, ways)
	for k := range v {
		v[k] = build.YMM()
		if isWide() {
			v[k] = build.ZMM()
		}
		emit(k, v[k])
	}
	return v
}

func load(v value, ways int) value {
	return each(ways, func(k int, dst operand.Op) { build.VMOVUPD(v.at(k), dst) })
}

func store(dst, v value) {
	for k := range dst {
		build.VMOVUPD(v.at(k), dst[k])
	}
}

// binary lifts an instruction; only its second operand may lie in memory.
func binary(instruction func(...operand.Op)) func(a, b value) value {
	return func(a, b value) value {
		return each(max(len(a), len(b)), func(k int, dst operand.Op) { instruction(b.at(k), a.at(k), dst) })
	}
}

func fixed(instruction func(a, b, c operand.Op)) func(...operand.Op) {
	return func(ops ...operand.Op) { instruction(ops[0], ops[1], ops[2]) }
}

// byWidth chooses between an instruction of AVX2 and its counterpart in AVX-512.
func byWidth(avx2 func(a, b, c operand.Op), avx512 func(...operand.Op)) func(...operand.Op) {
	return func(ops ...operand.Op) {
		if isWide() {
			avx512(ops...)
		} else {
			avx2(ops[0], ops[1], ops[2])
		}
	}
}

var (
	add, sub, mul, div = binary(build.VADDPD), binary(build.VSUBPD), binary(build.VMULPD), binary(build.VDIVPD)
	lesser, greater    = binary(build.VMINPD), binary(build.VMAXPD)
	and, or, xor       = binary(build.VANDPD), binary(byWidth(build.VPOR, build.VPORQ)), binary(byWidth(build.VPXOR, build.VPXORQ))
	addInt, subInt     = binary(build.VPADDQ), binary(build.VPSUBQ)
)

// Predicates of VCMPPD.
const (
	isEqual, isLess, isLessEqual, isNotEqual, isNotLess = 0, 1, 2, 4, 5
)

func compare(a value, predicate uint8, b value) value {
	return each(len(a), func(k int, dst operand.Op) {
		if !isWide() {
			build.VCMPPD(operand.U8(predicate), b.at(k), a[k], dst)
			return
		}
		mask := build.K()
		build.VCMPPD(operand.U8(predicate), b.at(k), a[k], mask)
		build.VPMOVM2Q(mask, dst)
	})
}

// blend takes yes where the mask's top bit is set.
func blend(mask, yes, no value) value {
	return each(len(mask), func(k int, dst operand.Op) {
		if isWide() {
			build.VBLENDMPD(yes.at(k), no.at(k), topBits(mask[k]), dst)
		} else {
			build.VBLENDVPD(mask[k], yes.at(k), no.at(k), dst)
		}
	})
}

func topBits(vector operand.Op) operand.Op {
	mask := build.K()
	build.VPMOVQ2M(vector, mask)
	return mask
}

func sqrt(a value) value {
	return each(len(a), func(k int, dst operand.Op) { build.VSQRTPD(a[k], dst) })
}

// withImmediate applies a shift or a shuffle.
func withImmediate(instruction func(...operand.Op), a value, immediate uint8) value {
	return each(len(a), func(k int, dst operand.Op) { instruction(operand.U8(immediate), a[k], dst) })
}

func shiftLeft(a value, n uint8) value  { return withImmediate(build.VPSLLQ, a, n) }
func shiftRight(a value, n uint8) value { return withImmediate(build.VPSRLQ, a, n) }

// update lifts an instruction that overwrites its first operand.
func update(instruction func(...operand.Op)) func(v, a, b value) value {
	return func(v, a, b value) value {
		for k := range v {
			instruction(b.at(k), a.at(k), v[k])
		}
		return v
	}
}

var (
	mulAdd      = update(build.VFMADD213PD)  // v = v·a + b
	mulSub      = update(build.VFMSUB213PD)  // v = v·a − b
	negMulAdd   = update(build.VFNMADD213PD) // v = b − v·a
	addProduct  = update(build.VFMADD231PD)  // v += a·b
	dropProduct = update(build.VFNMADD231PD) // v −= a·b
)

func pointer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func broadcast(name string) value {
	x := build.Load(build.Param(name), build.XMM())
	return each(1, func(_ int, dst operand.Op) { build.VBROADCASTSD(x, dst) })
}

// A cursor addresses the vectors of a column that one turn of a loop covers.
type cursor struct {
	index   reg.Register
	vectors int
}

func (c cursor) column(base reg.Register) value {
	v := make(value, c.vectors)
	for k := range v {
		v[k] = operand.Mem{Base: base, Index: c.index, Scale: 8, Disp: k * vectorBytes}
	}
	return v
}

func (c cursor) load(base reg.Register) value { return load(c.column(base), c.vectors) }

// loop covers the kernel's n numbers with one loop per width, given in vectors
// from the widest down.
func loop(body func(cursor), widths ...int) { newCounter().loops(body, widths) }

// widestLoop takes what it can with AVX-512 first. The body must keep nothing in vectors from turn to turn.
func widestLoop(body func(cursor), widths ...int) {
	c := newCounter()
	inAVX512(func() { c.loops(body, widths) })
	c.loops(body, widths)
}

// A counter is how far a kernel has come among its n numbers.
type counter struct{ n, index reg.Register }

func newCounter() counter {
	c := counter{pointer("n"), build.GP64()}
	build.XORQ(c.index, c.index)
	return c
}

func (c counter) loops(body func(cursor), widths []int) {
	for _, vectors := range widths {
		top, test, last, lanes := newLabel(), newLabel(), build.GP64(), vectors*vectorBytes/8
		build.LEAQ(operand.Mem{Base: c.n, Disp: -lanes}, last)
		build.JMP(test)
		build.Label(string(top))
		body(cursor{c.index, vectors})
		build.ADDQ(operand.U8(uint8(lanes)), c.index)
		build.Label(string(test))
		build.CMPQ(c.index, last)
		build.JLE(top)
	}
}

func begin(name, signature string) {
	build.TEXT(name+"Kernel", attr.NOSPLIT, signature)
	build.Pragma("noescape")
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

// either emits usual where no lane of the mask is set, and rare otherwise. Both must
// give the same result in the lanes that are not set.
func either(mask value, usual, rare func()) {
	rareLabel, doneLabel := newLabel(), newLabel()
	anySet := mask[:1]
	for k := 1; k < len(mask); k++ {
		anySet = or(anySet, mask[k:k+1])
	}
	if isWide() {
		set := topBits(anySet[0])
		build.KORTESTB(set, set)
	} else {
		build.VTESTPD(anySet[0], anySet[0])
	}
	build.JNZ(rareLabel)
	usual()
	build.JMP(doneLabel)
	build.Label(string(rareLabel))
	rare()
	build.Label(string(doneLabel))
}

// guarded is the body of dst = f(a), with a shorter f for vectors that have no unusual lane. That
// one may keep a value in the room where its result will go.
func guarded(dst, a reg.Register, unusual, rare func(x value) value, usual func(x, room value) value) func(cursor) {
	return func(at cursor) {
		x := at.load(a)
		either(unusual(x), func() { store(at.column(dst), usual(x, at.column(dst))) }, func() {
			for k, out := range at.column(dst) {
				store(value{out}, rare(x[k:k+1]))
			}
		})
	}
}

// elementwise emits dst = f(a, b, c). f gets its operands in memory, and
// touches only those that it needs.
func elementwise(name string, ways int, f func(a, b, c value) value) {
	begin(name, "func(dst, a, b, c *float64, n int)")
	dst, a, b, c := pointer("dst"), pointer("a"), pointer("b"), pointer("c")
	widestLoop(func(at cursor) { store(at.column(dst), f(at.load(a), at.column(b), at.column(c))) }, ways, 1)
	end()
}
