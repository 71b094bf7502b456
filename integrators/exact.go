package integrators

import (
	"math"
	"slices"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// linearCode is the programs of a linear model's exact step.
type linearCode struct {
	// entries counts those of F that are not always zero.
	entries int
	// rate gives the norm of A from θ, of which A and b read the columns reads.
	rate  *program.Program
	reads []int
	// edges are the norms of A·h between which each tier serves.
	edges [len(squarings) + 1]float64
	// tiers write F, for the particles whose norm they serve, from θ and the interval's length.
	tiers [len(squarings)]pair
	// step takes the states across, by F, for the particles that some tier serves.
	step pair
}

// A pair compiles a program and its adjoint when they are first needed.
type pair struct{ forward, backward func() *program.Program }

func newPair(sketch func() program.Spec) pair {
	return pair{
		sync.OnceValue(func() *program.Program { return program.Compile(sketch()) }),
		sync.OnceValue(func() *program.Program { return program.CompileAdjoint(sketch()) }),
	}
}

// compileLinear returns nil for a model that has no exact step.
func compileLinear(model smc.Model) *linearCode {
	if ode.IsOpaque(model) {
		return nil
	}
	tr := trace(model)
	rows := coefficients(tr)
	if rows == nil {
		return nil
	}
	pattern, products := growth(rows, tr.Input(graph.Uniform), 1)
	if products > mostProducts {
		return nil
	}
	present := func(f []vector) (entries vector) {
		for i, row := range pattern {
			for j, entry := range row {
				if !entry.Is(0) {
					entries = append(entries, f[i][j])
				}
			}
		}
		return entries
	}
	code, rate := &linearCode{entries: len(present(pattern))}, tr.Const(0)
	for _, row := range rows {
		sum := tr.Const(0)
		for _, entry := range row[:len(rows)] {
			sum = sum.Add(entry.Abs())
		}
		rate = rate.Max(sum).Poisoned(sum)
	}
	code.rate = program.Compile(program.Spec{Columns: tr.theta, Outputs: vector{rate}})
	for j, theta := range tr.theta {
		if slices.ContainsFunc(slices.Concat(rows...), graph.Reads(theta)) {
			code.reads = append(code.reads, j)
		}
	}
	if products > fewProducts {
		code.edges[0] = 1
	}
	for tier := range code.tiers {
		code.edges[tier+1] = mostNorm(tier)
		code.tiers[tier] = newPair(func() program.Spec {
			tr := trace(model)
			length, rate, old := tr.Input(graph.Uniform), tr.Input(graph.Fixed), tr.Inputs(graph.Varying, code.entries)
			serves := between(rate.Mul(length), code.edges[tier], code.edges[tier+1])
			// The other particles' series would overflow, and spoil their derivatives.
			f, _ := growth(coefficients(tr), serves.Mul(length), squarings[tier])
			updates := present(f)
			for k := range updates {
				updates[k] = serves.Choose(updates[k], old[k])
			}
			return program.Spec{Columns: slices.Concat(old, vector{rate}, tr.theta), Scalars: vector{length}, Updates: updates}
		})
	}
	code.step = newPair(func() program.Spec { return code.sketchStep(pattern) })
	return code
}

func between(x *graph.Node, lo, hi float64) *graph.Node { return x.Below(hi).Sub(x.Below(lo)) }

func (code *linearCode) sketchStep(pattern []vector) program.Spec {
	g := new(graph.Graph)
	x, stored, rate, f, length := g.Inputs(graph.Varying, len(pattern)), g.Input(graph.Varying), g.Input(graph.Fixed), g.Inputs(graph.Fixed, code.entries), g.Input(graph.Uniform)
	allowed, factors, rest := between(rate.Mul(length), code.edges[0], code.edges[len(squarings)]), append(slices.Clone(x), g.Const(1)), f
	var next vector
	for i, row := range pattern {
		sum := x[i]
		for j, entry := range row {
			if !entry.Is(0) {
				sum, rest = sum.Add(rest[0].Mul(factors[j])), rest[1:]
			}
		}
		next = append(next, allowed.Choose(sum.Poisoned(x...), x[i]))
	}
	// The stored step size, half the fastest time scale, tells how often a condition is read between rows.
	next = append(next, allowed.Choose(length.Times(mostGrowth).Min(rate.Inverse().Times(0.5)), stored))
	return program.Spec{Columns: slices.Concat(x, vector{stored, rate}, f), Scalars: vector{length}, Updates: next, Outputs: vector{allowed}}
}

// A linear takes the exact step for the particles whose rates allow it.
type linear struct {
	*linearCode
	machines map[*program.Program]*program.Machine
	// known caches the rate and F of the latest particles, with the parameters that they read. It
	// is reused while those and the length stay the same, as they do between evenly spaced rows.
	known, theta smc.Block
	n, first     int
	length       float64
	// used lists the tiers that it took. taped is its copy on the tape, and then its derivatives.
	used  []int
	taped smc.Block
	// crossed is 1 for a particle that has taken the step.
	crossed smc.Block
}

// newLinear returns nil for a model that has no exact step.
func newLinear(model smc.Model, lanes int) *linear {
	code := ode.Shared(model, purpose{name: "linear"}, func() *linearCode { return compileLinear(model) })
	if code == nil {
		return nil
	}
	return &linear{
		linearCode: code, machines: map[*program.Program]*program.Machine{},
		known: smc.NewBlock(1+code.entries, lanes), theta: smc.NewBlock(len(code.reads), lanes), crossed: smc.NewBlock(1, lanes),
	}
}

func (l *linear) machine(p *program.Program) *program.Machine {
	if l.machines[p] == nil {
		l.machines[p] = p.NewMachine()
	}
	return l.machines[p]
}

// cross takes the exact step for the particles whose rates allow it, and reports whether that was all of them.
func (l *linear) cross(c *crossing) bool {
	// Evenly spaced times differ in the last bits of their gaps.
	const noise = 1 << 10
	n, length := c.x.Len(), math.Float64frombits((math.Float64bits(c.length)+noise/2)&^(noise-1))
	isNew := !l.serves(c, length)
	if isNew {
		l.renew(c, length)
	}
	if len(l.used) == 0 {
		vec.Fill(l.crossed[0][:n], 0)
		return false
	}
	if c.tape != nil {
		l.record(c, isNew)
	}
	l.machine(l.step.forward()).Bind(c.x, c.memory[:1], l.known, l.crossed).Set(length).Run(n)
	return vec.Sum(l.crossed[0][:n]) == float64(n)
}

func (l *linear) serves(c *crossing, length float64) bool {
	// A path that has just begun has no step size.
	if l.n != c.x.Len() || l.first != c.first || l.length != length || c.tape != nil && slices.Contains(c.memory[0], 0) {
		return false
	}
	for k, j := range l.reads {
		if !slices.Equal(l.theta[k][:l.n], c.theta[j]) {
			return false
		}
	}
	return true
}

func (l *linear) renew(c *crossing, length float64) {
	l.n, l.first, l.length, l.used = c.x.Len(), c.first, length, l.used[:0]
	for k, j := range l.reads {
		copy(l.theta[k], c.theta[j])
	}
	l.machine(l.rate).Bind(c.theta, l.known[:1]).Run(l.n)
	for tier, code := range l.tiers {
		if slices.ContainsFunc(l.known[0][:l.n], func(rate float64) bool { return rate*length >= l.edges[tier] && rate*length < l.edges[tier+1] }) {
			l.machine(code.forward()).Bind(l.known[1:], l.known[:1], c.theta).Set(length).Run(l.n)
			l.used = append(l.used, tier)
		}
	}
}

// record gathers the derivatives by F over all the steps that share it, and the first of those
// carries them on to θ.
func (l *linear) record(c *crossing, isNew bool) {
	n, stack, length := l.n, &c.tape.stack, l.length
	var used []int
	if isNew {
		used, l.taped = slices.Clone(l.used), slices.Concat(stack.Copy(l.known, n), stack.Make(len(l.known)+2, n))
		for _, column := range l.taped[len(l.known):] {
			vec.Fill(column, 0)
		}
	}
	x, known, adjoint, zero := stack.Copy(c.x, n), l.taped[:len(l.known)], l.taped[len(l.known)+1:], l.taped[len(l.known):][:1]
	c.tape.steps = append(c.tape.steps, takenStep{first: c.first, exact: func(xAdjoint, thetaAdjoint, theta smc.Block) {
		l.machine(l.step.backward()).Bind(xAdjoint, adjoint, x, zero, known, zero).Set(length).Run(n)
		for _, tier := range slices.Backward(used) {
			l.machine(l.tiers[tier].backward()).Bind(adjoint[2:], adjoint[1:2], thetaAdjoint, known[1:], known[:1], theta).Set(length).Run(n)
		}
	}})
}
