package mixture

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A Mixture is a weighted sum of multivariate t densities.
type Mixture []component

// Single returns the mixture whose one component has that centre and scale matrix, or nil if
// the matrix is singular.
func Single(centre []float64, scale mat.Symmetric) Mixture {
	var factor mat.Cholesky
	if !factor.Factorize(scale) {
		return nil
	}
	moments := blockwise.NewMoments(len(centre))
	copy(moments.Mean, centre)
	for j := range centre {
		for k := range j + 1 {
			moments.Factor[blockwise.Row(j)+k] = factor.RawU().At(k, j)
		}
	}
	m := Mixture{{weight: 1, Moments: moments}}
	m.prepare()
	return m
}

// Join returns the weighted sum of mixtures.
func Join(weights []float64, mixtures ...Mixture) (joined Mixture) {
	for i, m := range mixtures {
		for _, c := range m {
			c.weight = c.weight * weights[i] / floats.Sum(weights)
			c.scalars = nil
			joined = append(joined, c)
		}
	}
	joined.prepare()
	return joined
}

// A Space is the compiled code for mixtures in one dimension. Goroutines may share it.
type Space struct {
	dimensions int
	tuning     Tuning
	// density and step are indexed by a component's shape.
	density, step, gradient [2]func() *program.Program
	features                func() *program.Program
}

// NewSpace returns a space that compiles each program when it is first needed.
func NewSpace(d int, tuning Tuning) *Space {
	s := &Space{dimensions: d, tuning: tuning}
	s.features = sync.OnceValue(s.compileFeatures)
	for shape := range 2 {
		s.density[shape] = sync.OnceValue(func() *program.Program { return program.Compile(s.densitySpec(shape == 1)) })
		s.gradient[shape] = sync.OnceValue(func() *program.Program { return program.CompileAdjoint(s.densitySpec(shape == 1)) })
		s.step[shape] = sync.OnceValue(func() *program.Program { return s.compileStep(shape == 1) })
	}
	return s
}

// machines runs one formula for components of either shape.
type machines struct {
	programs [2]func() *program.Program
	made     [2]*program.Machine
}

func (m *machines) of(c *component) *program.Machine {
	shape := c.shape()
	if m.made[shape] == nil {
		m.made[shape] = m.programs[shape]().NewMachine()
	}
	return m.made[shape].Set(c.scalars...)
}

// An evaluator works out a mixture's density at some points.
type evaluator struct {
	tuning  *Tuning
	density machines
	// distance and share have a column for each component: its squared distance,
	// and its part of total.
	distance, share smc.Block
	top, total      []float64
}

func (s *Space) newEvaluator(components, lanes int) evaluator {
	return evaluator{
		tuning: &s.tuning, density: machines{programs: s.density},
		distance: smc.NewBlock(components, lanes), share: smc.NewBlock(components, lanes),
		top: make([]float64, lanes), total: make([]float64, lanes),
	}
}

// evaluate leaves the density at each point as e^top·total.
func (e *evaluator) evaluate(m Mixture, points smc.Block) {
	n := points.Len()
	top, total := e.top[:n], e.total[:n]
	vec.Fill(top, math.Inf(-1))
	for k := range m {
		e.density.of(&m[k]).Bind(points, e.distance[k:k+1], e.share[k:k+1]).Run(n)
		vec.Max.Apply(top, e.share[k], top, nil)
	}
	vec.Fill(total, 0)
	for _, share := range e.share[:len(m)] {
		vec.Sub.Apply(share[:n], share, top, nil)
		vec.Exp.Apply(share[:n], share, nil, nil)
		vec.Add.Apply(total, total, share, nil)
	}
}

func (e *evaluator) logDensity(dst []float64) {
	vec.Log.Apply(dst, e.total, nil, nil)
	vec.Add.Apply(dst, dst, e.top, nil)
}
