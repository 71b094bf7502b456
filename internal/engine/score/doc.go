// Package score presents a plan as the densities that samplers see: a [Posterior] where the
// parameters fix the paths, and a [Process] where those are random.
package score
