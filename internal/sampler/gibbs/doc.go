// Package gibbs samples the exact posterior of many groups that have unknowns of their own, by
// Metropolis within Gibbs on many chains at once.
//
// Given the shared unknowns the groups are independent, so each is moved apart, by solving only
// it. The shared unknowns are moved with every group held at its place in a normal approximation
// of its conditional posterior. That holds a group's values where its data are strong and its
// standardised values where they are weak, so neither makes a funnel (Papaspiliopoulos, Roberts
// and Sköld 2007).
//
// A group's unknowns have four sets of coordinates:
//
//   - z are the unconstrained unknowns of the density.
//   - x are standard normal under the Gaussian approximation of the group's prior.
//   - v are the effects: the values that the group's data depend on, whether or not the hierarchy is centred.
//   - u are standard normal under the approximation of the group's conditional posterior.
package gibbs
