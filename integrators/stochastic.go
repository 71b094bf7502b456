package integrators

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/variates"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

const defaultRandomSubsteps = 8

func init() {
	smc.Integrators.Register("euler-maruyama", "random: Euler's steps of an Itô equation", func() smc.Integrator { return EulerMaruyama(defaultRandomSubsteps) })
	smc.Integrators.Register("euler-multinomial", "random: reactions on whole numbers, in binomial and Poisson steps", func() smc.Integrator { return EulerMultinomial(defaultRandomSubsteps) })
}

// EulerMaruyama returns the method for a model with diffusion, with that many steps in each
// interval. Reactions are rate equations under it.
func EulerMaruyama(substeps int) smc.Integrator { return &randomStep{Substeps: substeps} }

// EulerMultinomial returns the method for reactions on whole numbers (Bretó and others 2009). In a
// step h, those that use up one X take Binomial(X, 1 − exp(−h·Σ rate/X)) of it, split in proportion,
// and those that use up nothing are Poisson. Other states take the steps of [EulerMaruyama].
func EulerMultinomial(substeps int) smc.Integrator {
	return &randomStep{Substeps: substeps, counts: true}
}

// onlyRandom is the part of [smc.Integrator] that a stochastic one has no use for.
type onlyRandom struct{}

func (onlyRandom) Solver(smc.Model) (smc.Solver, error) {
	return nil, smc.Mistakef([]string{"integrator"}, "the paths of this integrator are random, so it has only a Simulator")
}

type randomStep struct {
	onlyRandom
	Substeps int `json:"substeps" help:"steps in each interval between data times"`
	counts   bool
}

func (m *randomStep) Describe() smc.Method {
	if m.counts {
		return smc.Method{Name: "euler-multinomial", Order: 1, Counts: true}
	}
	return smc.Method{Name: "euler-maruyama", Order: 1}
}

func (m *randomStep) Validate() error { return validateSubsteps(m.Substeps) }

func (m *randomStep) Simulator(model smc.RandomModel) (smc.Simulator, error) {
	name, noise := m.Describe().Name, ode.NoiseOf(model)
	err := m.Validate()
	switch {
	case err != nil:
	case m.counts:
		err = cmp.Or(checkCounts(name, model), checkOneSource(model))
	case len(noise.Diffusing) == 0:
		err = smc.Mistakef([]string{"integrator"}, "%s needs model.diffusion; for random reactions use euler-multinomial or gillespie", name)
	}
	if err != nil {
		return nil, err
	}
	code := ode.Shared(model, purpose{name: name}, func() *eulerCode { return compileEuler(model, m.counts) })
	s := &eulerSimulator{
		eulerCode: code, substeps: m.Substeps, prologue: code.prologue.NewMachine(), before: code.before.NewMachine(), after: code.after.NewMachine(),
		deferring: code.deferring.NewMachine(),
		hoisted:   smc.NewBlock(code.terms, variates.Lanes), firings: smc.NewBlock(len(code.draws), variates.Lanes), normals: smc.NewBlock(len(noise.Diffusing), variates.Lanes),
	}
	if m.counts {
		s.countChecker, s.counter, s.left = newCountChecker(model), variates.New(), make([]float64, variates.Lanes)
	}
	return s, nil
}

// sourceOf returns the first state that a reaction uses up, or −1.
func sourceOf(r smc.Reaction) int {
	return slices.IndexFunc(r.Changes, func(change float64) bool { return change < 0 })
}

func checkOneSource(model smc.Model) error {
	for _, r := range ode.NoiseOf(model).Reactions {
		if j := sourceOf(r); j >= 0 && (r.Changes[j] != -1 || sourceOf(smc.Reaction{Changes: r.Changes[j+1:]}) >= 0) {
			return smc.Mistakef([]string{"model", "reactions", r.Name}, "under euler-multinomial a reaction can use up only one of one state, and this takes more; use gillespie")
		}
	}
	return nil
}

// eulerCode is the programs of one step: before gives each draw its argument, and after applies them.
// deferring is after with the diffusion left as a variance.
type eulerCode struct {
	prologue, before, after, deferring *program.Program
	terms                              int
	draws                              []draw
}

// A draw is one count of a step. With no source it is Poisson. Otherwise it is binomial: of the
// state, or if it splits, of what the source's earlier reactions have left of the draw before.
type draw struct {
	source int
	splits bool
}

func compileEuler(model smc.Model, counts bool) *eulerCode {
	tr, noise, code := trace(model), ode.NoiseOf(model), new(eulerCode)
	t, h := tr.Input(graph.Uniform), tr.Input(graph.Uniform)
	drift, intensities, normals := tr.f(t, tr.x), ode.IntensitiesOf(model)(t, tr.x, tr.theta), tr.Inputs(graph.Varying, len(noise.Diffusing))
	next, rates := slices.Clone(tr.x), intensities[len(normals):]
	for j := range next {
		if !counts || slices.Contains(noise.Flowing, j) {
			next[j] = next[j].Add(drift[j].Mul(h))
		}
	}
	var arguments, drawn vector
	add := func(d draw, argument *graph.Node) *graph.Node {
		code.draws, arguments, drawn = append(code.draws, d), append(arguments, argument), append(drawn, tr.Input(graph.Varying))
		return drawn[len(drawn)-1]
	}
	for source := -1; counts && source < len(next); source++ {
		var members []int
		// later[i] sums the rates from member i on.
		later := vector{tr.Const(0)}
		for i, r := range slices.Backward(noise.Reactions) {
			if sourceOf(r) == source {
				members, later = slices.Insert(members, 0, i), slices.Insert(later, 0, later[0].Add(possibleRate(rates[i])))
			}
		}
		var rest *graph.Node
		for k, i := range members {
			if k == 0 && source >= 0 {
				rest = add(draw{source: source}, tr.x[source].Choose(later[0].Mul(h).Div(tr.x[source]), tr.Const(0)))
			}
			fired := rest
			if source < 0 {
				fired = add(draw{source: source}, rates[i].Mul(h))
			} else if k < len(members)-1 {
				fired = add(draw{source, true}, rates[i].Above(0).Choose(later[k].Div(later[k+1]).Log(), tr.Const(0)))
				rest = rest.Sub(fired)
			}
			for j, change := range noise.Reactions[i].Changes {
				next[j] = next[j].Add(fired.Times(change))
			}
		}
	}
	centre, variances := slices.Clone(next), tr.Inputs(graph.Varying, len(normals))
	for k, j := range noise.Diffusing {
		next[j], centre = next[j].Add(intensities[k].Mul(h.Sqrt()).Mul(normals[k])), append(centre, variances[k].Add(intensities[k].Square().Mul(h)))
	}
	terms, prologue := tr.hoist(slices.Concat(arguments, next), tr.theta)
	given := slices.Concat(tr.x, tr.theta, terms)
	code.prologue, code.terms = prologue, len(terms)
	code.before = program.Compile(program.Spec{Columns: given, Scalars: vector{t, h}, Outputs: arguments})
	code.after = program.Compile(program.Spec{Columns: slices.Concat(given, drawn, normals), Scalars: vector{t, h}, Updates: next})
	code.deferring = program.Compile(program.Spec{Columns: slices.Concat(tr.x, variances, tr.theta, terms, drawn), Scalars: vector{t, h}, Updates: centre})
	return code
}

// possibleRate is NaN for a negative one, which ends the path.
func possibleRate(rate *graph.Node) *graph.Node {
	return rate.Below(0).Choose(rate.Graph().Const(math.NaN()), rate)
}

// An eulerSimulator takes Euler-Maruyama or Euler-multinomial steps.
type eulerSimulator struct {
	*eulerCode
	substeps                           int
	prologue, before, after, deferring *program.Machine
	// deferred is set for one Advance, and own is its part for the particles in hand.
	deferred, own                       smc.Block
	hoisted, firings, normals, x, theta smc.Block
	countChecker                        *countChecker
	counter                             *variates.Counter
	left                                []float64
}

func (s *eulerSimulator) Advance(ctx context.Context, from, to float64, x, theta smc.Block, rng smc.Rand) (int, error) {
	defer s.Defer(nil)
	return 0, s.simulate(ctx, from, (to-from)/float64(s.substeps), s.substeps, x, theta, rng)
}

// Defer implements [smc.DeferringSimulator].
func (s *eulerSimulator) Defer(variances smc.Block) { s.deferred = variances }

// Steps implements [smc.StepwiseSimulator].
func (s *eulerSimulator) Steps() int { return s.substeps }

// Once implements [smc.StepwiseSimulator].
func (s *eulerSimulator) Once(ctx context.Context, x, theta smc.Block, reached []float64, rng smc.Rand) error {
	vec.Fill(reached, 1)
	return s.simulate(ctx, 0, 1, 1, x, theta, rng)
}

func (s *eulerSimulator) simulate(ctx context.Context, from, h float64, steps int, x, theta smc.Block, rng smc.Rand) (err error) {
	for lo := 0; lo < x.Len() && err == nil; lo += variates.Lanes {
		n := min(variates.Lanes, x.Len()-lo)
		s.x, s.theta = x.Window(s.x, lo, lo+n), theta.Window(s.theta, lo, lo+n)
		if s.countChecker != nil {
			err = s.countChecker.check(s.x)
		}
		s.own = s.deferred.Window(s.own, lo, lo+n)
		s.prologue.Bind(s.theta, s.hoisted).Run(n)
		s.before.Bind(s.x, s.theta, s.hoisted, s.firings)
		s.after.Bind(s.x, s.theta, s.hoisted, s.firings, s.normals)
		for k := 0; k < steps && err == nil; k++ {
			err = cmp.Or(s.step(ctx, from+float64(k)*h, h, k == steps-1, rng), ctx.Err())
		}
	}
	return err
}

func (s *eulerSimulator) step(ctx context.Context, t, h float64, isLast bool, rng smc.Rand) error {
	n := s.x.Len()
	if len(s.draws) > 0 {
		if err := s.before.Set(t, h).RunCalls(ctx, n); err != nil {
			return err
		}
	}
	for k, d := range s.draws {
		switch fired := s.firings[k][:n]; {
		case d.source < 0:
			s.counter.Poissons(fired, fired, rng)
		case d.splits:
			s.counter.Binomials(fired, s.left, fired, rng)
			vec.Sub.Apply(s.left[:n], s.left, fired, nil)
		default:
			s.counter.Binomials(fired, s.x[d.source], fired, rng)
			copy(s.left, fired)
		}
	}
	if isLast && len(s.own) > 0 {
		return s.deferring.Bind(s.x, s.own, s.theta, s.hoisted, s.firings).Set(t, h).RunCalls(ctx, n)
	}
	for _, column := range s.normals {
		rng.Normals(column[:n])
	}
	return s.after.Set(t, h).RunCalls(ctx, n)
}
