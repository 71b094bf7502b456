package pfilter

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

// A Bank shares any number of filters among goroutines. Its batches depend only on their sizes, so the
// same keys give the same numbers on any number of them.
type Bank struct {
	Tuning  Tuning
	process density.Process
	pool    *parallel.Pool
	// Size is the number of particles in a typical filter.
	Size    int
	batches []*Batch
}

// NewBank returns one whose typical filter has that size.
func NewBank(process density.Process, pool *parallel.Pool, size int) *Bank {
	return &Bank{Tuning: DefaultTuning(), process: process, pool: pool, Size: size, batches: make([]*Batch, pool.Workers())}
}

// BySize hands out filters of the given sizes, some of one size at a time, with a batch that has room for them.
func (k *Bank) BySize(sizes []int, work func(b *Batch, members []int32, size int) error) error {
	order, lanes := make([]int32, len(sizes)), max(k.Tuning.Lanes, k.process.Describe().BatchSize)
	for i := range order {
		order[i] = int32(i)
	}
	// The largest go first, so that no goroutine is left with one at the end.
	slices.SortStableFunc(order, func(a, b int32) int { return sizes[b] - sizes[a] })
	var tasks [][]int32
	for len(order) > 0 {
		size, n := sizes[order[0]], 1
		for n < min(len(order), lanes/size, sampler.CeilDiv(len(sizes), k.Tuning.LeastTasks)) && sizes[order[n]] == size {
			n++
		}
		tasks, order = append(tasks, order[:n]), order[n:]
	}
	return k.pool.Run(len(tasks), func(worker, task int) (err error) {
		size := sizes[tasks[task][0]]
		if b := k.batches[worker]; b == nil || b.room.Len() < max(lanes, size) {
			if k.batches[worker], err = NewBatch(k.process, max(lanes, size), k.Tuning); err != nil {
				return err
			}
		}
		return work(k.batches[worker], tasks[task], size)
	})
}

// each hands out the filters lo to hi, of n that all have one size.
func (k *Bank) each(n, size int, work func(b *Batch, lo, hi int) error) error {
	return k.BySize(slices.Repeat([]int{size}, n), func(b *Batch, members []int32, _ int) error {
		return work(b, int(members[0]), int(members[0])+len(members))
	})
}

// LogLikelihoods estimates that of each of n draws. key sets the random streams.
func (k *Bank) LogLikelihoods(ctx context.Context, draws smc.Block, n int, key ...uint64) ([]float64, error) {
	all := make([]float64, n)
	return all, k.each(n, k.Size, func(b *Batch, lo, hi int) error {
		err := b.Run(ctx, draws.Window(nil, lo, hi), hi-lo, k.Size, len(k.process.Describe().Times), append(slices.Clip(key), uint64(lo))...)
		copy(all[lo:], b.LogLikelihood)
		return err
	})
}
