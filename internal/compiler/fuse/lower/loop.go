// Package lower turns instructions on slots into statements on registers, for any instruction set:
// it interleaves vectors, allocates the registers, and leaves the encoding to a [Target].
package lower

import "github.com/smcctl/smcctl/internal/compiler/vec"

// An Instruction writes Op(Args...) to the slot Dst.
type Instruction struct {
	Op   vec.Op
	Dst  int32
	Args [3]int32
	// Keep says that the result is needed after the run that it belongs to.
	Keep bool
}

// A loop reads a table of columns and a frame. That has a cell for each slot, with its uniform value
// in the first four numbers, or room for what is spilled. Before those lie the cells of constants.
const CellBytes, Constants = 64, 4

// The cells of the constants.
const (
	Zero = iota - Constants
	One
	SignBit
	MagnitudeBits
)

// A Target is an instruction set.
type Target struct {
	Registers int
	// Ways lists how many vectors a turn of a loop may cover, from the most. Spilling is the most that may spill.
	Ways     []int32
	Spilling int32
	// NewBody begins the code of one turn, for a frame with that many slots.
	NewBody func(r *Registers, ways, slots int32) Body
	// Return ends the code.
	Return []byte
}

// A Body is the machine code of one turn of a loop.
type Body interface {
	Load(register int32, from Operand)
	Store(register int32, to Operand)
	// Emit computes a value, with registers that it takes.
	Emit(op vec.Op, out *Value, args []*Value)
	// Loop appends the body, repeated for as long as it fits in the rest of the columns.
	Loop(code []byte) []byte
	// Cells is how many of the frame it needs.
	Cells() int32
}

// A statement is an instruction for one vector, on values and not slots.
type statement struct {
	Instruction
	result *Value
	args   []*Value
}

// trace repeats each instruction for each of the ways, and links the values.
func trace(code []Instruction, ways int32, uniform func(int32) bool) (statements []statement) {
	slots := int32(0)
	for _, in := range code {
		slots = max(slots, 1+max(in.Dst, in.Args[0], in.Args[1], in.Args[2]))
	}
	current := make([]*Value, slots*ways)
	statements = make([]statement, 0, len(code)*int(ways))
	for _, in := range code {
		for way := range ways {
			s := statement{Instruction: in, args: make([]*Value, 0, in.Op.Arity())}
			for position, slot := range in.Args[:in.Op.Arity()] {
				key, home := slot*ways+way, InColumn
				if uniform(slot) {
					key, home = slot*ways, InUniform
				}
				if current[key] == nil {
					current[key] = &Value{slot: slot, way: key % ways, Register: -1, home: home}
				}
				v := current[key]
				v.uses = append(v.uses, len(statements))
				v.Mask = v.Mask && in.Op == vec.Select && position == 0
				s.args = append(s.args, v)
			}
			compares := in.Op >= vec.Less && in.Op <= vec.NotEqual
			s.result = &Value{slot: in.Dst, way: way, Register: -1, Mask: compares && !in.Keep}
			current[in.Dst*ways+way], statements = s.result, append(statements, s)
		}
	}
	return statements
}

// Function appends the code of a loop, and returns how many cells it needs. It interleaves vectors,
// whose independent chains hide each other's latency, unless that would crowd the registers. A plain
// loop takes the rest.
func (t *Target) Function(bytes []byte, code []Instruction, slots int32, uniform func(int32) bool) (_ []byte, cells int32) {
	plain := t.emit(code, 1, slots, uniform)
	cells = plain.body.Cells()
	for _, ways := range t.Ways {
		if plain.spills > 0 || ways > t.Spilling && int(ways)*plain.busiest > t.Registers+t.Registers/4 {
			continue
		}
		if wide := t.emit(code, ways, slots, uniform); wide.spills == 0 || ways <= t.Spilling && wide.spills <= len(code)/4 {
			bytes, cells = wide.body.Loop(bytes), wide.body.Cells()
			break
		}
	}
	return append(plain.body.Loop(bytes), t.Return...), cells
}

func (t *Target) emit(code []Instruction, ways, slots int32, uniform func(int32) bool) *Registers {
	r := &Registers{holds: make([]*Value, t.Registers)}
	r.body = t.NewBody(r, ways, slots)
	for _, s := range trace(code, ways, uniform) {
		r.pinned = append(r.pinned[:0], s.args...)
		for _, v := range s.args {
			v.uses = v.uses[1:]
		}
		r.body.Emit(s.Op, s.result, s.args)
		if s.Keep {
			s.result.home = InColumn
			r.body.Store(s.result.Register, Operand{InColumn, s.Dst, s.result.way})
		}
	}
	return r
}
