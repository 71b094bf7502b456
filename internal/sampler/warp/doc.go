// Package warp chooses, for each unknown that is moved on a log or a logit scale, whether the scale
// behind that would make the posterior straighter. A model that is linear in its rates has ridges
// that are straight in those and curved in their logarithms, and one that multiplies them the
// reverse. A logit curves both kinds.
package warp
