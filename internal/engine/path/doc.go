// Package path advances particles along their paths, and carries derivatives back.
//
// A [Worker] crosses from one step to the next by firings and stretches. A firing is an event or a
// dose that all particles have at one moment. A stretch lies between two of those, and is solved in
// pieces. It is one piece, unless particles have stops of their own: at the corners of a formula, at
// an estimated time, at the end of an infusion, or where a condition turns true.
//
// Every piece goes through Worker.solve, and back through its adjoint, Tape.solved.
package path
