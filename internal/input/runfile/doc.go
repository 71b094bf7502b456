// Package runfile turns a run file, its overrides and its data into a typed model and the filter
// to fit it with, and exports that model as resolved.yaml.
//
// Every error that is the user's to mend wraps a [*smc.Mistake] and starts with
// its place: file:line, or the flag or variable that it came from.
package runfile
