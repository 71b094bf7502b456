package mixture

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
)

// A component is a multivariate t distribution, bent to follow a curved ridge.
//
// A point z is whitened, u = L⁻¹(z − μ). Then from each u_j a quadratic in the
// earlier ones is taken away, and the rest is scaled: r_j = (u_j − q_j(u_<j))/s_j.
// It is r that has a standard t distribution. The map is triangular, so its inverse
// and its Jacobian, 1/(|L|·Πs_j), cost little.
type component struct {
	weight float64
	*blockwise.Moments
	// bend has s_j and then the coefficients of q_j, for each j. It is empty for a
	// straight component.
	bend []float64
	// broad marks one that is there to reach what the others have missed.
	broad bool
	// scalars are the arguments of the component's programs.
	scalars []float64
}

// features is the number of terms before u_j in the list u₀, u₀², u₁, u₁u₀, u₁², u₂, …
func features(j int) int { return j + blockwise.Row(j) }

func (c *component) prepare() {
	height := math.Log(c.weight) - c.LogVolume()
	for j, rest := 0, c.bend; len(rest) > 0; j, rest = j+1, rest[2+features(j):] {
		height -= math.Log(rest[0])
	}
	c.scalars = append(append(append(append(c.scalars[:0], height), c.Mean...), c.Factor...), c.bend...)
}

// widen scales r, and leaves the ridge where it is.
func (c *component) widen(factor float64) {
	if len(c.bend) == 0 {
		c.Scale(factor)
	}
	for j, rest := 0, c.bend; len(rest) > 0; j, rest = j+1, rest[2+features(j):] {
		rest[0] *= factor
	}
}

// shape is 0 for a straight component and 1 for a bent one.
func (c *component) shape() int { return min(len(c.bend), 1) }

type nodes = []*graph.Node

// A sketch writes a component's formulas.
type sketch struct {
	*graph.Graph
	height             *graph.Node
	mean, factor, bend nodes
	// reach bounds the u that enter products.
	reach float64
}

func (sp *Space) newSketch(bent bool) *sketch {
	g, d := new(graph.Graph), sp.dimensions
	s := &sketch{Graph: g, reach: sp.tuning.BendReach, height: g.Input(graph.Uniform), mean: g.Inputs(graph.Uniform, d), factor: g.Inputs(graph.Uniform, blockwise.Row(d))}
	for j := 0; j < d && bent; j++ {
		s.bend = append(s.bend, g.Inputs(graph.Uniform, 2+features(j))...)
	}
	return s
}

func (s *sketch) spec(columns, outputs nodes) program.Spec {
	return program.Spec{Columns: columns, Scalars: slices.Concat(nodes{s.height}, s.mean, s.factor, s.bend), Outputs: outputs}
}

func (s *sketch) compile(columns, outputs nodes) *program.Program {
	return program.Compile(s.spec(columns, outputs))
}

func addProducts(total *graph.Node, a, b nodes) *graph.Node {
	for k := range a {
		total = total.Add(a[k].Mul(b[k]))
	}
	return total
}

func (s *sketch) whiten(z nodes) (u nodes) {
	for j := range z {
		row := s.factor[blockwise.Row(j):]
		u = append(u, z[j].Sub(addProducts(s.mean[j], u, row)).Div(row[j]))
	}
	return u
}

func (s *sketch) colour(u nodes) (z nodes) {
	for j := range u {
		z = append(z, addProducts(s.mean[j], u[:j+1], s.factor[blockwise.Row(j):]))
	}
	return z
}

// extend adds the last of u, and its products with all of u, to a list of features.
func (s *sketch) extend(list, u nodes) nodes {
	bounded := func(x *graph.Node) *graph.Node { return x.AtLeast(-s.reach).AtMost(s.reach) }
	last := u[len(u)-1]
	list = append(list, last)
	for _, other := range u {
		list = append(list, bounded(last).Mul(bounded(other)))
	}
	return list
}

// eachBend calls next with each q_j and s_j in turn; next returns u_j.
func (s *sketch) eachBend(next func(j int, centre, scale *graph.Node) *graph.Node) (u nodes) {
	var list nodes
	for j, rest := 0, s.bend; j < len(s.mean); j++ {
		centre, scale := s.Const(0), s.Const(1)
		if len(rest) > 0 {
			centre, scale = addProducts(rest[1], list, rest[2:]), rest[0]
			rest = rest[2+len(list):]
		}
		u = append(u, next(j, centre, scale))
		if len(rest) > 0 {
			list = s.extend(list, u)
		}
	}
	return u
}

func (s *sketch) straighten(z nodes) (r nodes) {
	u := s.whiten(z)
	s.eachBend(func(j int, centre, scale *graph.Node) *graph.Node {
		r = append(r, u[j].Sub(centre).Div(scale))
		return u[j]
	})
	return r
}

// densitySpec gives m = |r|², and the log of the weighted density:
// weight·Γ((ν + d)/2) / (Γ(ν/2)·(νπ)^(d/2)·|L|·Πs_j·(1 + m/ν)^((ν + d)/2)).
func (sp *Space) densitySpec(bent bool) program.Spec {
	s, d, freedom := sp.newSketch(bent), sp.dimensions, sp.tuning.Freedom
	z := s.Inputs(graph.Varying, d)
	r := s.straighten(z)
	distance := addProducts(s.Const(0), r, r).Min(s.Const(1e300))
	power := (freedom + float64(d)) / 2
	peak := s.height.Add(s.Const(power).LogGamma().Sub(s.Const(freedom / 2).LogGamma()).Plus(-float64(d) / 2 * math.Log(freedom*math.Pi)))
	return s.spec(z, nodes{distance, peak.Sub(distance.Times(1 / freedom).Plus(1).Log().Times(power))})
}

// compileStep gives the z of kept·r + spread·noise, from the columns z, noise, kept and spread.
func (sp *Space) compileStep(bent bool) *program.Program {
	s, d := sp.newSketch(bent), sp.dimensions
	z, noise, kept, spread := s.Inputs(graph.Varying, d), s.Inputs(graph.Varying, d), s.Input(graph.Varying), s.Input(graph.Varying)
	r := s.straighten(z)
	u := s.eachBend(func(j int, centre, scale *graph.Node) *graph.Node {
		return centre.Add(scale.Mul(kept.Mul(r[j]).Add(spread.Mul(noise[j]))))
	})
	return s.compile(slices.Concat(z, noise, nodes{kept, spread}), s.colour(u))
}

// compileFeatures gives the list of features of z, up to the last u.
func (sp *Space) compileFeatures() *program.Program {
	s, d := sp.newSketch(false), sp.dimensions
	z := s.Inputs(graph.Varying, d)
	var list nodes
	for j, u := 0, s.whiten(z); j < d; j++ {
		list = s.extend(list, u[:j+1])
	}
	return s.compile(z, list[:features(d-1)+1])
}
