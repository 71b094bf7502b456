// Package integrators holds the built-in ODE solvers, which register on import:
// Runge-Kutta methods with fixed steps, and error-controlled methods that give
// each particle its own step size.
//
// Each method writes one whole step, the model's equations included, as a
// formula over columns of particles, and has it compiled.
package integrators
