// Package observe compiles the observation model: which series are observed and how, the log density
// of one cell given the states, and the distribution of a new observation.
package observe
