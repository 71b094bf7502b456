// Package engine compiles a typed model into a [Plan], by a list of passes that each return a value.
//
// The passes are in the packages below this one: lower, observe, symbol, event, prior, path and group.
// The packages score, predict and diagnose then work on a plan.
package engine
