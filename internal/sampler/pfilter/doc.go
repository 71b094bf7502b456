// Package pfilter runs particle filters over the states of a model with process noise, several side
// by side in one vector, each at parameters of its own. Their likelihoods are unbiased (Del Moral 2004).
package pfilter
