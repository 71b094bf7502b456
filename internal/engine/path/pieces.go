package path

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
)

// pieces is the dynamics, with what it takes to find where particles stop.
//
// If particles have no stops of their own it is the plain binding and nothing else. Otherwise a piece
// runs from now for a length that differs between particles. In the time τ = (t − now)/length all run
// from 0 to 1, so any solver can take them together. The binding and these formulas then read θ, the
// stretch's origin, each input's value there and its slope, each state's infusion rate, the modes,
// now, and length.
type pieces struct {
	*binding
	modes int
	// infused lists the states that have a rate.
	infused []int
	// look gives the modes at now + ε, and the next straight mark before a limit. clear says whether
	// no curved mark falls between two times, and is nil without any.
	look, clear *program.Formula
	// jumps has each action's jump for the particles of a mask, at their own time.
	jumps []*program.Formula
	// triggers are the actions with a condition, and firers their programs. guards gives the truth, the
	// gap and its slope of each comparison of states in those, and of each gate.
	triggers []*event.Action
	firers   []*program.Formula
	guards   *program.Formula
	// movingCorners says that a corner depends on the parameters.
	movingCorners bool
}

// firesBeforeObserving reports a trigger whose effect an observation at the same time is to see.
func (p *pieces) firesBeforeObserving() bool {
	return slices.ContainsFunc(p.triggers, func(a *event.Action) bool { return a.ObservedAfter })
}

func (s *System) compilePieces(plain *binding, r *model.Report) *pieces {
	k := s.sketch()
	stops := len(k.Corners)+len(k.Landmarks)+len(k.triggers)+len(k.infused)+len(k.gates()) > 0
	estimatedRamp := slices.ContainsFunc(plain.ramps, func(j int) bool { return plain.sources[j].kind == fromKnot })
	constants := s.table.NewConstantScope()
	estimatedTime := slices.ContainsFunc(s.Events.Actions, func(a *event.Action) bool {
		return a.Offset != nil && graph.Reads(constants.Theta...)(constants.Eval(a.Offset))
	})
	switch {
	case !s.table.StepsItself() && (stops || estimatedRamp || estimatedTime):
		return k.compile(true)
	case len(k.triggers) > 0:
		r.Fail(model.Path{"events"}, "%s", symbol.NeedsDerivative("an event with a condition"))
	case estimatedRamp:
		r.Fail(model.Path{"inputs"}, "%s", symbol.NeedsDerivative("an estimated input that is linear"))
	}
	return &pieces{binding: plain}
}

// A sketch has the dynamics and the conditions in one graph, cut where they are not smooth in time.
type sketch struct {
	*symbol.Scope
	*ode.Pieces
	*pieces
	system         *System
	t, now, length node
	// known are the origin, the inputs' values and slopes, and the rates.
	known nodes
	// intensities are those of a random model, cut like the rest.
	intensities nodes
}

func (system *System) sketch() *sketch {
	g, table := new(graph.Graph), system.table
	inputs := len(table.Inputs)
	s := &sketch{pieces: new(pieces), system: system, t: g.Input(graph.Varying), known: g.Inputs(graph.Fixed, 1+2*inputs)}
	s.now, s.length = g.Input(graph.Fixed), g.Input(graph.Fixed)
	values := slices.Clone(s.known[1 : 1+inputs])
	for i, in := range table.Inputs {
		if in.Linear {
			values[i] = values[i].Add(s.known[1+inputs+i].Mul(s.t.Sub(s.known[0])))
		}
	}
	s.Scope = table.ScopeAt(g, g.Inputs(graph.Fixed, table.Estimated), g.Inputs(graph.Varying, len(table.States)), s.t, values)
	formulas := slices.Clone(s.Drift())
	for _, a := range system.Events.Actions {
		if a.When != nil {
			s.triggers, formulas = append(s.triggers, a), append(formulas, s.Eval(a.When))
		}
		for _, c := range a.Changes {
			if a.Over != nil && !slices.Contains(s.infused, c.State) {
				s.infused, s.known = append(s.infused, c.State), append(s.known, g.Input(graph.Fixed))
				formulas[c.State] = formulas[c.State].Add(s.known[len(s.known)-1])
			}
		}
	}
	n := len(formulas)
	if ode.IsStochastic(system.Integrator) {
		formulas = append(formulas, s.Apply(ode.IntensitiesOf(table.Dynamics))...)
	}
	s.Pieces = ode.Cut(formulas, s.t, s.X)
	s.Smooth, s.intensities = s.Smooth[:n], s.Smooth[n:]
	return s
}

// atNow returns formulas with the time at now.
func (s *sketch) atNow(formulas ...node) nodes {
	return s.Graph.Substitute(formulas, nodes{s.t}, nodes{s.now})
}

// bind returns the dynamics in the time τ.
func (s *sketch) bind(given nodes) *binding {
	table := s.system.table
	// In τ a rate grows by the length, and a coefficient of dW by its root.
	inTau := func(formulas nodes, diffusing int) ode.Field {
		return func(tau node, x, theta nodes) nodes {
			now, length := theta[len(theta)-2], theta[len(theta)-1]
			scaled := tau.Graph().Substitute(formulas, slices.Concat(nodes{s.t}, s.X, given), slices.Concat(nodes{now.Add(tau.Mul(length))}, x, theta))
			for j := range scaled {
				if j < diffusing {
					scaled[j] = scaled[j].Mul(length.Sqrt())
				} else {
					scaled[j] = scaled[j].Mul(length)
				}
			}
			return scaled
		}
	}
	dynamics := systemOn(table, len(given), inTau(s.Smooth[:len(s.X)], 0))
	if len(s.intensities) > 0 {
		noise := ode.NoiseOf(table.Dynamics)
		noise.Flowing = slices.Concat(noise.Flowing, s.infused)
		noise.Timed = noise.Timed || slices.ContainsFunc(table.Inputs, func(in signal.Input) bool { return in.Linear && table.Drives(in.Name) })
		dynamics.WithNoise(noise, inTau(s.intensities, len(noise.Diffusing)))
	}
	sources := append(sourcesOf(fromTheta, len(s.Theta)), source{kind: fromClock})
	for i := range table.Inputs {
		sources = append(sources, source{kind: fromInput, index: i, slope: len(sources) + len(table.Inputs)})
	}
	return &binding{model: dynamics, sources: append(sources, make([]source, len(given)-len(sources))...), rescaled: true}
}

// compile leaves out the landmarks that depend on parameters, and the gates, unless it is to be exact.
func (s *sketch) compile(exact bool) *pieces {
	g, given := s.Graph, slices.Concat(s.Theta, s.known, s.Modes, nodes{s.now, s.length})
	unknowns := slices.Clone(s.Theta)
	for i, in := range s.system.table.Inputs {
		if in.IsEstimated() {
			unknowns = append(unknowns, s.known[1+i])
		}
	}
	readsUnknown := graph.Reads(unknowns...)
	moves := func(m ode.Mark) bool { return readsUnknown(m.Node) }
	s.binding, s.modes, s.movingCorners = s.bind(given), len(s.Modes), slices.ContainsFunc(s.Corners, moves)
	marks := slices.Concat(s.Corners, slices.DeleteFunc(s.Landmarks, func(m ode.Mark) bool { return !exact && moves(m) }))
	epsilon, limit := g.Input(graph.Uniform), g.Input(graph.Uniform)
	next, curved := s.Next(marks, s.now.Add(epsilon), limit)
	modes := s.ModesAt(s.now.Add(epsilon))
	s.look = program.NewFormula(program.Spec{
		Columns: slices.Concat(s.Theta, s.known, nodes{s.now}), Scalars: nodes{epsilon, limit},
		Outputs: append(modes, g.Substitute(nodes{next}, s.Modes, modes)...),
	})
	span := g.Inputs(graph.Varying, 2)
	if curved != nil {
		s.clear = program.NewFormula(program.Spec{Columns: slices.Concat(given, span), Outputs: nodes{s.Clear(curved, span[0], span[1])}})
	}
	s.compileJumps(given)
	guarded := slices.Clone(s.Smooth[len(s.X):])
	if exact {
		guarded = append(guarded, s.gates()...)
	}
	if !ode.IsStochastic(s.system.Integrator) {
		s.compileGuards(given, guarded)
	}
	return s.pieces
}

func (s *sketch) compileJumps(given nodes) {
	g := s.Graph
	mask, memory, amount := g.Input(graph.Varying), g.Input(graph.Varying), g.Input(graph.Uniform)
	s.Nodes[symbol.DoseAmount] = amount
	where := func(mask node, a *event.Action) nodes {
		after := s.atNow(a.After(s.Scope)...)
		for j, x := range s.X {
			after[j] = mask.Choose(after[j], x)
		}
		return after
	}
	for _, a := range s.system.Events.Actions {
		s.jumps = append(s.jumps, program.NewFormula(program.Spec{Columns: slices.Concat(s.X, given, nodes{mask}), Scalars: nodes{amount}, Updates: where(mask, a)}))
	}
	for k, a := range s.triggers {
		holds := s.atNow(s.Smooth[len(s.X)+k])[0].Choose(g.Const(wasTrue), g.Const(wasFalse))
		fires := mask.Mul(holds.Equals(g.Const(wasTrue))).Mul(memory.Equals(g.Const(wasFalse)))
		s.firers = append(s.firers, program.NewFormula(program.Spec{
			Columns: slices.Concat(s.X, nodes{memory}, given, nodes{mask}),
			Updates: append(where(fires, a), mask.Choose(holds, memory)), Outputs: nodes{fires},
		}))
	}
}

// gates are the model's comparisons that share a state with another. Error control sees one such
// switch, but not two that open and shut within a step.
func (s *sketch) gates() (gates nodes) {
	if s.system.Integrator.Describe().Tolerance == 0 || ode.IsOpaque(s.system.table.Dynamics) {
		return nil
	}
	comparisons := slices.DeleteFunc(graph.Sorted(s.Smooth[:len(s.X)], nil), func(n node) bool { return !n.IsComparison() })
	for _, x := range s.X {
		reads := graph.Reads(x)
		if own := slices.DeleteFunc(slices.Clone(comparisons), func(n node) bool { return !reads(n) }); len(own) > 1 {
			gates = append(gates, own...)
		}
	}
	return gates
}

func (s *sketch) compileGuards(given, conditions nodes) {
	var outputs nodes
	readsState := graph.Reads(s.X...)
	for _, n := range graph.Sorted(conditions, nil) {
		if !n.IsComparison() || !readsState(n) {
			continue
		}
		gap := nodes{n.Args[0].Sub(n.Args[1])}
		slope, _ := graph.Derivatives(gap, s.t)
		for j, x := range s.X {
			partial, _ := graph.Derivatives(gap, x)
			slope[0] = slope[0].Add(partial[0].Mul(s.Smooth[j]))
		}
		outputs = append(outputs, n, gap[0], slope[0])
	}
	if outputs != nil {
		s.guards = program.NewFormula(program.Spec{Columns: slices.Concat(s.X, given), Outputs: s.atNow(outputs...)})
	}
}
