package pfilter

import (
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A Batch is the filters that one goroutine runs together.
type Batch struct {
	tuning    Tuning
	process   density.Process
	simulator density.Simulator
	// lookAhead is the simulator, if it can defer noise.
	lookAhead density.LookAhead
	// Each of count filters has size particles.
	count, size int
	rng         vec.Stream

	// LogLikelihood has each filter's, so far. WeightVariance sums the relative variances of its weights over
	// the steps. The variance of the log-likelihood is about that divided by the filter's size.
	LogLikelihood, WeightVariance []float64
	// Lost counts the paths that diverged or ran out of steps, and Capped the latter, in units of one filter's size.
	Lost, Capped float64
	// AfterStep, if set, is called when a step has been taken in.
	AfterStep func(step int)
	// BeforeCell, if set, has the observations taken in one at a time, and is shown the particles that predict each.
	BeforeCell func(step, cell int, values, states smc.Block)

	// values has each particle's unknowns. paths has its states and the solver's memory, and spare is room for their children.
	room, values, paths, spare smc.Block
	weights                    []float64
	// parents are those of the latest resampling, if this step had one.
	parents   []int32
	resampled bool
	// deferred says that the Gaussian noise at the end of the step is still to be drawn.
	deferred bool
	cells    []int
	// history has the states of every step, once paths are asked for.
	history smc.Block
}

// NewBatch returns one for up to that many particles in all.
func NewBatch(process density.Process, lanes int, tuning Tuning) (*Batch, error) {
	simulator, err := process.NewSimulator(lanes)
	if err != nil {
		return nil, err
	}
	room := smc.NewBlock(len(process.Describe().Unknowns)+2*(process.States()+simulator.Memory())+1, lanes)
	lookAhead, _ := simulator.(density.LookAhead)
	return &Batch{tuning: tuning, process: process, simulator: simulator, lookAhead: lookAhead, room: room, parents: make([]int32, lanes+1)}, nil
}

// States are the particles', filter after filter.
func (b *Batch) States() smc.Block { return b.paths[:b.process.States()] }

// Run filters the first steps, for each of count draws of the unknowns, with size particles each.
func (b *Batch) Run(ctx context.Context, draws smc.Block, count, size, steps int, key ...uint64) error {
	b.start(draws, count, size, key)
	for step := range steps {
		if err := b.step(ctx, step); err != nil {
			return err
		}
		if b.AfterStep != nil {
			b.AfterStep(step)
		}
	}
	return ctx.Err()
}

func (b *Batch) start(draws smc.Block, count, size int, key []uint64) {
	all, free := b.room.Window(nil, 0, count*size), len(b.process.Describe().Unknowns)
	carried := (len(all) - free) / 2
	b.count, b.size = count, size
	b.Lost, b.Capped = 0, 0
	b.values, b.paths, b.spare, b.weights = all[:free], all[free:free+carried], all[free+carried:len(all)-1], all[len(all)-1]
	b.LogLikelihood = append(b.LogLikelihood[:0], make([]float64, count)...)
	b.WeightVariance = append(b.WeightVariance[:0], b.LogLikelihood...)
	for k, column := range draws {
		for f, value := range column[:count] {
			vec.Fill(b.values[k][f*size:][:size], value)
		}
	}
	b.rng.Seed(key...)
	b.simulator.Start(b.values, b.paths, b.rng.Uint64())
}

// step moves the particles to the next data time, and takes in its observations.
func (b *Batch) step(ctx context.Context, step int) error {
	b.resampled = false
	if math.IsInf(vec.Largest(b.LogLikelihood), -1) {
		return nil
	}
	capped, deferred, err := b.simulator.Advance(ctx, step, b.paths)
	if err != nil {
		return err
	}
	b.Capped += float64(capped) / float64(b.size)
	b.deferred = deferred
	b.orderCells(step)
	if b.BeforeCell == nil || len(b.cells) == 0 {
		b.weigh(step, b.cells)
	} else {
		b.weighSingly(step)
	}
	b.addNoise()
	return nil
}

// orderCells puts first the observations that can be scored before the deferred noise is drawn.
func (b *Batch) orderCells(step int) {
	b.cells = b.cells[:0]
	for _, ahead := range [...]bool{true, false} {
		for cell := range b.process.Cells(step) {
			if b.canLookAhead(step, cell) == ahead {
				b.cells = append(b.cells, cell)
			}
		}
	}
}

func (b *Batch) canLookAhead(step, cell int) bool {
	return b.tuning.LookAhead && b.lookAhead != nil && b.lookAhead.CanLookAhead(step, cell)
}

func (b *Batch) addNoise() {
	if b.deferred {
		b.lookAhead.AddNoise(b.States())
	}
	b.deferred = false
}

func (b *Batch) weighSingly(step int) {
	for i, cell := range b.cells {
		predicted := b.States()
		if b.deferred {
			predicted = predicted.Clone()
			b.lookAhead.AddNoise(predicted)
		}
		b.BeforeCell(step, cell, b.values, predicted)
		b.weigh(step, b.cells[i:i+1])
	}
}

// weigh resamples by some observations. Deferred noise is drawn as late as they allow.
func (b *Batch) weigh(step int, cells []int) {
	vec.Fill(b.weights, 0)
	for _, cell := range cells {
		if b.deferred && b.canLookAhead(step, cell) {
			b.lookAhead.LookAhead(step, cell, b.States(), b.weights)
		} else {
			b.addNoise()
			b.simulator.Score(step, cell, b.States(), b.weights)
		}
	}
	if lost := b.dropLost(); lost > 0 || len(cells) > 0 {
		b.Lost += float64(lost) / float64(b.size)
		b.resample()
	}
}

// dropLost gives weight zero to the paths that have a state that is not finite, and counts them.
func (b *Batch) dropLost() (lost int) {
	vec.Sanitize(b.weights)
	states := b.States()
	if !slices.ContainsFunc(states, func(column []float64) bool { return math.IsNaN(0 * vec.Sum(column)) }) {
		return 0
	}
	for i := range b.weights {
		if slices.ContainsFunc(states, func(column []float64) bool { return math.IsNaN(0 * column[i]) }) {
			b.weights[i] = math.Inf(-1)
			lost++
		}
	}
	return lost
}

// resample adds each filter's log mean weight to its likelihood, and draws its parents systematically.
func (b *Batch) resample() {
	size := float64(b.size)
	for f := range b.count {
		own := b.weights[f*b.size:][:b.size]
		top := vec.Largest(own)
		if math.IsInf(b.LogLikelihood[f], -1) {
			b.Lost--
		}
		b.LogLikelihood[f] += top
		vec.Shift(own, own, -top)
	}
	vec.Exp.Apply(b.weights, b.weights, nil, nil)
	clear(b.parents)
	for f := range b.count {
		first := f * b.size
		own := b.weights[first:][:b.size]
		b.parents[first] = int32(first)
		if math.IsInf(b.LogLikelihood[f], -1) {
			b.paths[0][first] = math.NaN() // which all then inherit, and no solver works on
			continue
		}
		squares := vec.Dot(own, own)
		vec.RunningSum(own, own)
		b.WeightVariance[f] += size*squares/(own[b.size-1]*own[b.size-1]) - 1
		b.LogLikelihood[f] += math.Log(own[b.size-1] / size)
		// Particle j's children end before the index ⌊share_j·size + u⌋. The last mark may fall on the next filter's first.
		vec.Mark(b.parents[first:][:b.size+1], own[:b.size-1], b.rng.Uniform(), size/own[b.size-1], first+1)
	}
	parents := b.parents[:len(b.weights)]
	vec.RunningMax(parents)
	vec.GatherColumns(b.spare, b.paths, parents)
	b.paths, b.spare = b.spare, b.paths
	b.resampled = true
	if b.deferred {
		b.lookAhead.Inherit(parents)
	}
}

// Pick returns a particle of each filter, at random.
func (b *Batch) Pick(dst []int32) []int32 {
	for f := range b.count {
		dst = append(dst, int32(f*b.size+int(b.rng.Uniform()*float64(b.size))))
	}
	return dst
}
