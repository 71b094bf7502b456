// Package mixture fits a mixture of Student-t distributions to a cloud, and
// makes Metropolis proposals from it.
package mixture

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/cloud"
	"github.com/smcctl/smcctl/internal/graph"
	"github.com/smcctl/smcctl/internal/program"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

const (
	// freedom is each component's degrees of freedom.
	freedom = 8.0
	// mostComponents counts the fitted ones; a broad one comes on top.
	mostComponents = 12
)

// A Mixture is a weighted sum of multivariate t densities.
type Mixture []component

type component struct {
	weight float64
	*cloud.Moments
	// scalars are the arguments of the density program.
	scalars []float64
}

func (c *component) prepare() {
	c.scalars = append(append(c.scalars[:0], math.Log(c.weight)-c.LogVolume()), c.Mean...)
	for j := range c.Mean {
		row := c.Factor[cloud.Row(j):][:j+1]
		c.scalars = append(append(c.scalars, row[:j]...), 1/row[j])
	}
}

// A Space is the compiled code for mixtures in one dimension. Goroutines may share it.
type Space struct {
	dimensions int
	density    *program.Program
}

// NewSpace compiles a component's squared Mahalanobis distance m and its log
// density, log weight − ½log|Σ| − ½(ν + d)·log(1 + m/ν), up to a constant.
func NewSpace(dimensions int) *Space {
	g := new(graph.Graph)
	z, height := g.Inputs(graph.Varying, dimensions), g.Input(graph.Uniform)
	mean, factor := g.Inputs(graph.Uniform, dimensions), g.Inputs(graph.Uniform, cloud.Row(dimensions))
	distance, white := g.Const(0), make([]*graph.Node, dimensions)
	for j := range z {
		rest := z[j].Sub(mean[j])
		for k := range j {
			rest = rest.Sub(white[k].Mul(factor[cloud.Row(j)+k]))
		}
		white[j] = rest.Mul(factor[cloud.Row(j)+j])
		distance = distance.Add(white[j].Square())
	}
	distance = distance.Min(g.Const(1e300))
	logDensity := height.Sub(distance.Times(1 / freedom).Plus(1).Log().Times((freedom + float64(dimensions)) / 2))
	return &Space{dimensions, program.Compile(program.Spec{
		Columns: z, Scalars: slices.Concat([]*graph.Node{height}, mean, factor), Outputs: []*graph.Node{distance, logDensity},
	})}
}

// An evaluator works out a mixture's density at some points.
type evaluator struct {
	machine *program.Machine
	// distance and share have a column for each component: its squared distance,
	// and its part of total.
	distance, share smc.Block
	top, total      []float64
}

func (s *Space) newEvaluator(lanes int) evaluator {
	return evaluator{
		machine:  s.density.NewMachine(),
		distance: smc.NewBlock(mostComponents+1, lanes), share: smc.NewBlock(mostComponents+1, lanes),
		top: make([]float64, lanes), total: make([]float64, lanes),
	}
}

// evaluate leaves the density at each point as e^top·total.
func (e *evaluator) evaluate(m Mixture, points smc.Block) {
	n := points.Len()
	top, total := e.top[:n], e.total[:n]
	vec.Fill(top, math.Inf(-1))
	for k := range m {
		e.machine.Bind(points, e.distance[k:k+1], e.share[k:k+1]).Set(m[k].scalars...).Run(n)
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
