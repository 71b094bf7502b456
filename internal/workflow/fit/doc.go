// Package fit runs a filter into an output folder, and continues from one:
// after an interruption, with new data, or with a forecast. The folder holds
// its own copy of the run file and the data, so it can be moved.
//
// An error that is the user's to mend wraps a [*smc.Mistake].
package fit
