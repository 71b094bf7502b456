// Package slurm submits, lists and cancels job arrays through the commands of
// Slurm 20.02 or later. It needs no accounting database.
package slurm
