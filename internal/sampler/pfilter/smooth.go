package pfilter

import (
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// Smooth returns a path given all the data for each of n draws, as a block of states for each step.
//
// The bias of a path from a fresh filter goes with the variance of the log-likelihood, which is given for the
// bank's size and is inverse to it. So a short series gets filters that are large enough, up to mostSize.
func (k *Bank) Smooth(ctx context.Context, draws smc.Block, n int, variance float64, mostSize int, key ...uint64) ([]smc.Block, error) {
	paths := make([]smc.Block, len(k.process.Describe().Times))
	for step := range paths {
		paths[step] = smc.NewBlock(k.process.States(), n)
	}
	factor := int(math.Round(min(variance/k.Tuning.SmoothingVariance, k.Tuning.SmoothingFactor)))
	size := max(min(factor*k.Size, mostSize), k.Size)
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
	lineage, d := make([][]int32, len(paths)), b.process.States()
	if keep && b.history == nil {
		b.history = smc.NewBlock(len(paths)*d, b.room.Len())
	}
	b.AfterStep = func(step int) {
		if b.resampled {
			lineage[step] = slices.Clone(b.parents[:len(b.weights)])
		}
		for j := 0; keep && j < d; j++ {
			copy(b.history[step*d+j], b.States()[j])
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
	for step := range paths {
		write(step, b.history[step*d:][:d])
	}
	return nil
}
