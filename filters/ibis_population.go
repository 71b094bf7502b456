package filters

import (
	"math"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/graph"
	"github.com/smcctl/smcctl/internal/mixture"
	"github.com/smcctl/smcctl/internal/program"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

// A population is the particles of IBIS, or a window on some of them.
type population struct {
	// all is every column; path is those that a move replaces.
	all, path smc.Block
	// values are the unknowns, and z the same on the unconstrained scale.
	z, values, x, memory smc.Block
	// logPrior is the density of z. Of an initial state with the default prior it has
	// only the factor 1/√c, since that state counts among the squares.
	logPrior []float64
	// logLikelihood sums the families' densities before the latest time, and squares
	// each pool's residuals. latest and latestSquares are those of the latest time.
	logLikelihood, latest  []float64
	squares, latestSquares smc.Block
	island, logWeight      []float64
}

func (s *sampler) newPopulation(n int) *population {
	d, states, memory, pools := len(s.plan.Free), len(s.plan.States), s.workers[0].Memory(), len(s.plan.Pools)
	p := &population{all: smc.NewBlock(2*d+states+memory+2*pools+5, n)}
	return p.name(d, states, memory, pools)
}

func (p *population) name(d, states, memory, pools int) *population {
	rest := p.all
	take := func(n int) smc.Block {
		taken := rest[:n:n]
		rest = rest[n:]
		return taken
	}
	p.z, p.values, p.x, p.memory, p.squares, p.latestSquares = take(d), take(d), take(states), take(memory), take(pools), take(pools)
	p.logPrior, p.logLikelihood, p.latest, p.island, p.logWeight = rest[0], rest[1], rest[2], rest[3], rest[4]
	p.path = p.all[:len(p.all)-2]
	return p
}

// window points p at the particles lo to hi of another population.
func (p *population) window(of *population, lo, hi int) *population {
	p.all = of.all.Window(p.all, lo, hi)
	return p.name(len(of.z), len(of.x), len(of.memory), len(of.squares))
}

// A crew is what one goroutine needs to work on a batch of particles.
type crew struct {
	*engine.Worker
	constrain *program.Machine
	proposer  *mixture.Proposer
	rng       vec.Stream
	// candidates holds a batch of proposals; part and trial are windows.
	candidates  *population
	part, trial population
	// threshold is the log of target over mixture that a proposal must exceed,
	// logProposal its log density in the mixture, and kept its correlation with its particle.
	logProposal, threshold, kept, target, spare, marginal []float64
}

func (s *sampler) newCrew(w *engine.Worker, constrain *program.Program) *crew {
	columns := smc.NewBlock(6, s.batch)
	return &crew{
		Worker: w, constrain: constrain.NewMachine(), proposer: s.space.NewProposer(),
		candidates: s.newPopulation(s.batch),
		threshold:  columns[0], kept: columns[1], target: columns[2], spare: columns[3], marginal: columns[4], logProposal: columns[5],
	}
}

// compileConstrain makes the program from z to the values and the log Jacobian.
func compileConstrain(p *engine.Plan) *program.Program {
	g := new(graph.Graph)
	z, values, logJacobian := g.Inputs(graph.Varying, len(p.Free)), nodes{}, g.Const(0)
	for k, free := range p.Free {
		value, logSlope := engine.Constrain(free.Transform(), z[k])
		values, logJacobian = append(values, value), logJacobian.Add(logSlope)
		if free.Prior == nil {
			logJacobian = logJacobian.Plus(-math.Log(p.Noise.InitialVariance()) / 2)
		}
	}
	return program.Compile(program.Spec{Columns: z, Outputs: append(values, logJacobian)})
}

// begin puts particles with a given z at t0, before any data.
func (c *crew) begin(plan *engine.Plan, p *population) {
	c.constrain.Bind(p.z, p.values, smc.Block{p.logPrior}).Run(len(p.logPrior))
	for k, free := range plan.Free {
		if free.Prior != nil {
			for i, value := range p.values[k] {
				p.logPrior[i] += free.Prior.LogDensity(value)
			}
		}
	}
	c.Start(p.values, p.x, p.memory)
	plan.PriorSquares(p.squares, p.values)
	vec.Fill(p.logLikelihood, 0)
}

// scoreLatest scores prepared particles that have reached Times[step].
func (c *crew) scoreLatest(step int, p *population) {
	vec.Fill(p.latest, 0)
	for _, squares := range p.latestSquares {
		vec.Fill(squares, 0)
	}
	// 0·x is NaN for a state that has diverged, even one that nothing observes.
	zeros := c.spare[:len(p.latest)]
	vec.Fill(zeros, 0)
	for _, x := range p.x {
		vec.MulAdd.Apply(p.latest, zeros, x, p.latest)
	}
	c.Score(step, p.x, p.latest, p.latestSquares)
}

// heated writes the terms of the log target that depend on the heat, with the
// noise variances integrated out. They may be NaN where the target is zero.
func (s *sampler) heated(dst []float64, p *population, heat float64, spare, marginal []float64) {
	vec.Fill(dst, heat)
	if heat > 0 {
		vec.Mul.Apply(dst, dst, p.latest, nil)
	}
	spare, marginal = spare[:len(dst)], marginal[:len(dst)]
	for k, squares := range p.squares {
		if heat > 0 {
			vec.Fill(spare, heat)
			vec.MulAdd.Apply(spare, spare, p.latestSquares[k], squares)
			squares = spare
		}
		s.plan.Noise.LogMarginal(marginal, s.counts[k]+heat*s.latestCounts[k], squares)
		vec.Add.Apply(dst, dst, marginal, nil)
	}
}

// alive sets every log weight that is NaN or +Inf to −Inf.
func alive(logWeights []float64) {
	if sum := vec.Sum(logWeights); sum < math.Inf(1) {
		return
	}
	for i, w := range logWeights {
		if !(w < math.Inf(1)) {
			logWeights[i] = math.Inf(-1)
		}
	}
}
