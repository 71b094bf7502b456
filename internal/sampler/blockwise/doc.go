// Package blockwise reduces weighted particles block by block. Goroutines may take
// the blocks in any order; the sums run in block order, so the number of threads
// changes nothing.
package blockwise
