// Package petab reads estimation problems in PEtab, versions 1 and 2, into a typed model with a
// group for each experiment. What the conditions set, and when, is data of that model.
package petab
