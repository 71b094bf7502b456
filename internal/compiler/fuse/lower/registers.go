package lower

import (
	"math"
	"slices"
)

// A Place is where an operand lies.
type Place uint8

// InUniform and InSpill are both in the frame.
const (
	InRegister Place = iota
	InUniform
	InSpill
	InColumn
)

// An Operand is a register, or a slot's cell or column.
type Operand struct {
	Place Place
	// Way picks one of the vectors that a turn of the loop covers.
	Index, Way int32
}

// A Value is an instruction's result, or what a slot held before the loop.
type Value struct {
	slot, way int32
	// uses are the instructions still to read it, in order.
	uses []int
	// Register is −1 while it is in none, and home is InRegister while it is nowhere in memory.
	Register int32
	home     Place
	// Mask says that only selections read this comparison, so it need not be 1 or 0.
	Mask bool
}

// IsDead reports a value that nothing reads after the instruction under way.
func (v *Value) IsDead() bool { return len(v.uses) == 0 }

// IsSpent reports a dead value whose register can be overwritten.
func (v *Value) IsSpent() bool { return v.Register >= 0 && v.IsDead() }

func (v *Value) operand() Operand {
	if v.Register >= 0 {
		return Operand{Place: InRegister, Index: v.Register}
	}
	return Operand{v.home, v.slot, v.way}
}

// Registers hands out vector registers. When none is free it evicts the value
// whose next use is furthest away (Belady's rule).
type Registers struct {
	body  Body
	holds []*Value
	// pinned are the values of the instruction under way.
	pinned []*Value
	// busiest is the most results that were alive at once.
	spills, busiest int
}

// Take gives v a register, with no content yet.
func (r *Registers) Take(v *Value) int32 {
	victim, furthest, busy := 0, -1, 1
	for i, held := range r.holds {
		next := math.MaxInt
		if held != nil && !held.IsDead() {
			next = held.uses[0]
			if held.home == InRegister {
				busy++
			}
		}
		if next > furthest && !slices.Contains(r.pinned, held) {
			victim, furthest = i, next
		}
	}
	if held := r.holds[victim]; held != nil {
		if !held.IsDead() && held.home == InRegister {
			held.home = InSpill
			r.body.Store(held.Register, Operand{InSpill, held.slot, held.way})
			r.spills++
		}
		held.Register = -1
	}
	r.holds[victim], v.Register, r.busiest = v, int32(victim), max(r.busiest, busy)
	r.pinned = append(r.pinned, v)
	return v.Register
}

// Load makes sure that v is in a register.
func (r *Registers) Load(v *Value) int32 {
	if v.Register < 0 {
		from := v.operand()
		r.body.Load(r.Take(v), from)
	}
	return v.Register
}

// Read returns v where it lies, but first loads a column that will be read again.
func (r *Registers) Read(v *Value) Operand {
	if v.home == InColumn && !v.IsDead() {
		r.Load(v)
	}
	return v.operand()
}

// Inherit hands a spent value's register on to v.
func (r *Registers) Inherit(v, spent *Value) int32 {
	v.Register, r.holds[spent.Register] = spent.Register, v
	return v.Register
}
