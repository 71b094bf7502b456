package observe

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/smc"
)

// A Sample is a few equally weighted particles at one time: their estimated parameters, their
// states, and a noise variance for each pool.
type Sample struct {
	Theta, X, Variances smc.Block
}

// Thin returns a copy of up to n particles, evenly spaced.
func (s Sample) Thin(n int) Sample {
	return Sample{Thin(s.Theta, n), Thin(s.X, n), Thin(s.Variances, n)}
}

// An Observer works out each column's distribution for the particles of a sample.
type Observer struct {
	machine *program.Machine
	// described has, for each column, its location, its scale and three arguments.
	described smc.Block
	clock     []float64
}

const describedColumns = 5

func compileDescription(t *symbol.Table, l Layout) *program.Program {
	s := t.NewScope()
	variances := s.Graph.Inputs(graph.Fixed, len(l.Pools))
	var outputs nodes
	for _, column := range l.Columns {
		args := s.EvalAll(column.Args)
		if column.IsBare() {
			args = append(args, variances[column.Pool].Sqrt())
		}
		location, scale := column.Distribution.Spread(args)
		outputs = append(outputs, location, scale, args[0], args[min(1, len(args)-1)], args[len(args)-1])
	}
	return program.Compile(program.Spec{Columns: slices.Concat(s.Theta, s.X, variances), Scalars: s.Clock, Outputs: outputs})
}

// NewObserver returns one for samples of that size.
func (l *Likelihood) NewObserver(size int) *Observer {
	return &Observer{machine: l.describe().NewMachine(), described: smc.NewBlock(describedColumns*len(l.Scores), size)}
}

// Look takes a sample at t. row is that of the data whose own inputs count, or −1.
func (o *Observer) Look(inputs signal.Inputs, t float64, row int, s Sample) {
	o.clock = inputs.RowClock(o.clock[:0], t, row)
	o.machine.Bind(s.Theta, s.X, s.Variances, o.described).Set(o.clock...).Run(s.X.Len())
}

// Locations returns each particle's centre of a column, on the scale of Cell.Y.
func (o *Observer) Locations(column int) []float64 { return o.described[column*describedColumns] }

// Scales returns each particle's size of the noise in a column.
func (o *Observer) Scales(column int) []float64 { return o.described[column*describedColumns+1] }

// Arguments returns one particle's arguments of a column's distribution.
func (o *Observer) Arguments(column, particle int) [3]float64 {
	a := o.described[column*describedColumns+2:]
	return [3]float64{a[0][particle], a[1][particle], a[2][particle]}
}

// Thin returns a copy of up to n of a block's particles, evenly spaced.
func Thin(b smc.Block, n int) smc.Block {
	index := make([]int32, min(n, b.Len()))
	for k := range index {
		index[k] = int32((2*k + 1) * b.Len() / (2 * len(index)))
	}
	picked := smc.NewBlock(len(b), len(index))
	vec.GatherColumns(picked, b, index)
	return picked
}
