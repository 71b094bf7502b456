// Package model holds what the user said, as typed values: variables with their levels and priors,
// dynamics, events, observations, and the data of each group. Every reader builds a [Model], and
// the engine compiles one.
//
// A model is immutable. Nothing changes one, or anything that it points to, once its reader has
// returned it, so goroutines and derived models share its parts freely. To vary a model, copy the
// struct and replace whole fields.
//
// Expressions are trees, and are parsed once. Whether their names mean anything is for the engine
// to find.
package model
