package prior

import (
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Set is the priors of one group's unknowns.
type Set struct {
	// Each has an entry for each unknown.
	Each []Compiled
	// Order lists the unknowns so that a prior reads only earlier ones, the shared ones first.
	Order []int
	// Shared maps the z of the shared unknowns to their values and log density. Own does so for a
	// group's, and first reads the shared values.
	Shared, Own *program.Formula

	table *symbol.Table
	noise smc.GammaUpdater
}

// Compiled is the prior of one unknown.
type Compiled struct {
	// Transform maps the real line onto the support. With MovingBounds, it lacks those that read other names.
	Transform    smc.Transform
	MovingBounds bool
	// HasDependents says that another prior reads this unknown.
	HasDependents bool
	// describe gives, from all the values, the arguments, the bounds, and the log density at a point
	// between those. logDensity gives that of its own value.
	describe, logDensity *program.Formula
}

// Compile checks and compiles the priors of a table's unknowns.
func Compile(m *model.Model, t *symbol.Table, r *model.Report) *Set {
	set := &Set{Each: make([]Compiled, len(t.Free)), table: t, noise: m.Noise}
	s, reads, before := newScope(t), make([][]int, len(t.Free)), len(r.Mistakes)
	readsCovariate := graph.Reads(s.Clock...)
	for k, free := range t.Free {
		if free.IsDefault() {
			set.Each[k].Transform = smc.Transform{Lower: math.Inf(-1), Upper: math.Inf(1)}
			continue
		}
		set.Each[k] = s.compile(k)
		r.Check(free.At, s.Err())
		outputs := set.Each[k].describe.Outputs
		graph.Walk(outputs, func(n node) bool {
			if n.Args == nil && n.Level == graph.Fixed {
				reads[k] = append(reads[k], slices.Index(s.values, n))
			}
			return true
		})
		readsOwn := slices.ContainsFunc(reads[k], func(j int) bool { return j >= t.Shared })
		switch inside := outputs[len(outputs)-1]; {
		case k < t.Shared && m.IsGrouped() && (readsOwn || slices.ContainsFunc(outputs, readsCovariate)):
			r.Fail(free.At, "%s is shared by all groups, so its prior cannot read what differs between them; move it to per_group", free.Name)
		case inside.Level == graph.Constant && !vec.IsFinite(inside.Value) && free.Fixed() == nil:
			r.Fail(free.At, "the arguments of %s are out of range", free.Prior)
		}
	}
	set.sort(reads, r)
	if len(r.Mistakes) == before {
		set.Shared, set.Own = set.compileDensity(0, t.Shared), set.compileDensity(t.Shared, len(t.Free))
	}
	return set
}

func (s *scope) compile(k int) (c Compiled) {
	of := func(outputs ...node) *program.Formula {
		return program.NewFormula(program.Spec{Columns: s.values, Scalars: s.scalars, Outputs: outputs})
	}
	t, x := s.term(k), s.values[k]
	inside, _ := t.constrain(s.Graph.Const(0))
	c.describe = of(slices.Concat(t.args, nodes{t.lower, t.upper, t.logDensity(inside)})...)
	c.logDensity = of(x.Less(t.lower).Add(t.upper.Less(x)).Choose(s.Graph.Const(math.Inf(-1)), t.logDensity(x)))
	c.Transform, c.MovingBounds = t.fixedTransform()
	return c
}

// sort sets Order, from the unknowns that each prior reads.
func (set *Set) sort(reads [][]int, r *model.Report) {
	placed := make([]bool, len(reads))
	var place func(pending []int, k int)
	place = func(pending []int, k int) {
		if i := slices.Index(pending, k); i >= 0 {
			var names []string
			for _, j := range append(slices.Clone(pending[i:]), k) {
				names = append(names, set.table.Free[j].Name)
			}
			r.Fail(set.table.Free[k].At, "the priors form a circle: %s; give one of them a prior that reads none of the others", strings.Join(names, " → "))
		} else if !placed[k] {
			for _, j := range reads[k] {
				place(append(pending, k), j)
				set.Each[j].HasDependents = true
			}
			placed[k] = true
			set.Order = append(set.Order, k)
		}
	}
	for k := range reads {
		place(nil, k)
	}
}

// compileDensity makes the formula from the values before lo, and the z from there to hi, to those
// unknowns' values and the log density of their z. Of an initial state with the default prior that
// has only the factor 1/√c, since the state counts among the noise's squares.
func (set *Set) compileDensity(lo, hi int) *program.Formula {
	s := newScope(set.table)
	total := s.Graph.Const(0)
	for _, k := range set.Order {
		switch {
		case k < lo || k >= hi:
		case set.table.Free[k].IsDefault():
			total = total.Plus(-math.Log(set.noise.InitialVariance()) / 2)
		default:
			t := s.term(k)
			x, logJacobian := t.constrain(s.inputs[k])
			s.replace(k, x)
			total = total.Add(logJacobian).Add(t.logDensity(x))
		}
	}
	return program.NewFormula(program.Spec{Columns: s.inputs[:hi], Scalars: s.scalars, Outputs: append(slices.Clone(s.values[lo:hi]), total)})
}

// Scalars appends what a group's priors read besides the unknowns: the clock at t0, and the centres of the initial states.
func (set *Set) Scalars(dst []float64, g *group.Group) []float64 {
	dst = g.Inputs.Clock(dst, g.T0)
	for _, centre := range g.Centres[set.table.Estimated:] {
		dst = append(dst, centre.Value)
	}
	return dst
}

// run returns the outputs of a formula of all a group's values.
func (set *Set) run(f *program.Formula, g *group.Group, values smc.Block, n int) smc.Block {
	outputs := smc.NewBlock(len(f.Outputs), n)
	f.Forward().NewMachine().Bind(values, outputs).Set(set.Scalars(nil, g)...).Run(n)
	return outputs
}

// AddLogDensity adds that of one unknown, which has a prior of its own, given the other values.
func (set *Set) AddLogDensity(dst []float64, g *group.Group, k int, values smc.Block) {
	fixed := set.table.Free[k].Fixed()
	if fixed == nil {
		vec.Add.Apply(dst, dst, set.run(set.Each[k].logDensity, g, values, len(dst))[0], nil)
		return
	}
	for i := range dst {
		dst[i] += fixed.LogDensity(values[k][i])
	}
}

// Unconstrain writes the z of a group's values. z may have fewer columns, and nil ones.
func (set *Set) Unconstrain(z smc.Block, g *group.Group, values smc.Block) {
	for k, column := range z {
		if column == nil {
			continue
		}
		stated, transform := set.table.Free[k].Prior, set.Each[k].Transform
		var bounds smc.Block
		if set.Each[k].MovingBounds {
			bounds = set.run(set.Each[k].describe, g, values, values.Len())[len(stated.Args):]
		}
		for i, value := range values[k] {
			if bounds != nil {
				transform = transformBetween(stated, bounds[0][i], bounds[1][i])
			}
			// A draw from a very vague prior can overflow, and would spoil all moments.
			column[i] = min(max(transform.Unconstrain(value), -1e100), 1e100)
		}
	}
}

// Shrunk returns an unknown's z with its value scaled towards zero or the nearest bound. It leaves
// one whose prior reads other names, or is already on a log scale.
func (set *Set) Shrunk(k int, z, factor float64) float64 {
	if free := set.table.Free[k]; free.Fixed() == nil || strings.HasPrefix(free.Prior.Family, "log") {
		return z
	}
	t := set.Each[k].Transform
	origin := min(max(0, t.Lower), t.Upper)
	return t.Unconstrain(origin + factor*(t.Constrain(z)-origin))
}
