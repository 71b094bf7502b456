package x86

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/fuse/lower"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// AVX512 has thirty-two registers of eight lanes. It needs the extensions F, DQ and VL.
var AVX512 = &lower.Target{Registers: 32, Ways: []int32{4, 2}, Spilling: 2, Return: ret, NewBody: func(r *lower.Registers, ways, slots int32) lower.Body {
	b := &avx512{code: assembler{size: 64, wayStride: lower.CellBytes * slots}, half: assembler{size: 32}, ways: ways, cells: slots}
	b.r = &arithmetic{r, func(in instruction) {
		b.code.evex(in)
		if ways == 1 {
			b.half.evex(in)
		} else if in.last.Place == lower.InSpill {
			b.cells = max(b.cells, (in.last.Way+1)*slots)
		}
	}}
	return b
}}

type avx512 struct {
	moves
	// half is the same on four lanes, for the last of a column.
	code, half  assembler
	ways, cells int32
	// masks has the comparisons that lie in k2 to k7. k1 is scratch.
	masks [6]*lower.Value
}

func (b *avx512) Loop(code []byte) []byte {
	code = b.code.loop(code, b.ways)
	if b.ways == 1 {
		return b.half.loop(code, 1)
	}
	return code
}

func (b *avx512) Cells() int32 { return b.cells }

func (b *avx512) Emit(op vec.Op, out *lower.Value, args []*lower.Value) {
	const scratch, firstMask, zeroing = 1, 2, 0x80
	r := b.r
	switch predicate, compares := predicates[op]; {
	case compares:
		source, last := r.Load(args[0]), r.Read(args[1])
		if k := slices.IndexFunc(b.masks[:], func(held *lower.Value) bool { return held == nil || held.IsDead() }); k >= 0 && out.Mask {
			b.masks[k] = out
			r.vector(vcmp, int32(firstMask+k), source, last, predicate)
			return
		}
		r.vector(vcmp, scratch, source, last, predicate)
		r.encode(instruction{opcode: vload, reg: r.Take(out), last: constant(lower.One), masking: zeroing | scratch})
	case op == vec.Select:
		mask := firstMask + slices.Index(b.masks[:], args[0])
		if mask == scratch {
			r.vector(vcmp, scratch, r.Load(args[0]), constant(lower.Zero), isNotEqual)
		}
		no, yes := r.Load(args[2]), r.Read(args[1])
		r.encode(instruction{opcode: vblendm, reg: r.Take(out), source: no, last: yes, masking: byte(mask)})
	default:
		r.compute(op, out, args)
	}
}
