package blockwise

import (
	"math"
	"sort"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// BlockSize is the number of particles that share a random stream and a set of
// sums. Checkpoints depend on it.
const BlockSize = 1024

// Blocks returns the number of blocks that n particles fill.
func Blocks(n int) int { return (n + BlockSize - 1) / BlockSize }

// A block's sums: its largest log weight, then Σw and Σw² with that one scaled
// to 1, then the sums of Moments.
const (
	topSum = iota
	weightSum
	squareSum
	momentSums
)

// Weights are the weights of a cloud, with the weighted moments of some columns.
type Weights struct {
	// Running is each particle's weight added to those before it in its block, and
	// Sums has a row for each block. Together they are the whole state.
	Running, Sums []float64
	// LogMean is the log of the mean weight, and ESS the effective sample size.
	// Reduce sets them, and Moments.
	LogMean, ESS float64
	Moments      *Moments

	row int
	// before is the share of the weight in earlier blocks, and scale turns a
	// block's running sums into shares.
	before, scale, total []float64
}

// NewWeights returns weights for n particles with moments in that many dimensions.
func NewWeights(n, dimensions int) *Weights {
	row, blocks := momentSums+sumCount(dimensions), Blocks(n)
	return &Weights{
		Running: make([]float64, n), Sums: make([]float64, blocks*row), Moments: NewMoments(dimensions),
		row: row, before: make([]float64, blocks+1), scale: make([]float64, blocks), total: make([]float64, row-momentSums),
	}
}

// Set takes one block's log weights, which are finite or −Inf and are
// overwritten, and its points. centre is near their mean, and the same for all blocks.
func (w *Weights) Set(block int, logWeights []float64, points smc.Block, centre []float64, scratch *Scratch) {
	sums, weights := w.Sums[block*w.row:][:w.row], logWeights
	sums[topSum] = vec.Largest(logWeights)
	vec.Shift(weights, logWeights, -max(sums[topSum], -math.MaxFloat64))
	vec.Exp.Apply(weights, weights, nil, nil)
	sums[squareSum] = vec.Dot(weights, weights)
	clear(sums[momentSums:])
	scratch.accumulate(sums[momentSums:], points, weights, centre)
	running := w.Running[block*BlockSize:][:len(weights)]
	vec.RunningSum(running, weights)
	sums[weightSum] = running[len(running)-1]
}

// Reduce joins the blocks. It reports false if every weight is zero.
func (w *Weights) Reduce(centre []float64) bool {
	top := math.Inf(-1)
	for b := range w.scale {
		top = max(top, w.Sums[b*w.row+topSum])
	}
	if math.IsInf(top, -1) {
		return false
	}
	var sum, squares float64
	clear(w.total)
	for b := range w.scale {
		sums := w.Sums[b*w.row:][:w.row]
		scale := math.Exp(sums[topSum] - top)
		w.before[b], w.scale[b] = sum, scale
		sum, squares = sum+scale*sums[weightSum], squares+scale*scale*sums[squareSum]
		for k, s := range sums[momentSums:] {
			w.total[k] += scale * s
		}
	}
	for b := range w.scale {
		w.before[b], w.scale[b] = w.before[b]/sum, w.scale[b]/sum
	}
	w.before[len(w.scale)] = 1
	w.LogMean, w.ESS = top+math.Log(sum/float64(len(w.Running))), sum*sum/squares
	w.Moments.fromSums(w.total, sum, centre)
	return true
}

// Shares writes each particle's share of the total weight.
func (w *Weights) Shares(dst []float64) {
	for i, running := range w.Running {
		if i%BlockSize > 0 {
			running -= w.Running[i-1]
		}
		dst[i] = running * w.scale[i/BlockSize]
	}
}

// Systematic finds the parents of count children from first on, out of n, where
// child k lies at the share (k + offset)/n. Any range can be found on its own. The
// result is a part of room, which must be one longer.
func (w *Weights) Systematic(room []int32, first, count, n int, offset float64) []int32 {
	// Particle j's children end before the index ⌊share_j·n + shift⌋.
	shift := 1 - offset - float64(first)
	line := func(b int) (intercept, slope float64) { return w.before[b]*float64(n) + shift, w.scale[b] * float64(n) }
	parentOf := func(child int) int {
		b := sort.Search(len(w.scale)-1, func(b int) bool { return w.before[b+1]*float64(n)+shift >= float64(child+1) })
		intercept, slope := line(b)
		running := w.Running[b*BlockSize : min((b+1)*BlockSize, len(w.Running))]
		return b*BlockSize + sort.Search(len(running)-1, func(j int) bool { return intercept+slope*running[j] >= float64(child+1) })
	}
	// Marking where each particle's children begin, and filling the gaps after,
	// needs no branch that depends on the weights.
	from, to := parentOf(0), parentOf(count-1)
	room = room[:count+1]
	clear(room)
	room[0] = int32(from)
	for from < to {
		end := min((from/BlockSize+1)*BlockSize, to)
		intercept, slope := line(from / BlockSize)
		vec.Mark(room, w.Running[from:end], intercept, slope, from+1)
		from = end
	}
	vec.RunningMax(room[:count])
	return room[:count]
}
