package integrators

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/smc"
)

const (
	defaultMaxJumps = 100_000
	// jumpLanes is large, so that many vectors stay full until the last particles finish.
	jumpLanes = 1024
)

func init() {
	smc.Integrators.Register("gillespie", "random: the exact jump process of reactions on whole numbers", Gillespie)
}

// Gillespie returns the direct method (Gillespie 1977), which is exact. A reaction cannot fire
// without what it uses up. Rates may switch in time, but not change smoothly.
func Gillespie() smc.Integrator { return &gillespie{MaxSteps: defaultMaxJumps} }

type gillespie struct {
	onlyRandom
	MaxSteps int `json:"max_steps" help:"most reactions that may fire in one particle in one interval"`
}

func (*gillespie) Describe() smc.Method { return smc.Method{Name: "gillespie", Counts: true} }

func (m *gillespie) Validate() error { return validateMaxSteps(m.MaxSteps) }

func (m *gillespie) Simulator(model smc.RandomModel) (smc.Simulator, error) {
	if err := cmp.Or(m.Validate(), checkCounts("gillespie", model)); err != nil {
		return nil, err
	}
	noise, d := model.Chance(), model.Describe()
	if smooth := slices.Concat(noise.Flowing, noise.Diffusing); len(smooth) > 0 {
		return nil, smc.Mistakef([]string{"integrator"}, "under gillespie only reactions change the states, and %s has an equation or diffusion; write it as a reaction, or use euler-multinomial", d.States[smooth[0]])
	}
	if noise.Timed {
		return nil, smc.Mistakef([]string{"integrator"}, "gillespie is exact only for rates that are constant between switches, and one here changes smoothly with t or a linear input; use euler-multinomial, or an input with interpolate: constant")
	}
	code := ode.Shared(model, purpose{name: "gillespie"}, func() *program.Program { return compileJump(model) })
	return &gillespieSimulator{
		most: m.MaxSteps, machine: code.NewMachine(), countChecker: newCountChecker(model), states: len(d.States),
		packed: smc.NewBlock(len(d.States)+1+len(d.Parameters), jumpLanes), spare: smc.NewBlock(3, jumpLanes),
	}, nil
}

// compileJump updates x and each particle's time, from those, θ and two uniforms. It gives 1 where
// a reaction has fired before the end.
func compileJump(model smc.Model) *program.Program {
	tr, noise := trace(model), ode.NoiseOf(model)
	now, uniforms, start, end := tr.Input(graph.Varying), tr.Inputs(graph.Varying, 2), tr.Input(graph.Uniform), tr.Input(graph.Uniform)
	sums := vector{tr.Const(0)}
	for i, rate := range ode.IntensitiesOf(model)(start, tr.x, tr.theta) {
		rate = possibleRate(rate)
		for j, change := range noise.Reactions[i].Changes {
			if change < 0 {
				rate = tr.x[j].Below(-change).Choose(tr.Const(0), rate)
			}
		}
		sums = append(sums, sums[i].Add(rate))
	}
	total := sums[len(sums)-1]
	// Abs keeps a total of −0 from sending the time back.
	when := now.Sub(uniforms[0].Log().Div(total.Abs())).Poisoned(total)
	fires := when.Less(end)
	pick, next := fires.Choose(uniforms[1].Mul(total), tr.Const(math.Inf(1))), slices.Clone(tr.x)
	for i, r := range noise.Reactions {
		chosen := pick.Less(sums[i+1]).Sub(pick.Less(sums[i]))
		for j, change := range r.Changes {
			next[j] = next[j].Add(chosen.Times(change))
		}
	}
	next[0] = next[0].Poisoned(total)
	return program.Compile(program.Spec{
		Columns: slices.Concat(tr.x, vector{now}, tr.theta, uniforms), Scalars: vector{start, end},
		Updates: append(next, fires.Choose(when, end)), Outputs: vector{fires},
	})
}

// A gillespieSimulator fires reactions in a vector of particles, and lets those go that have reached the end.
type gillespieSimulator struct {
	most, states int
	machine      *program.Machine
	countChecker *countChecker
	// packed has the running particles' states, times and θ, and owners their places among all.
	packed, spare smc.Block
	owners, kept  []int32
}

// jump fires at most one reaction in each packed particle, and returns how many did fire.
func (s *gillespieSimulator) jump(ctx context.Context, from, to float64, rng smc.Rand) (int, error) {
	n := len(s.owners)
	rng.Uniforms(s.spare[0][:n])
	rng.Uniforms(s.spare[1][:n])
	err := s.machine.Bind(s.packed, s.spare).Set(from, to).RunCalls(ctx, n)
	return int(vec.Sum(s.spare[2][:n])), err
}

// load packs the particles from lo on, as many as there is room for.
func (s *gillespieSimulator) load(x, theta smc.Block, lo int, from float64) {
	s.owners = s.owners[:0]
	for i := lo; i < min(lo+jumpLanes, x.Len()); i++ {
		s.owners = append(s.owners, int32(i))
	}
	for j, column := range x {
		copy(s.packed[j], column[lo:])
	}
	for j, column := range theta {
		copy(s.packed[s.states+1+j], column[lo:])
	}
	vec.Fill(s.packed[s.states], from)
}

// release writes the particles' states back, and keeps those that have just fired.
func (s *gillespieSimulator) release(x smc.Block) {
	s.kept = s.kept[:0]
	for j, column := range x {
		for lane, i := range s.owners {
			column[i] = s.packed[j][lane]
		}
	}
	for lane, i := range s.owners {
		if s.spare[2][lane] != 0 {
			s.owners[len(s.kept)], s.kept = i, append(s.kept, int32(lane))
		}
	}
	s.owners = s.owners[:len(s.kept)]
	vec.GatherColumns(s.packed, s.packed, s.kept)
}

func (s *gillespieSimulator) Advance(ctx context.Context, from, to float64, x, theta smc.Block, rng smc.Rand) (capped int, err error) {
	err = s.countChecker.check(x)
	for lo := 0; lo < x.Len() && err == nil; lo += jumpLanes {
		s.load(x, theta, lo, from)
		for count, fired := 0, 0; len(s.owners) > 0 && count <= s.most && err == nil; count++ {
			if fired, err = s.jump(ctx, from, to, rng); 2*fired <= len(s.owners) || count == s.most {
				s.release(x)
			}
			if count%256 == 0 {
				err = cmp.Or(err, ctx.Err())
			}
		}
		for _, i := range s.owners {
			x[0][i], capped = math.NaN(), capped+1
		}
	}
	return capped, err
}

// Steps implements [smc.StepwiseSimulator].
func (*gillespieSimulator) Steps() int { return 0 }

// Once implements [smc.StepwiseSimulator].
func (s *gillespieSimulator) Once(ctx context.Context, x, theta smc.Block, reached []float64, rng smc.Rand) error {
	err := s.countChecker.check(x)
	for lo := 0; lo < x.Len() && err == nil; lo += jumpLanes {
		s.load(x, theta, lo, 0)
		_, err = s.jump(ctx, 0, 1, rng)
		copy(reached[lo:], s.packed[s.states][:len(s.owners)])
		s.release(x)
	}
	return err
}
