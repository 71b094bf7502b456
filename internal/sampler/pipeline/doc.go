// Package pipeline runs the search and then the exact tempered stage, from one safe point to the next, and
// stores both in a snapshot. The samplers ibis and smc2 both run one.
package pipeline
