package gibbs

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/density"
)

// programs are the maps between a group's coordinates. Each map first reads the columns of the Gaussian prior.
type programs struct {
	// whiten takes z to u. unwhiten takes u, or x where a flag is set, to z. Both read the shared z before their argument, have the
	// exponent, the precision factor and the site as scalars, and also give log |du/dz|, |x|² and log |dz/dx|.
	whiten, unwhiten *program.Program
	// toEffects takes z and a gradient by z to v and the gradient by v, and gives the prior's spread of each z.
	toEffects *program.Program
	// fromEffects takes v to z, and gives log |dv/dz|.
	fromEffects     *program.Program
	proposalDensity *program.Program
	priorColumns    int
}

// unresolvedPenalty is added to log |du/dz| where rounding makes up much of a conditional's width. Densities
// are wrong there, and with the penalty no move into such a place is accepted.
const unresolvedPenalty = 1e6

func compile(target density.Hierarchy, t *Tuning) *programs {
	own, shared := target.Describe().Own, target.Describe().Shared()
	g := new(graph.Graph)
	prior := target.GroupPrior(g)
	phi := g.Inputs(graph.Varying, shared)
	point := g.Inputs(graph.Varying, own)
	isX := g.Input(graph.Varying)
	scalars := g.Inputs(graph.Uniform, 2+shared+len(newSite(own, shared)))
	exponent, precision, site := scalars[0], scalars[1:2+shared], scalars[2+shared:]

	logPrecision := dot(precision[:shared], phi, precision[shared]).AtMost(t.MostLogPrecision)
	c := newConditional(prior, phi, exponent.Mul(logPrecision.Exp()), partsOf(site, own, shared))

	// logSpread is log |dz/dx|, and logUnit is log |dv/dx|.
	zero := g.Const(0)
	logSpread, logUnit, unresolved := zero, zero, zero
	var spreads nodes
	for j, row := range prior.Spreads {
		spreads = append(spreads, row[j])
		logSpread = logSpread.Add(row[j].Log())
		logUnit = logUnit.Add(prior.Units[j][j].Abs().Log())
		unresolved = unresolved.Add(row[j].Less(prior.Centres[j].Abs().Mul(c.lower[blockwise.Row(j)+j]).Times(t.Resolution)))
	}
	withMeasures := func(arguments, results, x nodes) *program.Program {
		logJacobian := c.logJacobian.Sub(logSpread).Add(unresolved.Times(unresolvedPenalty))
		outputs := append(results, logJacobian, dot(x, x, zero), logSpread)
		return program.Compile(program.Spec{Columns: slices.Concat(prior.Columns, phi, arguments), Scalars: scalars, Outputs: outputs})
	}

	xOfU := c.unwhiten(point)
	for j := range xOfU {
		xOfU[j] = isX.Choose(point[j], xOfU[j])
	}
	xOfZ := solve(prior.Spreads, difference(point, prior.Centres))
	xOfV := solve(prior.Units, difference(point, prior.Origins))
	byZ := g.Inputs(graph.Varying, own)
	byV := solve(transposed(prior.Units), apply(transposed(prior.Spreads), byZ, slices.Repeat(nodes{zero}, own)))
	return &programs{
		whiten:   withMeasures(point, c.whiten(xOfZ), xOfZ),
		unwhiten: withMeasures(append(slices.Clone(point), isX), apply(prior.Spreads, xOfU, prior.Centres), xOfU),
		toEffects: program.Compile(program.Spec{
			Columns: slices.Concat(prior.Columns, point, byZ),
			Outputs: slices.Concat(apply(prior.Units, xOfZ, prior.Origins), byV, spreads),
		}),
		fromEffects: program.Compile(program.Spec{
			Columns: slices.Concat(prior.Columns, point),
			Outputs: append(apply(prior.Spreads, xOfV, prior.Centres), logUnit.Sub(logSpread)),
		}),
		proposalDensity: compileProposalDensity(own, t),
		priorColumns:    len(prior.Columns),
	}
}

// A conditional is the normal distribution of x given the shared unknowns: the Gaussian prior times the site. Its
// precision is lower·lowerᵀ, so r = lowerᵀ·x − offset is standard under it, and u = factor⁻¹·(r − mean).
type conditional struct {
	site          siteParts[*graph.Node]
	lower, offset nodes
	// logJacobian is log |du/dx|.
	logJacobian *graph.Node
}

// newConditional raises the site to a power.
func newConditional(prior density.GaussianPrior, phi nodes, power *graph.Node, site siteParts[*graph.Node]) *conditional {
	own, zero := len(prior.Centres), power.Graph().Const(0)
	c := &conditional{site: site, logJacobian: zero}
	// byV is the site's gradient at x = 0.
	curvature, byV := make([]nodes, own), make(nodes, own)
	for j := range own {
		for k := range own {
			curvature[j] = append(curvature[j], site.curvature[blockwise.Row(max(j, k))+min(j, k)])
		}
		byV[j] = dot(site.coupling[j*len(phi):][:len(phi)], phi, site.intercept[j]).Sub(dot(curvature[j], prior.Origins, zero))
	}
	axes := transposed(prior.Units)
	for j, axis := range axes {
		gradient := dot(axis, byV, zero).Mul(power)
		curved := apply(curvature, axis, slices.Repeat(nodes{zero}, own))
		// Row j of the Cholesky factor, and of the forward substitution.
		for k := range j + 1 {
			entry := dot(axes[k], curved, zero).Mul(power).Sub(dot(c.lower[blockwise.Row(j):][:k], c.lower[blockwise.Row(k):][:k], zero))
			if k == j {
				c.lower = append(c.lower, entry.AtLeast(0).Plus(1).Sqrt())
			} else {
				c.lower = append(c.lower, entry.Div(c.lower[blockwise.Row(k)+k]))
				gradient = gradient.Sub(c.lower[len(c.lower)-1].Mul(c.offset[k]))
			}
		}
		pivot := c.lower[len(c.lower)-1]
		c.offset = append(c.offset, gradient.Div(pivot))
		c.logJacobian = c.logJacobian.Add(pivot.Div(site.factor[blockwise.Row(j)+j]).Log())
	}
	return c
}

// whiten takes x to u.
func (c *conditional) whiten(x nodes) (u nodes) {
	for j := range x {
		r := c.offset[j].Add(c.site.mean[j]).Neg()
		for k := j; k < len(x); k++ {
			r = r.Add(c.lower[blockwise.Row(k)+j].Mul(x[k]))
		}
		for k := range j {
			r = r.Sub(c.site.factor[blockwise.Row(j)+k].Mul(u[k]))
		}
		u = append(u, r.Div(c.site.factor[blockwise.Row(j)+j]))
	}
	return u
}

// unwhiten takes u to x.
func (c *conditional) unwhiten(u nodes) nodes {
	x := make(nodes, len(u))
	for j := len(u) - 1; j >= 0; j-- {
		r := c.offset[j].Add(c.site.mean[j])
		for k := range j + 1 {
			r = r.Add(c.site.factor[blockwise.Row(j)+k].Mul(u[k]))
		}
		for k := j + 1; k < len(u); k++ {
			r = r.Sub(c.lower[blockwise.Row(k)+j].Mul(x[k]))
		}
		x[j] = r.Div(c.lower[blockwise.Row(j)+j])
	}
	return x
}
