// Package prior compiles the joint prior of a model's unknowns: its density on the unconstrained
// scale z, draws from it, and Gaussian approximations of the priors that read other unknowns.
package prior
