package gibbs

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

// A site is a normal approximation of a group's likelihood, as expectation propagation has. With
// v that of the [density.GaussianPrior] and φ the shared unknowns, its log has the gradient
//
//	sharpness(φ)·(pull + coupling·φ − curvature·v).
//
// Times the prior's outline it gives a normal for z given φ, under which r is standard. What that
// leaves over is corrected by u = factor⁻¹·(r − mean).
type site []float64

// layout cuts a site's numbers, or their nodes, into its parts. Matrices are row by row, and
// curvature and factor are triangular.
type layout[T any] struct{ pull, coupling, curvature, mean, factor []T }

func layOut[T any](all []T, own, shared int) (l layout[T]) {
	take := func(n int) (taken []T) {
		taken, all = all[:n], all[n:]
		return taken
	}
	return layout[T]{take(own), take(own * shared), take(blockwise.Row(own)), take(own), take(blockwise.Row(own))}
}

// newSite returns that of a group with no data.
func newSite(own, shared int) site {
	s := make(site, own*(2+shared)+2*blockwise.Row(own))
	for j := range own {
		layOut(s, own, shared).factor[blockwise.Row(j)+j] = 1
	}
	return s
}

// programs read the outline, and the first two then the shared z, with the exponent, the sharpness
// and the site as scalars.
type programs struct {
	// whiten takes z to u. colour takes u, or x where a flag is set, to z. Both also give log |du/dz|,
	// |x|² and log |dz/dx|.
	whiten, colour *program.Program
	// observe takes z and a gradient by z to v and the gradient by v, and gives each z's spread.
	observe *program.Program
	// place takes v to z, and gives log |dv/dz|.
	place   *program.Program
	density *program.Program
	// outline is its number of columns.
	outline int
}

type nodes = []*graph.Node

func compile(target density.Hierarchy) *programs {
	g, own, shared := new(graph.Graph), target.Describe().Own, target.Describe().Shared()
	o, phi, argument, flag := target.GroupPrior(g), g.Inputs(graph.Varying, shared), g.Inputs(graph.Varying, own), g.Input(graph.Varying)
	scalars := g.Inputs(graph.Uniform, 2+shared+len(newSite(own, shared)))
	logSharpness := dot(scalars[1:1+shared], phi, scalars[1+shared])
	c := conditionalOf(o, phi, scalars[0].Mul(logSharpness.AtMost(40).Exp()), layOut(scalars[2+shared:], own, shared))
	logVolume, logUnits, unresolved, spreads := g.Const(0), g.Const(0), g.Const(0), nodes{}
	for j, row := range o.Spreads {
		logVolume, logUnits, spreads = logVolume.Add(row[j].Log()), logUnits.Add(o.Units[j][j].Abs().Log()), append(spreads, row[j])
		// Where rounding makes up much of a conditional's width its density is wrong, and chains must keep out.
		unresolved = unresolved.Add(row[j].Less(o.Centres[j].Abs().Mul(c.lower[blockwise.Row(j)+j]).Times(1e-13)))
	}
	build := func(arguments, result, x nodes) *program.Program {
		outputs := append(result, c.logSlope.Sub(logVolume).Add(unresolved.Times(1e6)), dot(x, x, g.Const(0)), logVolume)
		return program.Compile(program.Spec{Columns: slices.Concat(o.Columns, phi, arguments), Scalars: scalars, Outputs: outputs})
	}
	offsets, coloured, gradient := make(nodes, own), c.colour(argument), g.Inputs(graph.Varying, own)
	for j, z := range argument {
		offsets[j], coloured[j] = z.Sub(o.Centres[j]), flag.Choose(z, coloured[j])
	}
	x := solve(o.Spreads, offsets)
	for j, v := range argument {
		offsets[j] = v.Sub(o.Origins[j])
	}
	placed := append(apply(o.Spreads, solve(o.Units, offsets), o.Centres), logUnits.Sub(logVolume))
	byV := solve(transposed(o.Units), apply(transposed(o.Spreads), gradient, slices.Repeat(nodes{g.Const(0)}, own)))
	return &programs{
		whiten: build(argument, c.whiten(x), x), colour: build(append(slices.Clone(argument), flag), apply(o.Spreads, coloured, o.Centres), coloured),
		observe: program.Compile(program.Spec{Columns: slices.Concat(o.Columns, argument, gradient), Outputs: slices.Concat(apply(o.Units, x, o.Origins), byV, spreads)}),
		place:   program.Compile(program.Spec{Columns: slices.Concat(o.Columns, argument), Outputs: placed}),
		density: compileDensity(own), outline: len(o.Columns),
	}
}

// A conditional is the normal of the outline's x given the shared unknowns. Its precision is
// lower·lowerᵀ, and r = lowerᵀ·x − offset.
type conditional struct {
	layout[*graph.Node]
	lower, offset nodes
	// logSlope is log |du/dx|.
	logSlope *graph.Node
}

func conditionalOf(o density.GaussianPrior, phi nodes, exponent *graph.Node, site layout[*graph.Node]) *conditional {
	own, zero := len(o.Centres), exponent.Graph().Const(0)
	c, curvature, byV := &conditional{layout: site, logSlope: zero}, make([]nodes, own), make(nodes, own)
	for j := range own {
		for k := range own {
			curvature[j] = append(curvature[j], site.curvature[blockwise.Row(max(j, k))+min(j, k)])
		}
		byV[j] = dot(site.coupling[j*len(phi):][:len(phi)], phi, site.pull[j]).Sub(dot(curvature[j], o.Origins, zero))
	}
	axes := transposed(o.Units)
	for j, axis := range axes {
		gradient, curved := dot(axis, byV, zero).Mul(exponent), apply(curvature, axis, slices.Repeat(nodes{zero}, own))
		// Row j of the Cholesky factor, and of the forward substitution.
		for k := range j + 1 {
			entry := dot(axes[k], curved, zero).Mul(exponent).Sub(dot(c.lower[blockwise.Row(j):][:k], c.lower[blockwise.Row(k):][:k], zero))
			if k == j {
				c.lower = append(c.lower, entry.AtLeast(0).Plus(1).Sqrt())
			} else {
				c.lower = append(c.lower, entry.Div(c.lower[blockwise.Row(k)+k]))
				gradient = gradient.Sub(c.lower[len(c.lower)-1].Mul(c.offset[k]))
			}
		}
		pivot := c.lower[len(c.lower)-1]
		c.offset, c.logSlope = append(c.offset, gradient.Div(pivot)), c.logSlope.Add(pivot.Div(site.factor[blockwise.Row(j)+j]).Log())
	}
	return c
}

func (c *conditional) whiten(x nodes) (u nodes) {
	for j := range x {
		r := c.offset[j].Add(c.mean[j]).Neg()
		for k := j; k < len(x); k++ {
			r = r.Add(c.lower[blockwise.Row(k)+j].Mul(x[k]))
		}
		for k := range j {
			r = r.Sub(c.factor[blockwise.Row(j)+k].Mul(u[k]))
		}
		u = append(u, r.Div(c.factor[blockwise.Row(j)+j]))
	}
	return u
}

func (c *conditional) colour(u nodes) nodes {
	x := make(nodes, len(u))
	for j := len(u) - 1; j >= 0; j-- {
		r := c.offset[j].Add(c.mean[j])
		for k := range j + 1 {
			r = r.Add(c.factor[blockwise.Row(j)+k].Mul(u[k]))
		}
		for k := j + 1; k < len(u); k++ {
			r = r.Sub(c.lower[blockwise.Row(k)+j].Mul(x[k]))
		}
		x[j] = r.Div(c.lower[blockwise.Row(j)+j])
	}
	return x
}
