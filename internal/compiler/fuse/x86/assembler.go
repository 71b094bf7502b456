package x86

import (
	"encoding/binary"

	"github.com/smcctl/smcctl/internal/compiler/fuse/lower"
)

// The loop's general registers, as it is entered: RSI holds the table of
// columns, RDI the frame, RDX a column's length in bytes and RCX the offset
// reached. RAX is scratch.

// An opcode is that of an instruction with the prefix 66: its map, the W bit of its VEX form, and its
// byte (Intel's Software Developer's Manual, volume 2, sections 2.3 and 2.7).
type opcode struct{ table, w, code byte }

var (
	vload, vstore           = opcode{1, 0, 0x10}, opcode{1, 0, 0x11}
	vsqrt, vand, vxor       = opcode{1, 0, 0x51}, opcode{1, 0, 0x54}, opcode{1, 0, 0x57}
	vadd, vmul, vsub        = opcode{1, 0, 0x58}, opcode{1, 0, 0x59}, opcode{1, 0, 0x5c}
	vmin, vdiv, vmax        = opcode{1, 0, 0x5d}, opcode{1, 0, 0x5e}, opcode{1, 0, 0x5f}
	vcmp, vblendv, vblendm  = opcode{1, 0, 0xc2}, opcode{3, 0, 0x4b}, opcode{2, 1, 0x65}
	vround, vbroadcast      = opcode{3, 0, 0x09}, opcode{2, 0, 0x19}
	vfmadd, vfmsub, vfnmadd = opcode{2, 1, 0x98}, opcode{2, 1, 0x9a}, opcode{2, 1, 0x9c} // the 132 forms
)

// Added to a fused multiply-add's byte, these give its other operand orders.
const form213, form231 = 0x10, 0x20

// roundDown makes vround a floor that raises no exception.
const roundDown = 0b1001

// Predicates of vcmp.
const isEqual, isLess, isLessEqual, isNotEqual = 0, 1, 2, 4

// An instruction is: op reg, source, last. One with no source takes 0.
type instruction struct {
	opcode
	reg, source int32
	last        lower.Operand
	immediate   []byte
	// masking is the z and aaa bits of an EVEX prefix.
	masking byte
}

// An assembler writes instructions on vectors of one size.
type assembler struct {
	bytes []byte
	size  int32
	// wayStride is how far apart the spills of one slot lie.
	wayStride int32
	// column is that of RAX, plus one.
	column int32
}

func (a *assembler) emit(b ...byte) { a.bytes = append(a.bytes, b...) }

func (a *assembler) emit32(x int32) { a.bytes = binary.LittleEndian.AppendUint32(a.bytes, uint32(x)) }

// displace ends an instruction whose memory operand has an offset, of which a byte counts in units.
func (a *assembler) displace(offset, unit int32, address ...byte) {
	if offset == unit*int32(int8(offset/unit)) {
		address[0] |= 0x40
		a.emit(append(address, byte(offset/unit))...)
		return
	}
	address[0] |= 0x80
	a.emit(address...)
	a.emit32(offset)
}

// findColumn returns the register that an operand is, or 0. For a column it points RAX there.
func (a *assembler) findColumn(o lower.Operand) byte {
	const rsi = 6
	if o.Place == lower.InColumn && a.column != o.Index+1 {
		a.emit(0x48, 0x8b) // mov rax, [rsi + 8·slot]
		a.displace(8*o.Index, 1, rsi)
		a.column = o.Index + 1
	}
	if o.Place == lower.InRegister {
		return byte(o.Index)
	}
	return 0
}

func (a *assembler) operands(in instruction, unit int32) {
	const rdi = 7
	switch reg, o := byte(in.reg&7)<<3, in.last; o.Place {
	case lower.InRegister:
		a.emit(0xc0 | reg | byte(o.Index&7))
	case lower.InColumn:
		a.displace(a.size*o.Way, unit, reg|0b100, 0b00_001_000) // [rax + rcx + size·way]
	default:
		a.displace(lower.CellBytes*o.Index+a.wayStride*o.Way, unit, reg|rdi)
	}
	a.emit(in.immediate...)
}

func (a *assembler) vex(in instruction) {
	last := a.findColumn(in.last)
	a.emit(0xc4, (byte(in.reg>>3)<<7|last>>3<<5)^0xe0|in.table, in.w<<7|byte(15-in.source)<<3|0b101, in.code)
	a.operands(in, 1)
}

// evex broadcasts a uniform operand from one number.
func (a *assembler) evex(in instruction) {
	reg, source, last, unit, flags := byte(in.reg), byte(in.source), a.findColumn(in.last), a.size, in.masking|byte(a.size)
	if in.last.Place == lower.InUniform {
		unit = 8
		if in.opcode == vload {
			in.opcode = vbroadcast
		} else {
			flags |= 0x10
		}
	}
	a.emit(0x62, (reg>>3&1<<7|last>>4<<6|last>>3&1<<5|reg>>4<<4)^0xf0|in.table, 0x80|^source&15<<3|0b101, flags|^source>>4&1<<3, in.code)
	a.operands(in, unit)
}

// loop appends the instructions, which cover that many vectors, repeated while they fit in the columns.
func (a *assembler) loop(code []byte, ways int32) []byte {
	const addLength, testLength = 7, 16
	out := assembler{bytes: code}
	out.emit(0xe9) // jmp to the test
	out.emit32(int32(len(a.bytes)) + addLength)
	out.emit(a.bytes...)
	out.emit(0x48, 0x81, 0xc1) // add rcx, size·ways
	out.emit32(a.size * ways)
	out.emit(0x48, 0x8d, 0x81) // lea rax, [rcx + size·ways]
	out.emit32(a.size * ways)
	out.emit(0x48, 0x39, 0xd0) // cmp rax, rdx
	out.emit(0x0f, 0x86)       // jbe to the body
	out.emit32(-int32(len(a.bytes)) - addLength - testLength)
	return out.bytes
}
