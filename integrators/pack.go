package integrators

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// A crossing is a group of particles on its way across one interval.
type crossing struct {
	from, length     float64
	x, theta, memory smc.Block
	elapsed          []float64
	capped           int
	// tape, if set, takes the steps. first is the place of these particles among all.
	tape  *tape
	first int
}

// A pack steps particles side by side, each with its own step size. As they
// finish it packs the rest together, so that a slow particle costs only its own lane.
type pack struct {
	lanes, maxSteps int
	rtol, atol      float64
	prologue, step  *program.Machine
	back            func() *program.Machine
	// columns is all that a lane carries; x, peaks and terms are parts of it.
	columns, x, peaks, terms smc.Block
	theta                    smc.Block
	// owner is the particle in each lane. inPlace says that lane i has particle i.
	owner, kept []int32
	inPlace     bool
	// stopped marks the lanes that have stopped without arriving.
	stopped *program.Machine
	flags   smc.Block
}

// compilePack returns early if ctx ends, since a large model takes seconds to compile.
func compilePack(ctx context.Context, m *adaptive, model smc.Model, lanes int, stiff bool) (*pack, error) {
	done := make(chan *pack, 1)
	go func() { done <- newPack(m, model, lanes, stiff) }()
	select {
	case p := <-done:
		return p, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func newPack(m *adaptive, model smc.Model, lanes int, stiff bool) *pack {
	try, key := dopriAttempt, purpose{"control", m.pair, stiff, m.explicit && m.implicit}
	if stiff {
		try = rodasAttempt
	} else if m.pair != nil {
		try = m.pair.attempt
	}
	c := ode.Shared(model, key, func() compiled { return compileControl(model, try, key.switching) })
	states := len(model.Describe().States)
	p := &pack{lanes: lanes, maxSteps: m.MaxSteps, rtol: m.Rtol, atol: m.Atol + 1e-300, prologue: c.prologue.NewMachine(), step: c.step.NewWideMachine(lanes)}
	p.columns = smc.NewBlock(controlColumns+2*states+c.terms, lanes)
	rest := p.columns[controlColumns:]
	p.x, p.peaks, p.terms = rest[:states], rest[states:2*states], rest[2*states:]
	p.step.Bind(p.columns)
	p.flags = smc.NewBlock(1, lanes)
	p.stopped = findStrays().NewMachine().Bind(p.columns[:controlColumns], p.flags)
	p.back = sync.OnceValue(func() *program.Machine {
		return compileBack(model, key, min(lanes, program.Lanes), true, func(tr *tracing, t, h *graph.Node) vector { return try(tr, t, h, tr.x).next })
	})
	return p
}

// run takes the listed particles to the end of the interval. Those that turn
// stiff on the way are added to the list stiff instead.
func (p *pack) run(ctx context.Context, c *crossing, particles []int32, stiff *[]int32) error {
	p.load(c, particles, stiff != nil)
	p.step.Set(c.from, c.length, p.rtol, p.atol)
	for step, regrouped := 0, true; len(p.owner) > 0; step++ {
		n := len(p.owner)
		var before smc.Block
		if c.tape != nil {
			before, regrouped = p.record(c, regrouped), false
		}
		if err := cmp.Or(p.step.RunCalls(ctx, program.RoundUp(n)), ctx.Err()); err != nil {
			return err
		}
		if before != nil {
			vec.Sub.Apply(before[len(p.x)+1], p.columns[elapsedColumn], before[len(p.x)], nil)
		}
		running := p.columns[runningColumn][:n]
		if step+1 >= p.maxSteps {
			for i := range running {
				if running[i] != 0 {
					running[i], p.columns[stepColumn][i] = 0, math.NaN()
					c.capped++
				}
			}
		}
		// Repacking costs about as much as a step, so it waits for a third of the lanes.
		if left := int(vec.Sum(running)); 3*program.RoundUp(left) <= 2*program.RoundUp(n) {
			p.unload(c, stiff, left)
			regrouped = true
		}
	}
	return nil
}

// padded repeats the last index up to a whole vector, so that spare lanes hold
// values that the model can take.
func padded(index []int32) []int32 {
	for len(index)%vec.Width != 0 {
		index = append(index, index[len(index)-1])
	}
	return index
}

func (p *pack) load(c *crossing, particles []int32, inOrder bool) {
	n := len(particles)
	p.inPlace = n == c.x.Len() && n%vec.Width == 0 && (inOrder || slices.IsSorted(particles))
	index := padded(append(p.owner[:0], particles...))
	p.owner = index[:n]
	take := func(dst, src []float64) {
		if p.inPlace {
			copy(dst, src[:n])
		} else {
			vec.Gather(dst[:len(index)], src, index)
		}
	}
	take(p.columns[stepColumn], c.memory[0])
	take(p.columns[elapsedColumn], c.elapsed)
	vec.Fill(p.columns[runningColumn][:len(index)], 1)
	vec.Fill(p.columns[evidenceColumn][:len(index)], 0)
	for j := range p.x {
		take(p.x[j], c.x[j])
		take(p.peaks[j], c.memory[1+j])
	}
	if p.inPlace {
		p.prologue.Bind(c.theta, p.terms).Run(n)
		return
	}
	if p.theta == nil {
		p.theta = smc.NewBlock(len(c.theta), p.columns.Len())
	}
	for j := range p.theta {
		take(p.theta[j], c.theta[j])
	}
	p.prologue.Bind(p.theta, p.terms).Run(len(index))
}

// unload writes all lanes back to their particles, and keeps the running ones.
func (p *pack) unload(c *crossing, stiff *[]int32, left int) {
	give := func(dst, src []float64) {
		if p.inPlace {
			copy(dst, src[:len(p.owner)])
			return
		}
		for lane, i := range p.owner {
			dst[i] = src[lane]
		}
	}
	give(c.memory[0], p.columns[stepColumn])
	for j := range p.x {
		give(c.x[j], p.x[j])
		give(c.memory[1+j], p.peaks[j])
	}
	p.dismissStopped(c, stiff)
	// The flags are as good as random, so this has no branch.
	n, running, kept := 0, p.columns[runningColumn], slices.Grow(p.kept[:0], len(p.owner))[:len(p.owner)]
	for lane := 0; lane < len(kept) && n < left; lane++ {
		p.owner[n], kept[n] = p.owner[lane], int32(lane)
		n += int(running[lane])
	}
	p.owner, p.kept, p.inPlace = p.owner[:n], kept[:n], false
	if n == 0 {
		return
	}
	// Lanes only move forward, and the last holds its own or the padding's value, so this is safe in place.
	vec.GatherColumns(p.columns, p.columns, padded(p.kept))
}

var findStrays = sync.OnceValue(func() *program.Program {
	g := new(graph.Graph)
	control, length := g.Inputs(graph.Varying, controlColumns), g.Input(graph.Uniform)
	arrived := length.NotAbove(control[elapsedColumn]).Mul(control[stepColumn].Equals(control[stepColumn]))
	return program.Compile(program.Spec{Columns: control, Scalars: vector{length}, Outputs: vector{control[runningColumn].Add(arrived).Equals(g.Const(0))}})
})

// dismissStopped ends the particles that have diverged, and lists those that have turned stiff.
func (p *pack) dismissStopped(c *crossing, stiff *[]int32) {
	p.stopped.Set(c.length).Run(program.RoundUp(len(p.owner)))
	if vec.Sum(p.flags[0][:len(p.owner)]) == 0 {
		return
	}
	for lane, i := range p.owner {
		switch {
		case p.flags[0][lane] == 0:
		case math.IsNaN(p.columns[stepColumn][lane]):
			for _, x := range c.x {
				x[i] = math.NaN()
			}
		default:
			c.elapsed[i] = p.columns[elapsedColumn][lane]
			*stiff = append(*stiff, i)
		}
	}
}
