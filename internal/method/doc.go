// Package method joins the engine to the samplers. It presents a compiled plan as a density, chooses and
// runs a sampler, and turns its draws into a result with bands, checks and warnings.
package method
