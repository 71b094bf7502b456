// Package diagnose checks a fit: whether the solver's error changed it, whether the model explains
// the data, whether the posterior is proper, and why every particle died.
package diagnose
