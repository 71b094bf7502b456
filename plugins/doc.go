// Package plugins is the kit for writing a model as a program of its own, which
// smcctl runs with any filter and integrator. A model takes one of three forms:
//
//   - a [ParticleModel] gives f for one particle, and [PerParticle] wraps it;
//   - an [smc.Model] gives f for a block of particles, which is faster;
//   - an [smc.Stepper] advances itself, and may embed [NoDerivative].
//
// The program's main function hands the model to [Serve]. A program that uses
// smcctl as a library can put the same value in an [smc.Problem], or register it
// in [smc.Models]. "smcctl plugin new" writes a module to start from.
package plugins
