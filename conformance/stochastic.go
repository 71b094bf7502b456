package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

const (
	// Each check simulates randomPaths across a unit of time, in randomIntervals. A method of order one
	// with one step in each may then be off by stepSlack.
	randomPaths, randomIntervals, stepSlack = 20_000, 50, 0.025
)

// A process is a model with one parameter, 1, and a known law after a unit of time.
type process struct {
	name   string
	start  []float64
	chance smc.Chance
	// drift and intensities take the states.
	drift, intensities func(x []float64) []float64
	check              func(x smc.Block, slack float64) error
}

var processes = []*process{
	{
		name: "diffusion", start: []float64{2, 1}, chance: smc.Chance{Diffusing: []int{0, 1}, Flowing: []int{0}},
		// An Ornstein-Uhlenbeck process, and a geometric Brownian motion whose mean tells Itô's sense from Stratonovich's.
		drift:       func(x []float64) []float64 { return []float64{-x[0], 0} },
		intensities: func(x []float64) []float64 { return []float64{0.7, 0.5 * x[1]} },
		check: func(x smc.Block, slack float64) error {
			return errors.Join(checkMoments("an Ornstein-Uhlenbeck process", x[0], 2/math.E, 0.49*(1-math.Exp(-2))/2, slack),
				checkMoments("a geometric Brownian motion", x[1], 1, math.Expm1(0.25), slack), checkApart("two states with noises of their own", x[0], x[1]))
		},
	},
	{
		name: "reactions", start: []float64{5, 0, 0, 300},
		chance: smc.Chance{Reactions: []smc.Reaction{
			{Name: "a -> b", Changes: []float64{-1, 1, 0, 0}}, {Name: "a ->", Changes: []float64{-1, 0, 0, 0}},
			{Name: "-> c", Changes: []float64{0, 0, 1, 0}}, {Name: "d ->", Changes: []float64{0, 0, 0, -1}},
		}},
		drift:       func(x []float64) []float64 { return []float64{-1.5 * x[0], x[0], 2, -x[3]} },
		intensities: func(x []float64) []float64 { return []float64{x[0], 0.5 * x[0], 2, x[3]} },
		check: func(x smc.Block, slack float64) error {
			return errors.Join(checkLaw("the survivors of two competing reactions", x[0], distuv.Binomial{N: 5, P: math.Exp(-1.5)}.Prob, slack),
				checkLaw("the product of one of them", x[1], distuv.Binomial{N: 5, P: -math.Expm1(-1.5) / 1.5}.Prob, slack),
				checkLaw("the arrivals at a constant rate", x[2], distuv.Poisson{Lambda: 2}.Prob, slack),
				checkMoments("the survivors among 300", x[3], 300/math.E, 300/math.E*(1-1/math.E), slack))
		},
	},
}

func (p *process) Describe() smc.Description {
	return smc.Description{States: []string{"a", "b", "c", "d"}[:len(p.start)], Parameters: []string{"one"}}
}

func (p *process) Chance() smc.Chance { return p.chance }

func (p *process) Derivative(_ context.Context, dst smc.Block, _ []float64, x, theta smc.Block) error {
	return eachParticle(dst, x, theta[0], p.drift)
}

func (p *process) Intensities(_ context.Context, dst smc.Block, _ []float64, x, theta smc.Block) error {
	return eachParticle(dst, x, theta[0], p.intensities)
}

func eachParticle(dst, x smc.Block, factors []float64, f func(x []float64) []float64) error {
	state := make([]float64, len(x))
	for i, factor := range factors {
		for j := range x {
			state[j] = x[j][i]
		}
		for j, value := range f(state) {
			dst[j][i] = factor * value
		}
	}
	return nil
}

// simulate returns n paths, of which the first has a parameter that is NaN if it is to be spoilt.
func (p *process) simulate(ctx context.Context, integrator smc.StochasticIntegrator, n int, seed uint64, spoilt bool) (smc.Block, error) {
	simulator, err := integrator.Simulator(p)
	x, theta, rng := smc.NewBlock(len(p.start), n), smc.NewBlock(1, n), vec.NewStream(seed)
	for j, value := range p.start {
		vec.Fill(x[j], value)
	}
	vec.Fill(theta[0], 1)
	if spoilt {
		theta[0][0] = math.NaN()
	}
	before := theta.Clone()
	for k := 0.0; k < randomIntervals && err == nil; k++ {
		_, err = simulator.Advance(ctx, k/randomIntervals, (k+1)/randomIntervals, x, theta, rng)
	}
	if err == nil && !sameBlocks(theta, before) {
		err = errors.New("the simulator wrote to theta")
	}
	return x, err
}

// stochastic checks an integrator on each process that it takes.
func stochastic(ctx context.Context, integrator smc.StochasticIntegrator) (f Findings) {
	method, taken := integrator.Describe(), []*process(nil)
	if !f.run("description", func() (refusals error) {
		for _, p := range processes {
			if _, err := integrator.Simulator(p); err == nil {
				taken = append(taken, p)
			} else {
				refusals = errors.Join(refusals, err)
			}
		}
		if method.Name == "" || method.Order < 0 {
			return fmt.Errorf("the name is %q, and the order %d", method.Name, method.Order)
		}
		if taken == nil {
			return fmt.Errorf("it takes neither a diffusion nor reactions: %w", refusals)
		}
		return nil
	}) {
		return f
	}
	for _, p := range taken {
		// To a method without counts, reactions are a drift.
		if p.chance.Reactions != nil && !method.Counts {
			continue
		}
		f.run(p.name, func() error {
			x, err := p.simulate(ctx, integrator, randomPaths, 1, false)
			if err != nil {
				return err
			}
			return errors.Join(p.check(x, stepSlack*float64(min(method.Order, 1))), checkApart("neighbouring particles", x[0][1:], x[0][:randomPaths-1]))
		})
	}
	few := func(seed uint64, spoilt bool) (smc.Block, error) {
		return taken[0].simulate(ctx, integrator, probeSize, seed, spoilt)
	}
	f.run("seeds", func() error { return checkSeeds(func(seed uint64) (smc.Block, error) { return few(seed, false) }) })
	f.run("NaN isolation", func() error {
		x, err := few(1, true)
		if err == nil && (finiteParticle(x, 0) || slices.ContainsFunc(indices(1, probeSize), func(i int) bool { return !finiteParticle(x, i) })) {
			err = errors.New("a particle whose parameter is NaN must end so, and no other")
		}
		return err
	})
	return f
}

// checkSeeds asks that paths follow from the seed, and from nothing else.
func checkSeeds(simulate func(seed uint64) (smc.Block, error)) error {
	var ends [3]smc.Block
	for i, seed := range [...]uint64{1, 1, 2} {
		var err error
		if ends[i], err = simulate(seed); err != nil {
			return err
		}
	}
	switch {
	case !sameBlocks(ends[0], ends[1]):
		return errors.New("the same seed gave other paths; take all randomness from the seed or the stream that is handed in")
	case sameBlocks(ends[0], ends[2]):
		return errors.New("another seed gave the same paths; seed the generator anew in each call")
	}
	return nil
}

func checkMoments(what string, x []float64, mean, variance, slack float64) error {
	squares := make([]float64, len(x))
	for i, value := range x {
		squares[i] = (value - mean) * (value - mean)
	}
	for k, values := range [][]float64{x, squares} {
		got, sd := stat.MeanStdDev(values, nil)
		if want := []float64{mean, variance}[k]; !(math.Abs(got-want) <= sigmas*sd/math.Sqrt(float64(len(x)))+slack*want) {
			return fmt.Errorf("%s has the %s %.4g, not %.4g", what, []string{"mean", "variance"}[k], got, want)
		}
	}
	return nil
}

// checkLaw compares the share of each count with its probability.
func checkLaw(what string, x []float64, probability func(count float64) float64, slack float64) error {
	n, shares := float64(len(x)), map[float64]float64{}
	for _, count := range x {
		shares[count] += 1 / n
		if !(count >= 0 && count == math.Trunc(count)) {
			return fmt.Errorf("%s came to %g, which is no count", what, count)
		}
	}
	for count := range 6 {
		got, want := shares[float64(count)], probability(float64(count))
		if !(math.Abs(got-want) <= sigmas*math.Sqrt(want/n)+slack/2) {
			return fmt.Errorf("%s came to %d in a share of %.4f, not %.4f", what, count, got, want)
		}
	}
	return nil
}

func checkApart(what string, a, b []float64) error {
	if r := stat.Correlation(a, b, nil); math.Abs(r) > sigmas/math.Sqrt(float64(len(a))) {
		return fmt.Errorf("%s have a correlation of %.2g; each needs random numbers of its own", what, r)
	}
	return nil
}

// checkRandomStepper takes the place of the checks that compare one particle in different company.
func (p *probe) checkRandomStepper(f *Findings) {
	const span = 10 * probeSpan
	step := func(b batch, seed uint64) (smc.Block, error) {
		return b.x, p.stepper.Step(p.ctx, smc.Interval{From: b.t[0], To: b.t[0] + span, Seed: seed}, b.x, b.theta)
	}
	f.run("seeds", func() error {
		return checkSeeds(func(seed uint64) (smc.Block, error) { return step(p.in.clone(), seed) })
	})
	f.run("independent particles", func() error {
		// Copies of a particle with process noise must not all go one way.
		const copies = 16
		x, err := step(p.in.gather(slices.Repeat(indices(0, probeSize), copies)), 1)
		if err == nil && sameBlocks(x, gather(x, slices.Repeat(indices(0, probeSize), copies))) {
			err = errors.New("copies of a particle all took one path; draw a random number for each")
		}
		return err
	})
	f.run("NaN isolation", func() error {
		b := p.in.clone()
		b.x[0][0] = math.NaN()
		x, err := p.evaluate(b, 0, nil)
		if err != nil {
			return fmt.Errorf("a particle that holds NaN should keep it and not end the run, but: %w", err)
		}
		if !slices.ContainsFunc(indices(1, probeSize), func(i int) bool { return finiteParticle(x, i) }) {
			return errors.New("one particle that held NaN spoilt all the others")
		}
		return nil
	})
}
