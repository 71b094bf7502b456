// Package runfile does from Go what "smcctl run" does: it loads a run file, fits
// it and writes the output folder. The built-in parts come with it, and any that
// the program has registered can be named too.
package runfile
