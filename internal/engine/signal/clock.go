package signal

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
)

// Inputs are all those of a model or of one group, with the covariates last.
//
// A formula reads them through a clock: the time, and then each input's value. For an estimated
// input the clock has the weight of each of its unknowns.
type Inputs []Input

// Index returns the place of an input, or −1.
func (all Inputs) Index(name string) int {
	return slices.IndexFunc(all, func(in Input) bool { return in.Name == name })
}

// Names lists them in order.
func (all Inputs) Names() (names []string) {
	for _, in := range all {
		names = append(names, in.Name)
	}
	return names
}

// Clock appends the clock at t.
func (all Inputs) Clock(dst []float64, t float64) []float64 { return all.RowClock(dst, t, -1) }

// RowClock is Clock for one row of the data, in which an input may have a value of its own.
func (all Inputs) RowClock(dst []float64, t float64, row int) []float64 {
	dst = append(dst, t)
	for i := range all {
		switch in := &all[i]; {
		case in.IsEstimated():
			knot, share, _ := in.Locate(t)
			at := len(dst) + knot
			dst = append(dst, in.Values...) // which are zeros
			dst[at] = 1 - share
			if share > 0 {
				dst[at+1] = share
			}
		case row >= 0 && in.ByRow != nil && !math.IsNaN(in.ByRow[row]):
			dst = append(dst, in.ByRow[row])
		default:
			value, _ := in.At(t)
			dst = append(dst, value)
		}
	}
	return dst
}

// NewClock returns new inputs of a graph, for the values of a clock.
func (all Inputs) NewClock(g *graph.Graph) []*graph.Node {
	return g.Inputs(graph.Uniform, len(all.Clock(nil, 0)))
}

// Nodes reads each input from the nodes of θ and of a clock.
func (all Inputs) Nodes(theta, clock []*graph.Node) (values []*graph.Node) {
	rest := clock[1:]
	for _, in := range all {
		if !in.IsEstimated() {
			values, rest = append(values, rest[0]), rest[1:]
			continue
		}
		sum := clock[0].Graph().Const(0)
		for k := range in.Times {
			sum = sum.Add(rest[k].Mul(theta[in.Column+k]))
		}
		values, rest = append(values, sum), rest[len(in.Times):]
	}
	return values
}
