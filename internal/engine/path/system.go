package path

import (
	"slices"

	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

type (
	node  = *graph.Node
	nodes = []*graph.Node
)

// A System is all that moves a model's states, compiled. Goroutines may share it.
type System struct {
	Integrator smc.Integrator
	Events     *event.Set
	Relaxation Relaxation
	// Random says that there is process noise.
	Random bool

	table  *symbol.Table
	pieces *pieces
	// held is the dynamics on their way to the steady state before t0, or nil.
	held *binding
	// trails has, for each group, the one path of a model in which nothing is unknown.
	trails []trail
}

// DefaultIntegrator is that of a model which names none.
func DefaultIntegrator() smc.ControlledIntegrator {
	return integrators.Auto(1e-6, 0).(smc.ControlledIntegrator)
}

// Compile checks and compiles the dynamics with the events. After a mistake, the system cannot be run.
func Compile(m *model.Model, t *symbol.Table, events *event.Set, r *model.Report) *System {
	s := &System{Integrator: m.Integrator, Events: events, table: t, trails: make([]trail, len(m.Groups))}
	plain := bindDynamics(t)
	if t.StepsItself() && len(plain.ramps) > 0 && !t.Dynamics.Describe().Slopes {
		r.Check(model.Path{"inputs", t.Dynamics.Describe().Parameters[plain.ramps[0]]}, ode.ErrNoSlopes)
	}
	s.Relaxation = s.compileRelaxation(m.Relaxation, r)
	s.Random = s.HasRandomSteps() || len(s.Relaxation.States) > 0
	if m.Equilibrate != nil {
		s.held = bindHeld(t, m.Equilibrate.Held, r)
	}
	if !r.Failed() {
		s.pieces = s.compilePieces(plain, r)
	}
	return s
}

// BatchSize is how many particles the dynamics would like in one call, or zero.
func (s *System) BatchSize() int { return s.table.Dynamics.Describe().BatchSize }

// HasRandomSteps reports process noise from the integrator, or from a model that steps itself.
func (s *System) HasRandomSteps() bool {
	if s.table.StepsItself() {
		return s.table.Dynamics.Describe().Stochastic
	}
	return ode.IsStochastic(s.Integrator)
}

// Counted lists the states that the integrator keeps whole numbers.
func (s *System) Counted() []int {
	if !s.Integrator.Describe().Counts || s.table.StepsItself() {
		return nil
	}
	return ode.Counted(ode.NoiseOf(s.table.Dynamics))
}

// IsInfused reports a state to which some action adds over a length of time.
func (s *System) IsInfused(state int) bool { return slices.Contains(s.pieces.infused, state) }

// HasTriggers reports events with a condition.
func (s *System) HasTriggers() bool { return len(s.pieces.triggers) > 0 }

// Loosened returns the integrator with its tolerance raised to the given one. It returns nil, which
// stands for the system's own, if that would change nothing.
func (s *System) Loosened(tolerance float64) smc.Integrator {
	if controlled, ok := s.Integrator.(smc.ControlledIntegrator); ok && controlled.Describe().Tolerance < tolerance {
		return controlled.Tightened(controlled.Describe().Tolerance / tolerance)
	}
	return nil
}

// HasAdjoint reports whether derivatives can be carried back along a group's paths. They cannot
// through dynamics that are not equations, or where a parameter moves a jump.
func (s *System) HasAdjoint(g *group.Group) bool {
	movesWithTheta := func(f group.Firing) bool {
		return f.Action != nil && (f.Floats || slices.ContainsFunc(f.Timing.Outputs[:2], graph.Reads(f.Timing.Columns...)))
	}
	return !ode.IsOpaque(s.table.Dynamics) && !s.pieces.movingCorners && !s.HasTriggers() &&
		!slices.ContainsFunc(g.Largest, movesWithTheta) && !slices.ContainsFunc(g.Firings, func(f group.Firing) bool { return f.Cycle != nil })
}
