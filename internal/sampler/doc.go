// Package sampler holds what the samplers in its folders share: the frame that they run in, the keys
// of random streams, weights, draws, islands, snapshots and warnings.
package sampler
