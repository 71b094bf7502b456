package mixture

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A bender fits the quadratics of components by weighted least squares.
type bender struct {
	tuning  *Tuning
	machine *program.Machine
	list    smc.Block
	scratch *blockwise.Scratch
	moments *blockwise.Moments
	origin  []float64
}

func (s *Space) newBender(points int) *bender {
	if s.dimensions < 2 || s.dimensions > s.tuning.MostBent {
		return nil
	}
	n := features(s.dimensions-1) + 1
	return &bender{&s.tuning, s.features().NewMachine(), smc.NewBlock(n, points), blockwise.NewScratch(n), blockwise.NewMoments(n), make([]float64, n)}
}

// fit bends a component whose moments come from these weights, which count that
// many points. One Cholesky factor of the list of features holds the regression of
// each u_j on all that precede it. A coordinate stays straight unless it clearly gains.
func (b *bender) fit(c *component, points smc.Block, weights []float64, count float64) {
	c.bend = c.bend[:0]
	c.prepare()
	b.machine.Bind(points, b.list).Set(c.scalars...).Run(len(weights))
	b.scratch.Take(b.moments, b.list, weights, b.origin)
	mean, factor, gains := b.moments.Mean, b.moments.Factor, false
	for j := range c.Mean {
		i := features(j)
		row, terms := factor[blockwise.Row(i):][:i+1], b.tuning.Penalty*float64(blockwise.Row(j))
		if !(count > b.tuning.BendPoints*terms && -count*math.Log(row[i]) > terms+b.tuning.BendGain) {
			c.bend = append(append(c.bend, 1), make([]float64, 1+i)...)
			continue
		}
		slopes, intercept := slices.Clone(row[:i]), mean[i]
		for k := i - 1; k >= 0; k-- {
			slopes[k] /= factor[blockwise.Row(k)+k]
			for l := range k {
				slopes[l] -= slopes[k] * factor[blockwise.Row(k)+l]
			}
			intercept -= slopes[k] * mean[k]
		}
		// New points miss by more than those that were fitted.
		scale := row[i] * math.Sqrt((count+terms)/(count-terms))
		c.bend = append(append(c.bend, scale, intercept), slopes...)
		gains = true
	}
	if !gains {
		c.bend = c.bend[:0]
	}
}
