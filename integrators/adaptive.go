package integrators

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

const (
	defaultTolerance = 1e-6
	defaultMaxSteps  = 10_000
	finestTolerance  = 1e-13
)

func init() {
	register := func(summary string, create func(rtol, atol float64) smc.Integrator) {
		smc.Integrators.Register(create(0, 0).Describe().Name, summary, func() smc.Integrator { return create(defaultTolerance, 0) })
	}
	register("error-controlled; moves a particle from dopri5 to rosenbrock when it turns stiff", Auto)
	register("Dormand-Prince 5(4): error-controlled, for problems that are not stiff", Dopri5)
	register("Rodas 4(3): error-controlled, for stiff problems", Rosenbrock)
}

// Dopri5 returns Dormand and Prince's explicit method with error control. Each
// step's error in a state x is held below atol + rtol·|x|. An atol of zero suits
// any units: |x| then counts as at least 1e-9 of its largest value so far.
func Dopri5(rtol, atol float64) smc.Integrator {
	return &adaptive{Rtol: rtol, Atol: atol, MaxSteps: defaultMaxSteps, name: "dopri5", explicit: true}
}

// Rosenbrock returns a method for stiff problems, with the tolerances of [Dopri5].
func Rosenbrock(rtol, atol float64) smc.Integrator {
	return &adaptive{Rtol: rtol, Atol: atol, MaxSteps: defaultMaxSteps, name: "rosenbrock", implicit: true}
}

// Auto returns a method that uses [Dopri5], and [Rosenbrock] for each particle
// while it is stiff. A small linear system with constant coefficients it solves exactly.
func Auto(rtol, atol float64) smc.Integrator {
	return &adaptive{Rtol: rtol, Atol: atol, MaxSteps: defaultMaxSteps, name: "auto", explicit: true, implicit: true}
}

type adaptive struct {
	Rtol     float64 `json:"rtol" help:"relative error allowed in each step"`
	Atol     float64 `json:"atol" help:"absolute error allowed in each step; 0 scales it to each state's largest value"`
	MaxSteps int     `json:"max_steps" help:"most steps that one particle may take in one interval"`

	name               string
	explicit, implicit bool
	// pair, if set, is the explicit method in place of Dormand and Prince's.
	pair *tableau
}

func (m *adaptive) Describe() smc.Method {
	method := smc.Method{Name: m.name, Order: 5, Tolerance: m.Rtol}
	if !m.explicit {
		method.Order = 4
	} else if m.pair != nil {
		method.Order = m.pair.order
	}
	return method
}

func (m *adaptive) Validate() error {
	var mistakes []error
	if m.pair != nil {
		mistakes = append(mistakes, m.pair.fault)
	}
	if !(m.Rtol >= finestTolerance && m.Rtol <= 0.1) {
		mistakes = append(mistakes, smc.Mistakef([]string{"rtol"}, "rtol must be between %g and 0.1, not %g", finestTolerance, m.Rtol))
	}
	if !(m.Atol >= 0 && m.Atol <= math.MaxFloat64) {
		mistakes = append(mistakes, smc.Mistakef([]string{"atol"}, "atol must be zero or more, not %g", m.Atol))
	}
	return errors.Join(append(mistakes, validateMaxSteps(m.MaxSteps))...)
}

func validateMaxSteps(n int) error {
	if n < 1 {
		return smc.Mistakef([]string{"max_steps"}, "max_steps must be at least 1, not %d", n)
	}
	return nil
}

// Tightened implements [smc.ControlledIntegrator], and makes room for the further steps.
func (m *adaptive) Tightened(factor float64) smc.Integrator {
	tight := *m
	tight.Rtol, tight.Atol = max(m.Rtol/factor, finestTolerance), m.Atol/factor
	if factor < 1 {
		return &tight
	}
	tight.MaxSteps = int(min(float64(m.MaxSteps)*max(10, math.Sqrt(factor)), 1e9))
	return &tight
}

// Implicit implements [smc.SwitchingIntegrator]. A method with no implicit steps stays as it is.
func (m *adaptive) Implicit() smc.Integrator {
	stiff := *m
	stiff.explicit = !m.implicit
	return &stiff
}

func (m *adaptive) Solver(model smc.Model) (smc.Solver, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	s := &adaptiveSolver{method: *m, model: model, states: len(model.Describe().States), lanes: ode.Lanes(model)}
	most := maxStiffStates
	if ode.IsOpaque(model) {
		most = maxOpaqueStates
	}
	if s.states > most {
		if !m.explicit {
			return nil, smc.Mistakef([]string{"integrator"}, "rosenbrock takes at most %d states, and the model has %d; use dopri5", most, s.states)
		}
		s.method.implicit = false
	}
	s.elapsed = make([]float64, s.lanes)
	if m.explicit && m.implicit {
		s.linear = newLinear(model, s.lanes)
	}
	return s, nil
}

// A particle's memory is its next step size, negative while it is stiff, and
// then each state's peak.
type adaptiveSolver struct {
	method        adaptive
	model         smc.Model
	states, lanes int
	linear        *linear
	// Each of these is compiled when a particle first needs it.
	prober             *prober
	explicit, implicit *pack
	crossing
	survey *program.Machine
	flags  smc.Block
	// everyone counts from zero, and stands in for smooth where that would list them all.
	smooth, stiff, everyone []int32
}

func (s *adaptiveSolver) Memory() int { return 1 + s.states }

// StepSizes implements [smc.AdaptiveSolver].
func (s *adaptiveSolver) StepSizes(memory smc.Block) []float64 { return memory[0] }

// Negligible returns ten times the error that a state which has decayed away is allowed.
func (s *adaptiveSolver) Negligible(memory smc.Block, state, particle int) float64 {
	return 10 * (s.method.Atol + s.method.Rtol*decayedFloor*math.Abs(memory[1+state][particle]))
}

func (s *adaptiveSolver) Advance(ctx context.Context, from, to float64, x, theta, memory smc.Block) (capped int, err error) {
	s.from, s.length, s.capped = from, to-from, 0
	if s.tape != nil {
		s.tape.calls = append(s.tape.calls, len(s.tape.steps))
	}
	for lo := 0; lo < x.Len() && to > from && err == nil; lo += s.lanes {
		hi := min(lo+s.lanes, x.Len())
		s.x, s.theta, s.memory = x.Window(s.x, lo, hi), theta.Window(s.theta, lo, hi), memory.Window(s.memory, lo, hi)
		s.first = lo
		err = s.cross(ctx)
	}
	return s.capped, err
}

func (s *adaptiveSolver) cross(ctx context.Context) error {
	vec.Fill(s.elapsed[:s.x.Len()], 0)
	if s.linear != nil && s.linear.cross(&s.crossing) {
		return nil
	}
	if s.linear == nil && s.method.explicit && s.isOrdinary() {
		s.stiff = s.stiff[:0]
		return s.step(ctx, s.everyone[:s.x.Len()])
	}
	if err := s.sort(ctx); err != nil {
		return err
	}
	return s.step(ctx, s.smooth)
}

// isOrdinary reports that every particle is alive, is not stiff, and has a size for each state.
func (s *adaptiveSolver) isOrdinary() bool {
	if s.survey == nil {
		s.survey, s.flags = ode.Shared(s.model, purpose{name: "survey"}, func() *program.Program {
			g := new(graph.Graph)
			x, memory := g.Inputs(graph.Varying, s.states), g.Inputs(graph.Varying, s.Memory())
			odd := memory[0].Below(0).Poisoned(x[0], memory[0])
			for j, peak := range memory[1:] {
				odd = odd.Add(peak.Abs().Add(x[j].Abs()).Equals(g.Const(0)))
			}
			return program.Compile(program.Spec{Columns: slices.Concat(x, memory), Outputs: vector{odd}})
		}).NewMachine(), smc.NewBlock(1, s.lanes)
		for i := range s.lanes {
			s.everyone = append(s.everyone, int32(i))
		}
	}
	s.survey.Bind(s.x, s.memory, s.flags).Run(s.x.Len())
	return vec.Sum(s.flags[0][:s.x.Len()]) == 0
}

// sort lists the particles that take each kind of step.
func (s *adaptiveSolver) sort(ctx context.Context) error {
	if s.hasUnknownPeak() {
		if s.prober == nil {
			s.prober = newProber(s.model, s.lanes)
		}
		if err := s.prober.estimate(ctx, &s.crossing); err != nil {
			return err
		}
	}
	s.smooth, s.stiff = s.smooth[:0], s.stiff[:0]
	h := s.memory[0]
	for i, x := range s.x[0] {
		switch {
		case x != x, s.linear != nil && s.linear.crossed[0][i] > 0:
		case h[i] >= 0 && s.method.explicit:
			s.smooth = append(s.smooth, int32(i))
		default:
			s.stiff = append(s.stiff, int32(i))
		}
	}
	return nil
}

func (s *adaptiveSolver) step(ctx context.Context, smooth []int32) (err error) {
	if len(smooth) > 0 {
		if s.explicit == nil {
			if s.explicit, err = compilePack(ctx, &s.method, s.model, s.lanes, false); err != nil {
				return err
			}
		}
		if err := s.explicit.run(ctx, &s.crossing, smooth, &s.stiff); err != nil {
			return err
		}
	}
	if len(s.stiff) > 0 && s.implicit == nil {
		if s.implicit, err = compilePack(ctx, &s.method, s.model, stiffLanes(s.model, s.lanes), true); err != nil {
			return err
		}
	}
	for rest := s.stiff; len(rest) > 0; {
		n := min(len(rest), s.implicit.lanes)
		if err := s.implicit.run(ctx, &s.crossing, rest[:n], nil); err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}
