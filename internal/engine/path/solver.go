package path

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// A solver is one goroutine's means of solving a binding.
type solver struct {
	*binding
	driver ode.Driver
	lanes  int
	// Each of these is nil unless the method has it, and can use it on this binding.
	reversible smc.ReversibleSolver
	adaptive   smc.AdaptiveSolver
	stepwise   smc.StepwiseSimulator
	deferring  smc.DeferringSimulator

	// given has the parameters at the time at. Those that are not of θ are in supplied, and the formulas also in computed.
	at                        float64
	given, supplied, computed smc.Block
	slopes                    []float64
	// The adjoints of those.
	givenAdjoint, suppliedAdjoint, computedAdjoint smc.Block

	packer
	// reached is how far into its piece a stepwise simulator took each packed particle.
	reached []float64
	stream  vec.Stream
}

// newSolver takes watched if conditions must be read along the way.
func newSolver(b *binding, integrator smc.Integrator, lanes int, watched bool) (*solver, error) {
	driver, err := ode.NewDriver(b.model, integrator, b.ramps)
	if err != nil {
		return nil, err
	}
	s := &solver{binding: b, driver: driver, lanes: lanes}
	s.supplied, s.computed = b.newColumns(lanes)
	if len(b.ramps) > 0 {
		s.slopes = make([]float64, len(b.sources))
	}
	deterministic, random := ode.MethodOf(driver)
	if r, ok := deterministic.(smc.ReversibleSolver); ok && r.GradientCost() > 0 {
		s.reversible = r
	}
	if b.rescaled {
		s.adaptive, _ = deterministic.(smc.AdaptiveSolver)
	} else {
		s.deferring, _ = random.(smc.DeferringSimulator)
	}
	if watched {
		s.stepwise, _ = random.(smc.StepwiseSimulator)
		s.reached = make([]float64, lanes)
	}
	return s, nil
}

// bind sets a solver's parameters for n particles of the worker's group, in a stretch that begins at a time.
func (w *Worker) bind(s *solver, theta smc.Block, at float64, n int) {
	inputs := w.Group.Inputs
	s.at, s.given = at, s.lineUp(s.given[:0], theta, s.supplied, inputs, at, n)
	w.scalars = w.scalars[:0]
	clock := func() []float64 {
		if len(w.scalars) == 0 {
			w.scalars = inputs.Clock(w.scalars, at)
		}
		return w.scalars
	}
	for j, from := range s.sources {
		switch {
		case from.kind == fromClock:
			vec.Fill(s.given[j], clock()[from.index])
		case from.kind == fromInput && from.slope > 0:
			inputs[from.index].Fill(s.given[j], s.given[from.slope], at, theta)
		case from.kind == fromInput:
			inputs[from.index].Fill(s.given[j], nil, at, theta)
		}
	}
	for _, j := range s.ramps {
		_, s.slopes[j] = inputs[s.sources[j].index].At(at)
	}
	if s.formulas != nil {
		w.Machines.Of(s.formulas.Forward()).Bind(theta, s.computed).Set(clock()...).Run(n)
	}
}

// A piece is what a solver crosses in one call.
type piece struct {
	from, to float64
	// active lists the particles that take part, and is nil for all.
	active []int32
}

// solve takes particles across a piece, with the parameters that were last bound.
func (w *Worker) solve(ctx context.Context, s *solver, over piece, p Paths) (capped int, err error) {
	x, memory, given := p.X, p.Memory[:s.driver.Memory()], s.given
	packed := over.active != nil && len(over.active) < x.Len()
	if packed {
		all := s.pack(over.active, s.lanes, x, memory, given)
		x, memory, given = all[:len(x)], all[len(x):len(x)+len(memory)], all[len(x)+len(memory):]
		defer s.unpack(over.active, len(x)+len(memory))
	}
	if s.adaptive != nil {
		steps, length := s.adaptive.StepSizes(memory), given[len(given)-1]
		vec.Div.Apply(steps, steps, length, nil)
		defer vec.Mul.Apply(steps, steps, length, nil)
	}
	if s.stepwise != nil {
		s.stream.Seed(w.nextSeed())
		return 0, s.stepwise.Once(ctx, x, given, s.reached[:x.Len()], &s.stream)
	}
	if w.Tape != nil {
		w.Tape.solved(s, over)
	}
	return s.driver.Advance(ctx, smc.Interval{From: over.from, To: over.to, Slopes: s.slopes, Seed: w.nextSeed()}, x, given, memory)
}

// A packer gathers some particles of some columns side by side, and puts them back.
type packer struct{ source, room, packed smc.Block }

func (p *packer) pack(chosen []int32, lanes int, blocks ...smc.Block) smc.Block {
	p.source = p.source[:0]
	for _, b := range blocks {
		p.source = append(p.source, b...)
	}
	if len(p.room) < len(p.source) {
		p.room = smc.NewBlock(len(p.source), lanes)
	}
	p.packed = p.room[:len(p.source)].Window(p.packed, 0, len(chosen))
	vec.GatherColumns(p.packed, p.source, chosen)
	return p.packed
}

// unpack puts back the first few columns.
func (p *packer) unpack(chosen []int32, columns int) {
	for j, column := range p.source[:columns] {
		for lane, i := range chosen {
			column[i] = p.packed[j][lane]
		}
	}
}
