// Package smc2 samples the exact posterior of a model with process noise. Each particle is a set of
// parameters with a particle filter's unbiased estimate of their likelihood, so that weights and moves
// are exact for any size of filter (Chopin, Jacob and Papaspiliopoulos 2013). A scout takes the rows
// in growing batches, with small filters. An exact stage then tempers from a mixture fitted to it
// (Duan and Fulop 2015), with filters whose log-likelihood has a variance of about one.
//
// The scout and the exact stage are those of ibis. This package makes a noisy density of a process, and sizes its filters.
package smc2
