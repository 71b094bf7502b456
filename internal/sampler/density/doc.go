// Package density declares all that a sampler sees of a problem.
//
// A [Density] is a prior and a likelihood over unconstrained unknowns z. It is the only required
// interface. A sampler does better where the density or its [Evaluator] also has one of the optional
// ones: [Differentiable], [Profiler], [Rescaler], [MisfitMeter] and [Shrinker]. A [Hierarchy] can
// be evaluated one group at a time. A [Process] has random paths, so its likelihood can only be estimated,
// which makes a [Noisy] density of it.
//
// Points come in blocks, with a column for each unknown. A step is an index into the distinct data times.
package density
