// Package variates draws exact binomial and Poisson counts, each with parameters of its own.
// Small means are drawn by inversion and large ones by Hörmann's (1993) transformed rejection,
// after a vector pass has done the exponentials and logarithms.
package variates

import (
	"math"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/smc"
)

const (
	// Lanes is the most counts in one call.
	Lanes = 256
	// largeMean is where rejection becomes the quicker.
	largeMean = 16
	// mostTerms ends an inversion that rounding has left short of its uniform.
	mostTerms = 128
)

// A Counter draws counts for one goroutine.
type Counter struct {
	binomial, poisson *program.Machine
	// columns has the uniforms, and then what the vector pass makes.
	columns smc.Block
	// spare has further uniforms for rejection, of which left are unused.
	spare [64]float64
	left  int
}

// The programs give the probability of zero, for the rarer outcome of a binomial. That one also
// gives this outcome's probability and odds.
var programs = sync.OnceValues(func() (binomial, poisson *program.Program) {
	g := new(graph.Graph)
	n, hazard := g.Input(graph.Varying), g.Input(graph.Varying)
	q := hazard.Neg().Exp()
	p := hazard.Below(1e-5).Choose(hazard.Sub(hazard.Square().Times(0.5)), q.Neg().Plus(1))
	likely := p.Max(q)
	none := n.Mul(hazard.Below(math.Ln2).Choose(hazard.Neg(), likely.Log())).Exp()
	return program.Compile(program.Spec{Columns: []*graph.Node{n, hazard}, Outputs: []*graph.Node{none, p.Min(q), p.Min(q).Div(likely)}}),
		program.Compile(program.Spec{Columns: []*graph.Node{hazard}, Outputs: []*graph.Node{q}})
})

// New returns a counter.
func New() *Counter {
	binomial, poisson := programs()
	return &Counter{binomial: binomial.NewMachine(), poisson: poisson.NewMachine(), columns: smc.NewBlock(4, Lanes)}
}

var inverses, logFactorials = func() (inverses [mostTerms]float64, logFactorials [1024]float64) {
	for k := range logFactorials {
		logFactorials[k], _ = math.Lgamma(float64(k + 1))
		if k < mostTerms {
			inverses[k] = 1 / float64(k)
		}
	}
	return inverses, logFactorials
}()

func logFactorial(k float64) float64 {
	if k < float64(len(logFactorials)) {
		return logFactorials[int(k)]
	}
	return (k+0.5)*math.Log(k) - k + 0.9189385332046727 + (1-1/(30*k*k))/(12*k)
}

func (c *Counter) uniform(rng smc.Rand) float64 {
	if c.left == 0 {
		rng.Uniforms(c.spare[:])
		c.left = len(c.spare)
	}
	c.left--
	return c.spare[c.left]
}

// Binomials draws how many of n succeed, each with probability 1 − e^−hazard. dst may be hazard.
// A hazard that is negative gives NaN.
func (c *Counter) Binomials(dst, n, hazard []float64, rng smc.Rand) {
	size := len(dst)
	uniforms, none, rare, odds := c.columns[0][:size], c.columns[1][:size], c.columns[2][:size], c.columns[3][:size]
	c.binomial.Bind([][]float64{n, hazard, none, rare, odds}).Run(size)
	rng.Uniforms(uniforms)
	c.left = 0
	for i, u := range uniforms {
		trials, k := n[i], 0.0
		switch mean := trials * rare[i]; {
		case !(hazard[i] >= 0 && mean >= 0):
			k = math.NaN()
		case mean < largeMean:
			j, term, ratio := 1, none[i], odds[i]
			for rest := trials * ratio; u > term && j < mostTerms; j++ {
				u, term, rest = u-term, term*(rest*inverses[j]), rest-ratio
			}
			k = min(float64(j-1), trials)
		default:
			k = c.largeBinomial(trials, rare[i], odds[i], u, rng)
		}
		if hazard[i] >= math.Ln2 {
			k = trials - k
		}
		dst[i] = k
	}
}

// largeBinomial is Hörmann's BTRS, for p ≤ ½.
func (c *Counter) largeBinomial(n, p, odds, u float64, rng smc.Rand) float64 {
	sd := math.Sqrt(n * p * (1 - p))
	b := 1.15 + 2.53*sd
	a := -0.0873 + 0.0248*b + 0.01*p
	for ; ; u = c.uniform(rng) {
		v, edge := c.uniform(rng), 0.5-math.Abs(u-0.5)
		k := math.Floor((2*a/edge+b)*(u-0.5) + n*p + 0.5)
		if edge >= 0.07 && v*b <= 0.92*b-4.2 {
			return k
		}
		if mode := math.Floor((n + 1) * p); k >= 0 && k <= n && math.Log(v*(2.83+5.1/b)*sd/(a/(edge*edge)+b)) <=
			logFactorial(mode)-logFactorial(k)+logFactorial(n-mode)-logFactorial(n-k)+(k-mode)*math.Log(odds) {
			return k
		}
	}
}

// Poissons draws a count for each mean, which may be dst. One that is negative or beyond 2⁵² gives NaN.
func (c *Counter) Poissons(dst, means []float64, rng smc.Rand) {
	uniforms, none := c.columns[0][:len(dst)], c.columns[1][:len(dst)]
	c.poisson.Bind([][]float64{means, none}).Run(len(dst))
	rng.Uniforms(uniforms)
	c.left = 0
	for i, u := range uniforms {
		switch mean := means[i]; {
		case !(mean >= 0 && mean <= 1<<52):
			dst[i] = math.NaN()
		case mean < largeMean:
			j := 1
			for term := none[i]; u > term && j < mostTerms; j++ {
				u, term = u-term, term*(mean*inverses[j])
			}
			dst[i] = float64(j - 1)
		default:
			dst[i] = c.largePoisson(mean, u, rng)
		}
	}
}

// largePoisson is Hörmann's PTRS.
func (c *Counter) largePoisson(mean, u float64, rng smc.Rand) float64 {
	b := 0.931 + 2.53*math.Sqrt(mean)
	a := -0.059 + 0.02483*b
	for ; ; u = c.uniform(rng) {
		v, edge := c.uniform(rng), 0.5-math.Abs(u-0.5)
		k := math.Floor((2*a/edge+b)*(u-0.5) + mean + 0.43)
		if edge >= 0.07 && v <= 0.9277-3.6224/(b-2) {
			return k
		}
		if k >= 0 && math.Log(v*(1.1239+1.1328/(b-3.4))/(a/(edge*edge)+b)) <= k*math.Log(mean)-mean-logFactorial(k) {
			return k
		}
	}
}
