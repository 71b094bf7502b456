// Package smc is the core of smcctl: it says what a problem and a result are,
// and defines the parts that turn one into the other.
//
// A [Problem] joins a [Model], priors and data. A [Filter] solves it with the
// problem's [Integrator] and [GammaUpdater] and returns a [Result]. Every part
// works on a [Block] of particles, never on one, and a run file finds it by the
// name it has in a [Registry].
//
// The built-in parts live in the packages integrators, filters, filters/gamma,
// filters/resample and plugins/models, and register themselves on import.
package smc
