// Package densitytest makes small densities with known answers, for the tests of the samplers.
package densitytest
