package liuwest

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A cloud is the particles of a Liu-West filter, or a window on some of them.
type cloud struct {
	// z is θ on the unconstrained scale. variances and squares have a column for
	// each pool: γ and its sufficient statistic.
	z, x, memory, variances, squares smc.Block
	// carried lists the columns that pass from parent to child: all but those of
	// a known variance.
	carried smc.Block
	weights *blockwise.Weights
}

func (f *liuWest) newCloud(n int) *cloud {
	p := f.Plan
	s := &cloud{
		z: smc.NewBlock(p.Estimated, n), x: smc.NewBlock(len(p.States), n), memory: smc.NewBlock(f.Workers[0].Memory(), n),
		variances: smc.NewBlock(len(p.Pools), n), squares: smc.NewBlock(len(p.Pools), n), weights: blockwise.NewWeights(n, p.Estimated),
	}
	s.carried = slices.Concat(s.z, s.x, s.memory)
	for k, pool := range p.Pools {
		if pool.Known == 0 {
			s.carried = append(s.carried, s.variances[k], s.squares[k])
		} else {
			vec.Fill(s.variances[k], pool.Known)
		}
	}
	return s
}

// A worker is what one goroutine needs to work on a batch of particles.
type worker struct {
	*path.Worker
	index             int
	jitter, constrain *program.Machine
	scratch           *blockwise.Scratch
	parents           []int32
	// streams has one for each block of the batch.
	streams []vec.Stream
	spare   vec.Stream

	// part, theta and logWeight are windows on the particles in hand.
	part                     cloud
	theta, logWeight         smc.Block
	allTheta, allLogWeights  smc.Block
	noise, starting, columns smc.Block
}

func (f *liuWest) newWorker(index int) *worker {
	p := f.Plan
	return &worker{
		Worker: f.Workers[index], index: index,
		jitter: f.formulas.jitter.NewMachine(), constrain: f.formulas.constrain.NewMachine(),
		scratch: blockwise.NewScratch(p.Estimated), parents: make([]int32, blockwise.BlockSize+1), streams: make([]vec.Stream, blockwise.Blocks(f.Batch)),
		allTheta: smc.NewBlock(p.Estimated, f.Batch), allLogWeights: smc.NewBlock(1, f.Batch),
		noise: smc.NewBlock(max(p.Estimated, len(p.States)), blockwise.BlockSize), starting: smc.NewBlock(len(p.Free), blockwise.BlockSize),
	}
}

// enter points the worker at the particles lo to hi of a batch that begins at
// batchStart, and returns the stream of the block at lo.
func (w *worker) enter(s *cloud, lo, hi, batchStart int) *vec.Stream {
	p := &w.part
	p.carried = s.carried.Window(p.carried, lo, hi)
	q, states := len(s.z), len(s.x)
	p.z, p.x, p.memory = p.carried[:q], p.carried[q:q+states], p.carried[q+states:q+states+len(s.memory)]
	p.variances, p.squares = s.variances.Window(p.variances, lo, hi), s.squares.Window(p.squares, lo, hi)
	lo, hi = lo-batchStart, hi-batchStart
	w.theta, w.logWeight = w.allTheta.Window(w.theta, lo, hi), w.allLogWeights.Window(w.logWeight, lo, hi)
	return &w.streams[lo/blockwise.BlockSize]
}

// normals draws that many columns for the block in hand.
func (w *worker) normals(columns int, rng *vec.Stream) smc.Block {
	for _, column := range w.noise[:columns] {
		rng.Normals(column[:w.part.x.Len()])
	}
	return w.noise[:columns]
}

// values returns room for n draws of all the unknowns.
func (w *worker) values(n int) smc.Block {
	w.columns = w.starting.Window(w.columns, 0, n)
	return w.columns
}
