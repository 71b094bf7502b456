// Command smcctl fits ordinary differential equations to time series by
// sequential Monte Carlo. Run "smcctl help" for its commands.
package main
