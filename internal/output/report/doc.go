// Package report builds HTML reports that need no network and no script. [Page]
// is the shell, and [Fit] fills it for one run.
package report
