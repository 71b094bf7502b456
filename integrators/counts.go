package integrators

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

// checkCounts refuses a model whose reactions could not keep their states whole numbers.
func checkCounts(method string, model smc.Model) error {
	noise, states := ode.NoiseOf(model), model.Describe().States
	if len(noise.Reactions) == 0 {
		return smc.Mistakef([]string{"integrator"}, "%s needs model.reactions, such as S -> I: beta*S*I/N; equations do not say which events happen", method)
	}
	for _, r := range noise.Reactions {
		if slices.ContainsFunc(r.Changes, func(change float64) bool { return change != math.Trunc(change) }) {
			return smc.Mistakef([]string{"model", "reactions", r.Name}, "under %s a reaction must change its states by whole numbers", method)
		}
	}
	for _, j := range ode.Counted(noise) {
		section := "equations"
		if slices.Contains(noise.Diffusing, j) {
			section = "diffusion"
		} else if !slices.Contains(noise.Flowing, j) {
			continue
		}
		return smc.Mistakef([]string{"model", section, states[j]}, "under %s the reactions keep %s a whole number, so nothing can change it smoothly; write this as a reaction too", method, states[j])
	}
	return nil
}

// A countChecker checks that counts are still whole numbers after initial values and events have set them.
type countChecker struct {
	machine *program.Machine
	states  []string
	counted []int
	// fractions has each count that is not whole, and otherwise zero.
	fractions, x smc.Block
}

func newCountChecker(model smc.Model) *countChecker {
	c := &countChecker{states: model.Describe().States, counted: ode.Counted(ode.NoiseOf(model))}
	c.fractions, c.machine = smc.NewBlock(len(c.counted), program.Lanes), ode.Shared(model, purpose{name: "countChecker"}, func() *program.Program {
		g := new(graph.Graph)
		x := g.Inputs(graph.Varying, len(c.states))
		spec := program.Spec{Columns: x, Updates: slices.Clone(x)}
		for _, j := range c.counted {
			// A product such as 1000·0.007 misses its whole number in the last digit.
			whole := x[j].Plus(0.5).Floor()
			spec.Outputs = append(spec.Outputs, whole.Abs().Plus(1).Times(1e-12).Less(x[j].Sub(whole).Abs()).Choose(x[j].Abs(), g.Const(0)))
			spec.Updates[j] = whole.Below(0).Add(whole.Above(1<<52)).Choose(g.Const(math.NaN()), whole)
		}
		return program.Compile(spec)
	}).NewMachine()
	return c
}

// check ends each path with a negative count, which is impossible, and refuses a fraction.
func (c *countChecker) check(x smc.Block) error {
	for lo := 0; lo < x.Len(); lo += program.Lanes {
		c.x = x.Window(c.x, lo, min(lo+program.Lanes, x.Len()))
		c.machine.Bind(c.x, c.fractions).Run(c.x.Len())
		for k, column := range c.fractions {
			if name, value := c.states[c.counted[k]], vec.Largest(column[:c.x.Len()]); value > 0 {
				return smc.Mistakef([]string{"integrator"}, "%s is a count, and an initial value, an event or a dose makes it %.6g; put round( ) around that", name, value)
			}
		}
	}
	return nil
}
