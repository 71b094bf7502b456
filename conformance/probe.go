package conformance

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

const (
	// probeSize is odd, and longer than two of the blocks that solvers use.
	probeSize = 261
	// fewestProbes is enough particles for the checks to mean something.
	fewestProbes = 16
	// probeSpan is the interval that a stepper is asked to cross.
	probeSpan = 0.1
)

// A batch is the input of one call. For a stepper, all of t is the same.
type batch struct {
	t        []float64
	x, theta smc.Block
}

func (b batch) gather(particles []int) batch {
	return batch{gather(smc.Block{b.t}, particles)[0], gather(b.x, particles), gather(b.theta, particles)}
}

func (b batch) clone() batch { return b.gather(indices(0, len(b.t))) }

// A probe is a model with particles at which it is finite, and its values there.
type probe struct {
	ctx     context.Context
	model   smc.Model
	stepper smc.Stepper
	smc.Description
	in   batch
	want smc.Block
}

// evaluate returns f at b or, for a stepper, the states after a step. It hands
// the model b's own memory, and an output that is filled with litter.
func (p *probe) evaluate(b batch, litter float64, slopes []float64) (smc.Block, error) {
	out := b.x.Clone()
	err := p.ctx.Err()
	switch {
	case err != nil:
	case p.stepper != nil:
		err = p.stepper.Step(p.ctx, smc.Interval{From: b.t[0], To: b.t[0] + probeSpan, Slopes: slopes, Seed: 1}, out, b.theta)
	default:
		for _, column := range out {
			for i := range column {
				column[i] = litter
			}
		}
		err = p.model.Derivative(p.ctx, out, b.t, b.x, b.theta)
	}
	if err != nil {
		return nil, callError{err}
	}
	return out, nil
}

// repeat evaluates some of the particles again.
func (p *probe) repeat(particles []int, same func(a, b float64) bool) error {
	got, err := p.evaluate(p.in.gather(particles), 0, nil)
	if err != nil {
		return err
	}
	return compare(p.States, got, gather(p.want, particles), same)
}

// findParticles looks for particles at which the model is finite. It starts
// where most models are defined and tame, and widens the search only if need be.
func (p *probe) findParticles(near map[string]float64) error {
	r := newRandom()
	regions := []func() float64{
		func() float64 { return r.between(0.1, 0.9) },
		func() float64 { return r.between(1, 10) },
		func() float64 { return r.between(-1, 1) },
		func() float64 { return math.Pow(10, r.between(-3, 3)) },
		func() float64 { return math.Copysign(math.Pow(10, r.between(-6, 6)), r.between(-1, 3)) },
	}
	if p.Stochastic {
		// Its states may be counts.
		regions = slices.Insert(regions, 0, func() float64 { return math.Floor(r.between(1, 6)) })
	}
	for _, region := range regions {
		candidates := p.draw(r, region, near)
		out, err := p.evaluate(candidates.clone(), 0, nil)
		if err != nil {
			return err
		}
		usable := slices.DeleteFunc(indices(0, probeSize), func(i int) bool { return !finiteParticle(out, i) })
		if len(usable) < fewestProbes {
			continue
		}
		chosen := make([]int, probeSize)
		for k := range chosen {
			chosen[k] = usable[k%len(usable)]
		}
		p.in = candidates.gather(chosen)
		p.want, err = p.evaluate(p.in.clone(), 0, nil)
		return err
	}
	return errors.New("the model gave NaN or infinity nearly everywhere it was tried, so nothing more can be checked; " +
		"if it is defined only in a narrow region, give values to probe near")
}

func (p *probe) draw(r random, region func() float64, near map[string]float64) batch {
	fill := func(names []string) smc.Block {
		b := smc.NewBlock(len(names), probeSize)
		for j, name := range names {
			centre, given := near[name]
			for i := range b[j] {
				b[j][i] = region()
				if given {
					b[j][i] = centre * r.between(0.95, 1.05)
				}
				if given && p.Stochastic {
					b[j][i] = centre
				}
			}
		}
		return b
	}
	b := batch{make([]float64, probeSize), fill(p.States), fill(p.Parameters)}
	from, given := near["t"]
	if !given {
		from = 1
	}
	for i := range b.t {
		b.t[i] = from
		if p.stepper == nil {
			b.t[i] += r.between(0, probeSpan)
		}
	}
	return b
}

// checkNear refuses a value that the probe could not use.
func (p *probe) checkNear(near map[string]float64) error {
	names := slices.Concat(p.States, p.Parameters, []string{"t"})
	for _, name := range slices.Sorted(maps.Keys(near)) {
		if !slices.Contains(names, name) {
			return smc.Mistakef(nil, "the model has no %q to probe near%s", name, spell.Hint(name, names))
		}
		if !finite(near[name]) {
			return smc.Mistakef(nil, "cannot probe near %s = %g", name, near[name])
		}
	}
	return nil
}
