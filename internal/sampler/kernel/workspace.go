package kernel

import (
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/smc"
)

// A Target is the density From^(1 − Exponent)·To^Exponent. A kernel calls its functions with the
// index of the goroutine that it runs on.
type Target struct {
	Exponent float64
	// Batches shares n particles among the goroutines, in whole blocks of [sampler.BlockSize].
	Batches func(n int, work func(worker, lo, hi int) error) error
	// Evaluate writes From, To and Carried from Z.
	Evaluate func(worker int, c *Cloud) error

	// Gradient writes that of the log target, for Hamiltonian moves. Its errors cost only acceptance.
	Gradient func(worker int, z, gradient smc.Block) error
	// Walls, if set, has a width for each coordinate that lies between zero and that, and zero for any other.
	Walls []float64

	// Spreads lists the coordinates that rescaling steps in. Rescale writes where such steps lead, with the
	// log Jacobian of that map. The opposite steps must lead back.
	Spreads []int
	Rescale func(worker int, moved smc.Block, logJacobian []float64, z, steps smc.Block) error
}

// A Key sets the random streams of one sweep apart from all others.
type Key struct {
	Seed, Path   uint64
	Stage, Sweep int
}

// A Workspace has what the kernels need on each goroutine, for clouds of one dimension.
type Workspace struct {
	tuning  *Tuning
	pool    *parallel.Pool
	space   *mixture.Space
	workers []worker
}

type worker struct {
	stream   vec.Stream
	proposer *mixture.Proposer
	// fitter has room for fitterSize points.
	fitter     *mixture.Fitter
	fitterSize int
	room       smc.Block
}

// NewWorkspace returns one for d unknowns, on a pool's goroutines.
func NewWorkspace(pool *parallel.Pool, d int, tuning *Tuning) *Workspace {
	return &Workspace{tuning: tuning, pool: pool, space: mixture.NewSpace(d, tuning.Mixture), workers: make([]worker, pool.Workers())}
}

// Proposer returns that of one goroutine.
func (k *Workspace) Proposer(worker int) *mixture.Proposer {
	w := &k.workers[worker]
	if w.proposer == nil {
		w.proposer = k.space.NewProposer()
	}
	return w.proposer
}

// Fit returns a mixture of up to that many components for equally weighted points.
func (k *Workspace) Fit(worker int, z smc.Block, components int) mixture.Mixture {
	return k.fit(worker, z, components, func(int) bool { return true })
}

// fit looks only at the blocks that are chosen, and thins them if they are many.
func (k *Workspace) fit(worker int, z smc.Block, components int, isChosen func(block int) bool) mixture.Mixture {
	var chosen []int32
	for i := range z.Len() {
		if isChosen(i / sampler.BlockSize) {
			chosen = append(chosen, int32(i))
		}
	}
	if all := len(chosen); all > mixture.MostPoints {
		for i := range mixture.MostPoints {
			chosen[i] = chosen[i*all/mixture.MostPoints]
		}
		chosen = chosen[:mixture.MostPoints]
	}
	w := &k.workers[worker]
	if w.fitterSize < z.Len() {
		w.fitter, w.fitterSize = k.space.NewFitter(z.Len()), z.Len()
	}
	return w.fitter.Fit(z, chosen, components)
}

// borrow returns room for proposals to a batch, and that many spare columns. Both last until the next call.
func (w *worker) borrow(batch *Cloud, spare int) (*Cloud, smc.Block) {
	own, n := len(batch.All), batch.Size()
	if len(w.room) < own+spare || w.room.Len() < n {
		w.room = smc.NewBlock(max(own+spare, len(w.room)), max(n, w.room.Len()))
	}
	room := w.room[:own+spare].Window(nil, 0, n)
	return cloudOf(room[:own:own], len(batch.Z)), room[own:]
}

// eachBlock seeds the stream for each block of the batch lo to hi, and calls f with the block's range within the batch.
func (w *worker) eachBlock(key Key, purpose uint64, lo, hi int, f func(block, a, b int)) {
	sampler.EachBlock(lo, hi, func(block, first, last int) {
		w.stream.Seed(key.Seed, purpose, key.Path, uint64(key.Stage), uint64(key.Sweep), uint64(block))
		f(block, first-lo, last-lo)
	})
}
