package warp

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// A Warp has a knee for each coordinate z, +Inf to leave it alone, or −Inf for a box. The warped
// coordinate u is given by e^(z − knee) = log(1 + e^u): it follows e^z above the knee, and z below.
// In a box, BoxWidth/(1 + e^−z) = log(1 + e^u) − log(1 + e^(u − BoxWidth)): u undoes a logit, but
// near its bounds.
type Warp []float64

// A Kind says how a coordinate may be warped.
type Kind int

// The kinds.
const (
	Plain Kind = iota
	// Log is the logarithm of something, at least near its lower bound, and Logit that of a logarithm.
	Log
	Logit
)

// KindOf returns that of an unknown's unconstrained scale.
func KindOf(transform smc.Transform) Kind {
	switch {
	case transform.Log:
		return Logit
	case !math.IsInf(transform.Lower, 0):
		return Log
	}
	return Plain
}

// None returns the warp that changes nothing.
func None(d int) Warp { return slices.Repeat(Warp{math.Inf(1)}, d) }

// IsNone reports whether the warp changes nothing.
func (w Warp) IsNone() bool {
	return !slices.ContainsFunc(w, func(knee float64) bool { return knee < math.Inf(1) })
}

// IsBox reports whether a coordinate lies between 0 and [BoxWidth].
func (w Warp) IsBox(j int) bool { return j < len(w) && math.IsInf(w[j], -1) }

// Walls returns [BoxWidth] for each coordinate that is a box and zero for any other, or nil if none is.
func (w Warp) Walls() []float64 {
	if !slices.Contains(w, math.Inf(-1)) {
		return nil
	}
	walls := make([]float64, len(w))
	for j := range w {
		if w.IsBox(j) {
			walls[j] = BoxWidth
		}
	}
	return walls
}

// forth returns u and log du/dz.
func forth(z, knee float64) (u, logSlope float64) {
	if math.IsInf(knee, 1) {
		return z, 0
	}
	if math.IsInf(knee, -1) {
		z = min(max(z, -mostExponent), mostExponent)
		below, above := BoxWidth/(1+math.Exp(-z)), BoxWidth/(1+math.Exp(z))
		from, to := -math.Expm1(-below), -math.Expm1(-above)
		return below + math.Log(from/to), math.Log((below/from*above + (above/to-above)*below) / BoxWidth)
	}
	y := math.Exp(max(z-knee, -mostExponent))
	logRest := math.Log(-math.Expm1(-y))
	return y + logRest, max(z-knee, -mostExponent) - logRest
}

// Forth returns the warped points.
func (w Warp) Forth(z smc.Block) smc.Block {
	u := z.Clone()
	for j, knee := range w {
		for i, x := range z[j] {
			u[j][i], _ = forth(x, knee)
		}
	}
	return u
}

// Slopes returns du/dz at a point.
func (w Warp) Slopes(z []float64) (slopes []float64) {
	for j, knee := range w {
		_, logSlope := forth(z[j], knee)
		slopes = append(slopes, math.Exp(logSlope))
	}
	return slopes
}

// An Unwarper takes points back, for one goroutine.
type Unwarper struct{ forward, backward [2]*program.Machine }

func softPlus(u *graph.Node) *graph.Node {
	small := u.Abs().Neg().Exp()
	// log(1 + small) loses its digits where small does.
	return u.AtLeast(0).Add(small.Below(seriesBelow).Choose(small.Sub(small.Square().Times(0.5)), small.Plus(1).Log()))
}

// NewUnwarper compiles the way back for one coordinate, with a knee and in a box.
func NewUnwarper() *Unwarper {
	g, m := new(graph.Graph), new(Unwarper)
	total, u, knee := g.Input(graph.Varying), g.Input(graph.Varying), g.Input(graph.Uniform)
	y := softPlus(u)
	low, high := softPlus(u.Neg()), softPlus(u.Plus(-BoxWidth))
	below, above := softPlus(u.Sub(high)).Log(), softPlus(u.Neg().Sub(low).Plus(BoxWidth)).Log()
	for i, way := range [][2]*graph.Node{
		{y.Log().Add(knee), u.Sub(y).Sub(y.Log())},
		{below.Sub(above), low.Add(high).Add(below).Add(above).Neg().Plus(math.Log(BoxWidth))},
	} {
		spec := program.Spec{Columns: []*graph.Node{total, u}, Scalars: []*graph.Node{knee}, Updates: []*graph.Node{total.Add(way[1])}, Outputs: way[:1]}
		m.forward[i], m.backward[i] = program.Compile(spec).NewMachine(), program.CompileAdjoint(spec).NewMachine()
	}
	return m
}

func shapeOf(knee float64) int {
	if math.IsInf(knee, -1) {
		return 1
	}
	return 0
}

// Back writes the z of warped points, and adds log dz/du to a log density.
func (m *Unwarper) Back(w Warp, z, u smc.Block, logDensity []float64) {
	for j, knee := range w {
		if math.IsInf(knee, 1) {
			copy(z[j], u[j])
		} else {
			m.forward[shapeOf(knee)].Bind(smc.Block{logDensity, u[j], z[j]}).Set(knee).Run(len(logDensity))
		}
	}
}

// Chain turns the gradient of a log density of z into that of the density of u. spare has two columns.
func (m *Unwarper) Chain(w Warp, gradient, u, spare smc.Block) {
	n := u.Len()
	ones, sum := spare[0][:n], spare[1][:n]
	vec.Fill(ones, 1)
	for j, knee := range w {
		if !math.IsInf(knee, 1) {
			vec.Fill(sum, 0)
			m.backward[shapeOf(knee)].Bind(smc.Block{ones, sum, ones, u[j], gradient[j]}).Set(knee).Run(n)
			copy(gradient[j], sum)
		}
	}
}
