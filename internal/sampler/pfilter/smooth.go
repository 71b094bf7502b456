package pfilter

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// Smooth returns a path given all the data for each of n draws, as a block of states for each step.
//
// A path from a fresh filter has a bias that is inverse to the filter's size, and is largest where a few rows
// make most of the likelihood's variance. So a short series gets larger filters, up to a limit.
func (k *Bank) Smooth(ctx context.Context, draws smc.Block, n, mostSize int, key ...uint64) ([]smc.Block, error) {
	paths := make([]smc.Block, len(k.process.Describe().Times))
	for step := range paths {
		paths[step] = smc.NewBlock(k.process.States(), n)
	}
	size := max(min(k.Tuning.SmoothingFactor*k.Size, mostSize), k.Size)
	isShort := max(size, k.Tuning.Lanes)*len(paths)*k.process.States() <= k.Tuning.MostHistory
	if !isShort {
		size = k.Size
	}
	return paths, k.each(n, size, func(b *Batch, lo, hi int) error {
		own := make([]smc.Block, len(paths))
		for step := range own {
			own[step] = paths[step].Window(nil, lo, hi)
		}
		return b.smooth(ctx, own, draws.Window(nil, lo, hi), hi-lo, size, isShort, append(slices.Clip(key), uint64(lo))...)
	})
}

// smooth writes one whole path from each filter, with a block for each step. Unless it may keep every
// step's states, it keeps only the ancestry, and runs the filters again.
func (b *Batch) smooth(ctx context.Context, paths []smc.Block, draws smc.Block, count, size int, keep bool, key ...uint64) error {
	defer func() { b.AfterStep = nil }()
	lineage, history := make([][]int32, len(paths)), make([]smc.Block, len(paths))
	b.AfterStep = func(step int) {
		if b.resampled {
			lineage[step] = slices.Clone(b.parents[:len(b.weights)])
		}
		if keep {
			history[step] = b.States().Clone()
		}
	}
	if err := b.Run(ctx, draws, count, size, len(paths), key...); err != nil {
		return err
	}
	picked := b.Pick(nil)
	for step, parents := range slices.Backward(lineage) {
		lineage[step] = slices.Clone(picked)
		for f := 0; parents != nil && f < count; f++ {
			picked[f] = parents[picked[f]]
		}
	}
	ends := slices.Clone(b.LogLikelihood)
	write := func(step int, states smc.Block) {
		vec.GatherColumns(paths[step], states, lineage[step])
		for _, column := range paths[step] {
			for f, end := range ends {
				column[f] += 0 * end // a filter that died has no path
			}
		}
	}
	if !keep {
		b.AfterStep = func(step int) { write(step, b.States()) }
		return b.Run(ctx, draws, count, size, len(paths), key...)
	}
	for step, states := range history {
		write(step, states)
	}
	return nil
}
