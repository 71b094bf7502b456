// Package signal evaluates a model's inputs, which are functions of time, and lays them out as the
// scalars that compiled formulas read.
package signal
