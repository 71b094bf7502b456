// Package method joins the engine to the samplers. It chooses a sampler for a compiled plan, runs it on the
// plan's density, and turns its draws into a result with bands, checks and warnings.
package method
