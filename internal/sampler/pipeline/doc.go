// Package pipeline runs the search and then the exact tempered stage, from one safe point to the next, and
// stores both in a snapshot. It is all that the samplers ibis and smc2 have in common.
package pipeline
