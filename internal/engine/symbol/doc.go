// Package symbol says what each name of a model means. It lays out the unknowns as columns, and
// writes expressions into graphs, in scopes that know which names may be read there.
package symbol
