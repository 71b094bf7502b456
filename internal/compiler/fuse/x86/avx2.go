package x86

import (
	"github.com/smcctl/smcctl/internal/compiler/fuse/lower"
	"github.com/smcctl/smcctl/internal/compiler/vec"
)

// AVX2 has sixteen registers of four lanes.
var AVX2 = &lower.Target{Registers: 16, Ways: []int32{2}, Spilling: 2, Return: ret, NewBody: func(r *lower.Registers, ways, slots int32) lower.Body {
	b := &avx2{code: assembler{size: 32, wayStride: 32}, ways: ways, slots: slots}
	b.r = &arithmetic{r, b.code.vex}
	return b
}}

type avx2 struct {
	moves
	code        assembler
	ways, slots int32
}

func (b *avx2) Loop(code []byte) []byte { return b.code.loop(code, b.ways) }
func (b *avx2) Cells() int32            { return b.slots }

func (b *avx2) Emit(op vec.Op, out *lower.Value, args []*lower.Value) {
	r := b.r
	switch predicate, compares := predicates[op]; {
	case compares:
		r.plain(vcmp, out, r.Load(args[0]), r.Read(args[1]), predicate)
		if !out.Mask {
			r.vector(vand, out.Register, out.Register, constant(lower.One))
		}
	case op == vec.Select:
		mask := r.Load(args[0])
		if !args[0].Mask {
			condition := mask
			mask = r.Take(new(lower.Value))
			r.vector(vcmp, mask, condition, constant(lower.Zero), isNotEqual)
		}
		r.plain(vblendv, out, r.Load(args[2]), r.Read(args[1]), byte(mask<<4))
	default:
		r.compute(op, out, args)
	}
}
