// Package tempered is the tempered sampler of Del Moral, Doucet and Jasra (2006).
//
// A [Path] takes a cloud from one density to another: it raises an exponent, resamples, and moves the particles
// with the kernels that suit the density. A [Stage] follows one from a reference distribution to the posterior,
// and then takes draws. Its result is exact whatever the reference, but for a mode which that does not reach.
package tempered
