// Package predict runs a plan forwards: the bands of a fit, forecasts, simulated data, and single solutions.
package predict
