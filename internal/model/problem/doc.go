// Package problem converts between the typed model and [smc.Problem], which is the same thing with
// its expressions as text, for the public API.
package problem
