package integrators

import (
	"context"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// Error control is relative, so that any units work. But a state that has decayed
// to nothing, or has yet to leave zero, must not be followed digit by digit. So
// each state has a peak in the particle's memory:
//
//   - positive: its largest magnitude so far, of which it counts as at least decayedFloor;
//   - negative: minus a size that it has yet to reach, and counts as until then;
//   - zero: nothing is known yet.
const (
	decayedFloor = 1e-9
	// risingFloor is the share of its expected size that a state at zero counts as.
	risingFloor = 1e-3
)

// magnitudes returns each state's peak with x included, and its size for error control.
func magnitudes(x, peaks vector) (newPeaks, size vector) {
	for j, peak := range peaks {
		magnitude := x[j].Abs()
		newPeaks = append(newPeaks, peak.Abs().Less(magnitude).Choose(magnitude, peak))
		size = append(size, magnitude.Max(peak.Times(decayedFloor).Max(peak.Neg())))
	}
	return newPeaks, size
}

// rootedStates marks the states that are a factor of something under a root or a
// fractional power, where a negative value would give NaN.
func rootedStates(model smc.Model) []bool {
	tr := trace(model)
	var bases vector
	graph.Walk(tr.f(tr.Input(graph.Varying), tr.x), func(n *graph.Node) bool {
		if n.Applies(vec.Sqrt) || n.Applies(vec.Pow) {
			bases = append(bases, n.Args[0])
		}
		return true
	})
	rooted := make([]bool, len(tr.x))
	graph.Walk(bases, func(n *graph.Node) bool {
		if j := slices.Index(tr.x, n); j >= 0 {
			rooted[j] = true
		}
		return n.Applies(vec.Mul) || n.Applies(vec.Div)
	})
	return rooted
}

// flooredAtZero puts a rooted state back to zero where it is below by less than its floor.
// x′ = −√x reaches zero in a finite time, and any step that gets there overshoots.
func flooredAtZero(x, peaks vector, rooted []bool) vector {
	x = slices.Clone(x)
	for j, value := range x {
		if rooted[j] {
			x[j] = value.Less(peaks[j].Abs().Times(-decayedFloor)).Choose(value, value.AtLeast(0))
		}
	}
	return x
}

// A prober estimates how large the states at zero will grow.
type prober struct {
	machine *program.Machine
	found   smc.Block
}

func newProber(model smc.Model, lanes int) *prober {
	probe := ode.Shared(model, purpose{name: "probe"}, func() *program.Program { return compileProbe(model) })
	return &prober{probe.NewWideMachine(lanes), smc.NewBlock(1, lanes)}
}

// compileProbe writes one round of estimates. A state at zero that f moves is
// expected to reach |f|·L/(1 + r·L) in an interval of length L, where r is the rate
// at which its own growth changes f. States estimated in earlier rounds are taken
// at that size, so each round reaches one link further along a chain.
func compileProbe(model smc.Model) *program.Program {
	tr := trace(model)
	t, length, zero := tr.Input(graph.Uniform), tr.Input(graph.Uniform), tr.Const(0)
	stored := tr.Inputs(graph.Varying, len(tr.x))
	peaks, _ := magnitudes(tr.x, stored)
	var base, moved, updates vector
	for j, peak := range peaks {
		base = append(base, peak.Below(0).Choose(peak.Times(-1/risingFloor), tr.x[j]))
	}
	// A pulse that rises to the end of the interval shows only there.
	slope, atEnd := tr.f(t, base), tr.f(t.Add(length.Times(0.5)), base)
	for j, peak := range peaks {
		moved = append(moved, peak.Choose(base[j], slope[j].Mul(length)))
	}
	found := zero
	for j, later := range tr.f(t, moved) {
		expected := moved[j].Abs().Div(later.Sub(slope[j]).Div(slope[j]).Abs().Plus(1))
		expected = slope[j].Abs().Less(atEnd[j].Abs().Times(risingFloor)).Choose(atEnd[j].Abs().Mul(length).Times(risingFloor), expected)
		known := expected.IsFinite().Choose(expected.Times(-risingFloor), zero)
		updates, found = append(updates, peaks[j].Choose(peaks[j], known)), found.Add(peaks[j].Choose(zero, known.Below(0)))
	}
	spec := program.Spec{Columns: slices.Concat(stored, tr.x, tr.theta), Scalars: vector{t, length}, Updates: updates, Outputs: vector{found}}
	return program.Compile(spec)
}

// hasUnknownPeak reports whether some particle has a state that has only ever been zero.
func (c *crossing) hasUnknownPeak() bool {
	for j, peaks := range c.memory[1:] {
		for i, peak := range peaks {
			if peak == 0 && c.x[j][i] == 0 {
				return true
			}
		}
	}
	return false
}

func (p *prober) estimate(ctx context.Context, c *crossing) error {
	p.machine.Bind(c.memory[1:], c.x, c.theta, p.found).Set(c.from+c.length/2, c.length)
	for n := c.x.Len(); ; {
		if err := p.machine.RunCalls(ctx, n); err != nil || vec.Sum(p.found[0][:n]) == 0 {
			return err
		}
	}
}
