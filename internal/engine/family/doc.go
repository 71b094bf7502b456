// Package family has the distributions of priors and of observations: their densities as formulas
// in a graph, and their draws, tails and quantiles as functions of numbers.
package family
