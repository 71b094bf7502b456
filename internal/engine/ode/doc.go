// Package ode joins models to integrators. It writes any model into a graph,
// inline if it is made of equations and as a call otherwise, so that one
// implementation of a method serves both.
package ode
