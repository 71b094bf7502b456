package fuse

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/vec"
)

// The frame's first entries hold constants that the loops need. Slots follow.
const (
	zeroEntry = iota
	oneEntry
	signEntry
	magnitudeEntry
	reserved
)

// A Frame holds a vector for each slot: a uniform value, or a spilled one.
type Frame [][vec.Width]float64

// NewFrame returns a frame for that many slots.
func NewFrame(slots int) Frame {
	f := make(Frame, reserved+slots)
	f.Set(oneEntry-reserved, 1)
	f.Set(signEntry-reserved, math.Float64frombits(1<<63))
	f.Set(magnitudeEntry-reserved, math.Float64frombits(1<<63-1))
	return f
}

// Set gives a uniform slot its value.
func (f Frame) Set(slot int32, x float64) { f[reserved+slot] = [vec.Width]float64{x, x, x, x} }

func constant(entry int32) operand { return operand{inFrame, entry - reserved} }

var (
	binaries    = map[vec.Op]opcode{vec.Add: vadd, vec.Sub: vsub, vec.Mul: vmul, vec.Div: vdiv, vec.Min: vmin, vec.Max: vmax}
	multiplyAdd = map[vec.Op]opcode{vec.MulAdd: vfmadd, vec.MulSub: vfmsub, vec.NegMulAdd: vfnmadd}
	predicates  = map[vec.Op]byte{vec.Less: isLess, vec.LessEqual: isLessEqual, vec.Equal: isEqual, vec.NotEqual: isNotEqual}
)

// trace finds each instruction's result and operands.
func trace(code []Instruction, uniform func(int32) bool) (results []*value, operands [][]*value) {
	current := map[int32]*value{}
	for i, in := range code {
		var args []*value
		for position, slot := range in.Args[:in.Op.Arity()] {
			if current[slot] == nil {
				current[slot] = &value{slot: slot, register: -1, home: inColumn}
				if uniform(slot) {
					current[slot].home = inFrame
				}
			}
			v := current[slot]
			v.uses = append(v.uses, i)
			v.mask = v.mask && in.Op == vec.Select && position == 0
			args = append(args, v)
		}
		_, compares := predicates[in.Op]
		current[in.Dst] = &value{slot: in.Dst, register: -1, mask: compares && !in.Keep}
		results, operands = append(results, current[in.Dst]), append(operands, args)
	}
	return results, operands
}

func emitLoop(a *assembler, code []Instruction, uniform func(int32) bool) {
	top, r := len(a.bytes), registers{assembler: a}
	results, operands := trace(code, uniform)
	for i, in := range code {
		r.pinned = slices.Clone(operands[i])
		for _, v := range operands[i] {
			v.uses = v.uses[1:]
		}
		r.instruction(in.Op, results[i], operands[i])
		if in.Keep {
			results[i].home = inColumn
			r.vector(vstore, results[i].register, 0, operand{inColumn, in.Dst})
		}
	}
	a.closeLoop(top)
}

func (r *registers) instruction(op vec.Op, out *value, args []*value) {
	a, b := args[0], args[min(1, len(args)-1)]
	// plain emits out = code(source, last).
	plain := func(code opcode, source int32, last operand, immediate ...byte) {
		r.vector(code, r.take(out), source, last, immediate...)
	}
	switch op {
	case vec.Copy:
		plain(vload, 0, r.read(a))
	case vec.Sqrt:
		plain(vsqrt, 0, r.read(a))
	case vec.Neg:
		plain(vxor, r.load(a), constant(signEntry))
	case vec.Abs:
		plain(vand, r.load(a), constant(magnitudeEntry))
	case vec.Less, vec.LessEqual, vec.Equal, vec.NotEqual:
		if plain(vcmp, r.load(a), r.read(b), predicates[op]); !out.mask {
			r.vector(vand, out.register, out.register, constant(oneEntry))
		}
	case vec.Select:
		mask := r.load(a)
		if !a.mask {
			condition := mask
			mask = r.take(&value{})
			r.vector(vcmp, mask, condition, constant(zeroEntry), isNotEqual)
		}
		plain(vblendv, r.load(args[2]), r.read(b), byte(mask<<4))
	case vec.MulAdd, vec.MulSub, vec.NegMulAdd:
		r.multiplyAdd(multiplyAdd[op], out, a, b, args[2])
	default:
		if a.register < 0 && (op == vec.Add || op == vec.Mul) {
			a, b = b, a
		}
		plain(binaries[op], r.load(a), r.read(b))
	}
}

// multiplyAdd emits ±a·b ± c. The instruction overwrites an operand, so it takes
// one that is dead, or else a copy of c.
func (r *registers) multiplyAdd(op opcode, out, a, b, c *value) {
	dead := func(v *value) bool { return v.register >= 0 && len(v.uses) == 0 }
	if dead(b) || a.register < 0 {
		a, b = b, a
	}
	switch {
	case dead(a) && !dead(c) && b.register >= 0:
		op.code += form213
		last := r.read(c)
		r.vector(op, r.inherit(out, a), b.register, last)
	case dead(a) && !dead(c):
		source, last := r.load(c), r.read(b)
		r.vector(op, r.inherit(out, a), source, last)
	default:
		op.code += form231
		source, last := r.load(a), r.read(b)
		if dead(c) {
			r.inherit(out, c)
		} else {
			from := r.read(c)
			r.vector(vload, r.take(out), 0, from)
		}
		r.vector(op, out.register, source, last)
	}
}
