package filters

import (
	"errors"
	"slices"

	"github.com/smcctl/smcctl/internal/cloud"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/program"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

// A swarm is the particles of a Liu-West filter, or a window on some of them.
type swarm struct {
	// z is θ on the unconstrained scale. variances and squares have a column for
	// each pool: γ and its sufficient statistic.
	z, x, memory, variances, squares smc.Block
	// carried lists the columns that pass from parent to child: all but those of
	// a known variance.
	carried smc.Block
	weights *cloud.Weights
}

func (f *liuWest) newSwarm(n int) *swarm {
	p := f.plan
	s := &swarm{
		z: smc.NewBlock(p.Estimated, n), x: smc.NewBlock(len(p.States), n), memory: smc.NewBlock(f.workers[0].Memory(), n),
		variances: smc.NewBlock(len(p.Pools), n), squares: smc.NewBlock(len(p.Pools), n), weights: cloud.NewWeights(n, p.Estimated),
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

// A hand is what one goroutine needs to work on a batch of particles.
type hand struct {
	*engine.Worker
	index             int
	jitter, constrain *program.Machine
	scratch           *cloud.Scratch
	parents           []int32
	// streams has one for each block of the batch.
	streams []vec.Stream
	spare   vec.Stream

	// part, theta and logWeight are windows on the particles in hand.
	part                     swarm
	theta, logWeight         smc.Block
	allTheta, allLogWeights  smc.Block
	noise, starting, columns smc.Block
}

func (f *liuWest) newHand(index int) *hand {
	p := f.plan
	return &hand{
		Worker: f.workers[index], index: index,
		jitter: f.formulas.jitter.NewMachine(), constrain: f.formulas.constrain.NewMachine(),
		scratch: cloud.NewScratch(p.Estimated), parents: make([]int32, cloud.BlockSize+1), streams: make([]vec.Stream, cloud.Blocks(f.batch)),
		allTheta: smc.NewBlock(p.Estimated, f.batch), allLogWeights: smc.NewBlock(1, f.batch),
		noise: smc.NewBlock(max(p.Estimated, len(p.States)), cloud.BlockSize), starting: smc.NewBlock(len(p.Free), cloud.BlockSize),
	}
}

// enter points the hand at the particles lo to hi of a batch that begins at
// batchStart, and returns the stream of the block at lo.
func (h *hand) enter(s *swarm, lo, hi, batchStart int) *vec.Stream {
	p := &h.part
	p.carried = s.carried.Window(p.carried, lo, hi)
	q, states := len(s.z), len(s.x)
	p.z, p.x, p.memory = p.carried[:q], p.carried[q:q+states], p.carried[q+states:q+states+len(s.memory)]
	p.variances, p.squares = s.variances.Window(p.variances, lo, hi), s.squares.Window(p.squares, lo, hi)
	lo, hi = lo-batchStart, hi-batchStart
	h.theta, h.logWeight = h.allTheta.Window(h.theta, lo, hi), h.allLogWeights.Window(h.logWeight, lo, hi)
	return &h.streams[lo/cloud.BlockSize]
}

// normals draws that many columns for the block in hand.
func (h *hand) normals(columns int, rng *vec.Stream) smc.Block {
	for _, column := range h.noise[:columns] {
		rng.Normals(column[:h.part.x.Len()])
	}
	return h.noise[:columns]
}

// values returns room for n draws of all the unknowns.
func (h *hand) values(n int) smc.Block {
	h.columns = h.starting.Window(h.columns, 0, n)
	return h.columns
}

// A selection is one draw of parents from a cloud.
type selection struct {
	resampler smc.Resampler
	// An evenly spaced resampler needs only an offset, and lists no parents ahead.
	offset float64
	listed []int32
	shares []float64
}

func (s *selection) draw(weights *cloud.Weights, n int, rng *vec.Stream) error {
	if _, even := s.resampler.(interface{ EvenlySpaced() }); even {
		s.offset = rng.Uniform()
		return nil
	}
	if s.shares == nil {
		s.shares = make([]float64, len(weights.Running))
	}
	weights.Shares(s.shares)
	s.listed = slices.Grow(s.listed[:0], n)[:n]
	s.resampler.Resample(s.listed, s.shares, rng)
	if slices.Min(s.listed) < 0 || int(slices.Max(s.listed)) >= len(s.shares) {
		return errors.New("the resampler chose a particle that does not exist")
	}
	return nil
}

// parents returns those of count children from first on, out of n.
func (s *selection) parents(room []int32, weights *cloud.Weights, first, count, n int) []int32 {
	if s.listed != nil {
		return s.listed[first:][:count]
	}
	return weights.Systematic(room, first, count, n, s.offset)
}
