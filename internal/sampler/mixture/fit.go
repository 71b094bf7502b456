package mixture

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A Fitter fits mixtures for one goroutine. It cuts the cloud in two wherever
// that fits clearly better than one normal, softens the cuts with a few steps of
// the EM algorithm, and bends each component in the last.
type Fitter struct {
	evaluator
	scratch        *blockwise.Scratch
	bender         *bender
	points, view   smc.Block
	weights, spare []float64
	index          []int32
	halves         [2]*blockwise.Moments
}

// A leaf is a range of the points, with the best cut of it.
type leaf struct {
	lo, hi int
	*blockwise.Moments
	axis int
	gain float64
}

// NewFitter returns a fitter for up to n points.
func (s *Space) NewFitter(n int) *Fitter {
	d, n := s.dimensions, min(n, MostPoints)
	return &Fitter{
		evaluator: s.newEvaluator(s.tuning.MostComponents, n), bender: s.newBender(n), scratch: blockwise.NewScratch(d), points: smc.NewBlock(d, n),
		weights: make([]float64, n), spare: make([]float64, n), index: make([]int32, n),
		halves: [2]*blockwise.Moments{blockwise.NewMoments(d), blockwise.NewMoments(d)},
	}
}

// Fit fits up to that many components to the chosen points, and adds a broad one.
func (f *Fitter) Fit(points smc.Block, chosen []int32, components int) Mixture {
	n := len(chosen)
	vec.GatherColumns(f.points, points, chosen)
	leaves := []leaf{f.newLeaf(0, n)}
	broad := &blockwise.Moments{Mean: slices.Clone(leaves[0].Mean), Factor: slices.Clone(leaves[0].Factor)}
	for len(leaves) < min(components, f.tuning.MostComponents) {
		best := 0
		for k := range leaves {
			if leaves[k].gain > leaves[best].gain {
				best = k
			}
		}
		parent := leaves[best]
		if !(parent.gain > 0) {
			break
		}
		middle := f.partition(parent)
		leaves[best] = f.newLeaf(parent.lo, middle)
		leaves = append(leaves, f.newLeaf(middle, parent.hi))
	}
	var m Mixture
	for _, l := range leaves {
		m = append(m, component{weight: float64(l.hi-l.lo) / float64(n), Moments: l.Moments})
	}
	for step := range f.tuning.Refinements {
		f.refine(m, n, f.bender != nil && step == f.tuning.Refinements-1)
	}
	for k := range m {
		m[k].weight *= 1 - f.tuning.BroadWeight
		m[k].widen(f.tuning.Inflation)
	}
	m = append(m, component{weight: f.tuning.BroadWeight, Moments: broad, broad: true})
	m[len(m)-1].Scale(f.tuning.BroadInflation)
	m.prepare()
	return m
}

func (m Mixture) prepare() {
	for k := range m {
		m[k].prepare()
	}
}

// smallest is the fewest points that get a component of their own.
func (f *Fitter) smallest() float64 {
	return float64(f.tuning.PointsPerDimension*len(f.points) + f.tuning.LeastPoints)
}

func (f *Fitter) newLeaf(lo, hi int) leaf {
	d, n := len(f.points), float64(hi-lo)
	l := leaf{lo: lo, hi: hi, Moments: blockwise.NewMoments(d)}
	f.view = f.points.Window(f.view, lo, hi)
	weights, cut := f.weights[:hi-lo], f.spare[:hi-lo]
	for j, column := range f.view {
		l.Mean[j] = vec.Sum(column) / n
	}
	vec.Fill(weights, 1)
	f.scratch.Take(l.Moments, f.view, weights, l.Mean)
	if n < 2*f.smallest() {
		return l
	}
	cost := f.tuning.Penalty * float64(1+d+blockwise.Row(d))
	for axis, column := range f.view {
		gain := n*l.LogVolume() - cost
		vec.Fill(cut, l.Mean[axis])
		for side, half := range f.halves {
			if side == 0 {
				vec.Less.Apply(weights, column, cut, nil)
			} else {
				vec.LessEqual.Apply(weights, cut, column, nil)
			}
			count := f.scratch.Take(half, f.view, weights, l.Mean)
			gain += count * (math.Log(count/n) - half.LogVolume())
			if count < f.smallest() {
				gain = math.Inf(-1)
			}
		}
		if gain > l.gain {
			l.axis, l.gain = axis, gain
		}
	}
	return l
}

// partition puts the leaf's points below its cut first, and returns where the others begin.
func (f *Fitter) partition(l leaf) int {
	index, low, high := f.index[:l.hi-l.lo], 0, l.hi-l.lo-1
	for i := l.lo; i < l.hi; i++ {
		index[low], index[high] = int32(i), int32(i)
		if f.points[l.axis][i] < l.Mean[l.axis] {
			low++
		} else {
			high--
		}
	}
	for _, column := range f.points {
		vec.Gather(f.spare[:len(index)], column, index)
		copy(column[l.lo:l.hi], f.spare)
	}
	return l.lo + low
}

// refine is one EM step for t components (Peel and McLachlan 2000): a point
// counts by its responsibility over ν + m. Dividing the scatter by the sum of those
// counts has the same fixed point and gets there sooner (Kent, Tyler and Vardi 1994).
func (f *Fitter) refine(m Mixture, n int, bend bool) {
	m.prepare()
	f.view = f.points.Window(f.view, 0, n)
	f.evaluate(m, f.view)
	weights, divisor := f.weights[:n], f.spare[:n]
	for k := range m {
		vec.Div.Apply(weights, f.share[k], f.total, nil)
		count := vec.Sum(weights)
		m[k].weight = max(count, 1) / float64(n)
		if count >= f.smallest()/2 {
			vec.Shift(divisor, f.distance[k], f.tuning.Freedom)
			vec.Div.Apply(weights, weights, divisor, nil)
			f.scratch.Take(m[k].Moments, f.view, weights, m[k].Mean)
			m[k].bend = m[k].bend[:0]
			if bend {
				f.bender.fit(&m[k], f.view, weights, count)
			}
		}
	}
	total := 0.0
	for _, c := range m {
		total += c.weight
	}
	for k := range m {
		m[k].weight /= total
	}
}
