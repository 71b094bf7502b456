// Package neon encodes fused loops for the vector instructions of 64-bit ARM.
package neon

import (
	"encoding/binary"

	"github.com/smcctl/smcctl/internal/compiler/fuse/lower"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// Target has thirty-two registers of two lanes.
var Target = &lower.Target{
	Registers: 32, Ways: []int32{4, 2}, Spilling: 2, Return: binary.LittleEndian.AppendUint32(nil, ret),
	NewBody: func(r *lower.Registers, ways, slots int32) lower.Body { return &body{r: r, ways: ways, slots: slots} },
}

// The loop's general registers. The first four are set as it is entered, and those from offset on have
// each way's offset in a column.
const (
	columns, frame, length, offset = 0, 1, 2, 3
	column, scratch                = 8, 9
)

const vectorBytes = 16

// Instructions with their registers left zero (Arm Architecture Reference Manual, section C4.1).
const (
	fadd, fsub, fmul, fdiv    = 0x4e60d400, 0x4ee0d400, 0x6e60dc00, 0x6e60fc00
	fmla, fmls                = 0x4e60cc00, 0x4ee0cc00
	fabs, fneg, fsqrt, frintm = 0x4ee0f800, 0x6ee0f800, 0x6ee1f800, 0x4e619800
	fcmeq, fcmge, fcmgt       = 0x4e60e400, 0x6e60e400, 0x6ee0e400
	fcmeqZero, not, orr, bsl  = 0x4ee0d800, 0x6e205800, 0x4ea01c00, 0x6e601c00
	ushr54, shl52             = 0x6f4a0400, 0x4f745400
	// Loads and stores take an offset in units of their size, or with indexed a register.
	ldrX, ldrQ, strQ, indexed = 0xf9400000, 0x3dc00000, 0x3d800000, 0x01206800
	movz, movk16, addImm, cmp = 0xd2800000, 0xf2a00000, 0x91000000, 0xeb00001f
	branch, branchIfNotHigher = 0x14000000, 0x54000009
	ret                       = 0xd65f03c0
)

var plain = map[vec.Op]uint32{
	vec.Add: fadd, vec.Sub: fsub, vec.Mul: fmul, vec.Div: fdiv, vec.Abs: fabs, vec.Neg: fneg, vec.Sqrt: fsqrt, vec.Floor: frintm,
}

type body struct {
	r           *lower.Registers
	bytes       []byte
	ways, slots int32
	// found is the slot whose address is in the register column, plus one.
	found int32
}

func (b *body) Cells() int32 { return b.slots }

func (b *body) emit(op uint32, d, n, m int32) {
	b.bytes = binary.LittleEndian.AppendUint32(b.bytes, op|uint32(m<<16|n<<5|d))
}

// access moves a register to or from base + size·index.
func (b *body) access(op uint32, register, base, size, index int32) {
	if index < 1<<12 {
		b.emit(op|uint32(index)<<10, register, base, 0)
		return
	}
	b.emit(movz, scratch, size*index&0xffff, 0)
	b.emit(movk16, scratch, size*index>>16, 0)
	b.emit(op^indexed, register, base, scratch)
}

func (b *body) move(op uint32, register int32, o lower.Operand) {
	if o.Place != lower.InColumn {
		b.access(op, register, frame, vectorBytes, o.Index*lower.CellBytes/vectorBytes+o.Way)
		return
	}
	if b.found != o.Index+1 {
		b.access(ldrX, column, columns, 8, o.Index)
		b.found = o.Index + 1
	}
	b.emit(op^indexed, register, column, offset+o.Way)
}

func (b *body) Load(register int32, from lower.Operand) { b.move(ldrQ, register, from) }
func (b *body) Store(register int32, to lower.Operand)  { b.move(strQ, register, to) }

// overwritable gives out a register that holds v.
func (b *body) overwritable(out, v *lower.Value) int32 {
	if v.IsSpent() {
		return b.r.Inherit(out, v)
	}
	b.emit(orr, b.r.Take(out), v.Register, v.Register)
	return out.Register
}

func (b *body) Emit(op vec.Op, out *lower.Value, args []*lower.Value) {
	var in [3]int32
	for i, v := range args {
		in[i] = b.r.Load(v)
	}
	switch op {
	case vec.Copy:
		b.overwritable(out, args[0])
	case vec.MulAdd:
		b.emit(fmla, b.overwritable(out, args[2]), in[0], in[1])
	case vec.NegMulAdd:
		b.emit(fmls, b.overwritable(out, args[2]), in[0], in[1])
	case vec.MulSub:
		b.emit(fneg, b.r.Take(out), in[2], 0)
		b.emit(fmla, out.Register, in[0], in[1])
	case vec.Min, vec.Max:
		// FMIN and FMAX would pass a NaN on from either side.
		b.compare(op, b.r.Take(out), in[0], in[1])
		b.emit(bsl, out.Register, in[0], in[1])
	case vec.Less, vec.LessEqual, vec.Equal, vec.NotEqual:
		b.compare(op, b.r.Take(out), in[0], in[1])
		if !out.Mask {
			// Ten ones at the place of the exponent make 1.
			b.emit(ushr54, out.Register, out.Register, 0)
			b.emit(shl52, out.Register, out.Register, 0)
		}
	case vec.Select:
		if args[0].Mask {
			b.emit(bsl, b.overwritable(out, args[0]), in[1], in[2])
			break
		}
		b.emit(fcmeqZero, b.r.Take(out), in[0], 0)
		b.emit(bsl, out.Register, in[2], in[1])
	default:
		b.emit(plain[op], b.r.Take(out), in[0], in[1])
	}
}

// compare sets the lanes in which a comparison holds, or in which Min or Max takes x.
func (b *body) compare(op vec.Op, d, x, y int32) {
	switch op {
	case vec.Less, vec.Min:
		b.emit(fcmgt, d, y, x)
	case vec.Max:
		b.emit(fcmgt, d, x, y)
	case vec.LessEqual:
		b.emit(fcmge, d, y, x)
	default:
		b.emit(fcmeq, d, x, y)
		if op == vec.NotEqual {
			b.emit(not, d, d, 0)
		}
	}
}

// Loop tests at its top, since a conditional branch could not reach back across a long body.
func (b *body) Loop(code []byte) []byte {
	out := body{bytes: code}
	add := func(d, vectors int32) { out.emit(addImm|uint32(vectors*vectorBytes)<<10, d, offset, 0) }
	jump := func(words int) { out.emit(branch|uint32(words)&(1<<26-1), 0, 0, 0) }
	add(scratch, b.ways)
	out.emit(cmp, 0, scratch, length)
	out.emit(branchIfNotHigher, 0, 2, 0) // over the jump out
	jump(int(b.ways) + len(b.bytes)/4 + 2)
	for way := int32(1); way < b.ways; way++ {
		add(offset+way, way)
	}
	out.bytes = append(out.bytes, b.bytes...)
	add(offset, b.ways)
	jump((len(code) - len(out.bytes)) / 4)
	return out.bytes
}
