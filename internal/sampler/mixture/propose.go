package mixture

import (
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// A Style is the mix of proposals that a kernel has adapted to.
type Style struct {
	// Independent is the share of them that are fresh draws from the mixture. The
	// others take a step of up to Step ≤ 1 of a component's spread.
	Independent, Step float64
}

// A Proposer makes proposals for one goroutine, a block at a time.
type Proposer struct {
	evaluator
	step, gradient machines
	// The random columns of a block.
	kind, choice, size, freshGamma, localGamma []float64
	spread                                     []float64
	// members lists the points that each component moves. inputs and moved hold those of one.
	members       [MostJoined][]int32
	inputs, moved smc.Block
}

// NewProposer returns a proposer for one goroutine.
func (s *Space) NewProposer() *Proposer {
	c := smc.NewBlock(6, BlockSize)
	return &Proposer{
		evaluator: s.newEvaluator(MostJoined, BlockSize), gradient: machines{programs: s.gradient}, step: machines{programs: s.step},
		kind: c[0], choice: c[1], size: c[2], freshGamma: c[3], localGamma: c[4], spread: c[5],
		inputs: smc.NewBlock(2*s.dimensions+2, BlockSize), moved: smc.NewBlock(s.dimensions, BlockSize),
	}
}

// Propose writes a proposal z' for each point z. Both kinds are reversible under
// the mixture q, so one is accepted with probability π(z')q(z)/(π(z)q(z')). before
// and after get log q(z) and log q(z'), and kept the correlation ρ of z' with z.
//
// A local move picks a component by its responsibility for z, draws the t's scale
// s given z, and takes a Crank-Nicolson step: r' = ρ·r + √(1 − ρ²)·s·ε.
func (p *Proposer) Propose(proposals, points smc.Block, m Mixture, style Style, before, after, kept []float64, rng *vec.Stream) {
	n := points.Len()
	p.evaluate(m, points)
	p.logDensity(before[:n])
	p.choose(m, style, kept[:n], rng)
	for k := range m {
		if members := p.members[k]; len(members) > 0 {
			p.move(proposals, points, &m[k], members, kept, rng)
		}
	}
	p.evaluate(m, proposals)
	p.logDensity(after[:n])
}

// LogDensity writes that of a mixture at up to a block of points.
func (p *Proposer) LogDensity(dst []float64, points smc.Block, m Mixture) {
	p.evaluate(m, points)
	p.logDensity(dst)
}

// AddGradient adds that of the log density, times a factor.
func (p *Proposer) AddGradient(gradient, points smc.Block, m Mixture, factor float64) {
	n := points.Len()
	p.evaluate(m, points)
	none, seed := p.kind[:n], p.choice[:n]
	vec.Fill(none, 0)
	for k := range m {
		vec.Fill(seed, factor)
		vec.Mul.Apply(seed, seed, p.share[k], nil)
		vec.Div.Apply(seed, seed, p.total, nil)
		p.gradient.of(&m[k]).Bind(gradient, points, smc.Block{none, seed}).Run(n)
	}
}

// Draw fills up to a block of points from a mixture.
func (p *Proposer) Draw(points smc.Block, m Mixture, rng *vec.Stream) {
	kept := make([]float64, points.Len())
	for _, column := range points {
		clear(column)
	}
	p.choose(m, Style{Independent: 1}, kept, rng)
	for k := range m {
		if members := p.members[k]; len(members) > 0 {
			p.move(points, points, &m[k], members, kept, rng)
		}
	}
}

// choose gives each point a component, and the ρ and the spread of its step.
func (p *Proposer) choose(m Mixture, style Style, kept []float64, rng *vec.Stream) {
	n, freedom, shortest := len(kept), p.tuning.Freedom, p.tuning.ShortestStep
	rng.Uniforms(p.kind[:n])
	rng.Uniforms(p.choice[:n])
	rng.Uniforms(p.size[:n])
	rng.Gammas(p.freshGamma[:n], freedom/2)
	rng.Gammas(p.localGamma[:n], (freedom+float64(len(p.moved)))/2)
	for k := range m {
		p.members[k] = p.members[k][:0]
	}
	for i := range n {
		k := 0
		if p.kind[i] < style.Independent {
			for left := p.choice[i] - m[0].weight; left > 0 && k < len(m)-1; left -= m[k].weight {
				k++
			}
			kept[i], p.spread[i] = 0, freedom/(2*p.freshGamma[i])
		} else {
			for left := p.choice[i]*p.total[i] - p.share[0][i]; left > 0 && k < len(m)-1; left -= p.share[k][i] {
				k++
			}
			step := style.Step * (shortest + (1-shortest)*p.size[i])
			kept[i], p.spread[i] = 1-step*step, step*step*(freedom+p.distance[k][i])/(2*p.localGamma[i])
		}
		p.members[k] = append(p.members[k], int32(i))
	}
	vec.Sqrt.Apply(kept, kept, nil, nil)
	vec.Sqrt.Apply(p.spread[:n], p.spread, nil, nil)
}

func (p *Proposer) move(proposals, points smc.Block, c *component, members []int32, kept []float64, rng *vec.Stream) {
	n, d := len(members), len(points)
	vec.GatherColumns(p.inputs[:d], points, members)
	for _, noise := range p.inputs[d : 2*d] {
		rng.Normals(noise[:n])
	}
	vec.Gather(p.inputs[2*d][:n], kept, members)
	vec.Gather(p.inputs[2*d+1][:n], p.spread, members)
	p.step.of(c).Bind(p.inputs, p.moved).Run(program.RoundUp(n))
	for j, column := range proposals {
		for lane, i := range members {
			column[i] = p.moved[j][lane]
		}
	}
}
