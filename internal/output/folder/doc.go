// Package folder keeps a set of result files in a directory that it may share
// with a user's own. One process writes at a time, the set changes all at once
// or not at all, and a file that was not written here is never lost.
package folder
