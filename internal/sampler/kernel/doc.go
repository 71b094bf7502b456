// Package kernel has Markov kernels that move a [Cloud] and leave a [Target] invariant: Metropolis proposals
// from a fitted [Mixture], [Hamiltonian] trajectories, and [Workspace.Rescale] for funnels. None knows a sampler.
//
// Each block of particles has its own random stream, so a sweep gives the same result on any number of goroutines.
package kernel
