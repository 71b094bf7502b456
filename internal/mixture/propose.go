package mixture

import (
	"math"

	"github.com/smcctl/smcctl/internal/cloud"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

// A Style is how bold proposals are.
type Style struct {
	// Independent is the share of them that are fresh draws from the mixture. The
	// others take a step of up to Step ≤ 1 of a component's spread.
	Independent, Step float64
}

// A Proposer makes proposals for one goroutine, a block at a time.
type Proposer struct {
	evaluator
	normals smc.Block
	// The random columns of a block.
	kind, choice, size, freshGamma, localGamma []float64
	after, noise                               []float64
}

// NewProposer returns a proposer for up to cloud.BlockSize points at a time.
func (s *Space) NewProposer() *Proposer {
	c := smc.NewBlock(6, cloud.BlockSize)
	return &Proposer{
		evaluator: s.newEvaluator(cloud.BlockSize), normals: smc.NewBlock(s.dimensions, cloud.BlockSize),
		kind: c[0], choice: c[1], size: c[2], freshGamma: c[3], localGamma: c[4], after: c[5], noise: make([]float64, s.dimensions),
	}
}

// Propose writes a proposal z' for each point z. Both kinds are reversible under
// the mixture q, so one is accepted with probability π(z')/π(z)·e^logRatio, where
// logRatio = log q(z) − log q(z'). kept is the correlation ρ of z' with z.
//
// A local move picks a component by its responsibility for z, draws the t's scale
// s given z, and takes a Crank-Nicolson step: z' = μ + ρ(z − μ) + √(1 − ρ²)·s·Lε.
func (p *Proposer) Propose(proposals, points smc.Block, m Mixture, style Style, logRatio, kept []float64, rng *vec.Stream) {
	n, d := points.Len(), len(points)
	p.evaluate(m, points)
	p.logDensity(logRatio[:n])
	rng.Uniforms(p.kind[:n])
	rng.Uniforms(p.choice[:n])
	rng.Uniforms(p.size[:n])
	rng.Gammas(p.freshGamma[:n], freedom/2)
	rng.Gammas(p.localGamma[:n], (freedom+float64(d))/2)
	for _, column := range p.normals {
		rng.Normals(column[:n])
	}
	for i := range n {
		k, rho, spread := 0, 0.0, 0.0
		if p.kind[i] < style.Independent {
			for left := p.choice[i] - m[0].weight; left > 0 && k < len(m)-1; left -= m[k].weight {
				k++
			}
			spread = math.Sqrt(freedom / (2 * p.freshGamma[i]))
		} else {
			for left := p.choice[i]*p.total[i] - p.share[0][i]; left > 0 && k < len(m)-1; left -= p.share[k][i] {
				k++
			}
			// Steps of many sizes suit a posterior whose width varies.
			step := style.Step * (0.1 + 0.9*p.size[i])
			rho, spread = math.Sqrt(1-step*step), step*math.Sqrt((freedom+p.distance[k][i])/(2*p.localGamma[i]))
		}
		kept[i] = rho
		mean, factor := m[k].Mean, m[k].Factor
		for j := range d {
			p.noise[j] = spread * p.normals[j][i]
			z := mean[j] + rho*(points[j][i]-mean[j])
			for l, noise := range p.noise[:j+1] {
				z += factor[l] * noise
			}
			proposals[j][i], factor = z, factor[j+1:]
		}
	}
	p.evaluate(m, proposals)
	p.logDensity(p.after[:n])
	vec.Sub.Apply(logRatio[:n], logRatio, p.after, nil)
}
