// Package fuse turns a run of arithmetic instructions into one vector loop, at
// run time, so that a whole solver step stays in registers.
//
// It is an optimisation only. Where the processor, the system or its policy on
// executable memory rules it out, Compile returns nil and the caller runs the
// same instructions one kernel at a time, with the same results.
package fuse

import (
	"runtime"

	"github.com/smcctl/smcctl/internal/compiler/fuse/lower"
)

// An Instruction is one operation on slots.
type Instruction = lower.Instruction

// Code is executable loops. Its memory is released when it is collected.
type Code struct {
	memory  []byte
	entries []int
	cells   int32
}

// Compile makes a loop of each list of instructions, none of which may be a
// routine. A uniform slot is read from the frame and not from a column.
func Compile(loops [][]Instruction, slots int, uniform func(slot int32) bool) *Code {
	target := native()
	if target == nil {
		return nil
	}
	var bytes []byte
	code := &Code{cells: int32(max(slots, 1))}
	for _, loop := range loops {
		code.entries = append(code.entries, len(bytes))
		if loop != nil {
			var cells int32
			bytes, cells = target.Function(bytes, loop, int32(slots), uniform)
			code.cells = max(code.cells, cells)
		}
	}
	if code.memory = executable(bytes); code.memory == nil {
		return nil
	}
	runtime.AddCleanup(code, release, code.memory)
	return code
}

// Run runs a loop over n lanes, a positive multiple of the vector width. Slot j
// has its column at columns[j], and its uniform or spilled value in the frame.
func (c *Code) Run(loop int, columns []*float64, frame Frame, n int) {
	enter(&c.memory[c.entries[loop]], &columns[0], &frame[lower.Constants][0], 8*n)
	runtime.KeepAlive(c)
}
