package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/smcctl/smcctl/internal/engine/ode"
	typed "github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// Model checks a model's Derivative or, if it is an [smc.Stepper], its Step.
//
// It searches for particles at which the model is finite, and fails if it finds
// none. near, which may be nil, gives typical values of states, parameters or t
// by name; the model is then probed within 5% of those.
func Model(ctx context.Context, model smc.Model, near map[string]float64) Findings {
	var f Findings
	p := &probe{ctx: ctx, model: model}
	p.stepper, _ = model.(smc.Stepper)
	if !f.run("description", p.checkDescription) {
		return f
	}
	if !f.run("finite values", func() error {
		if err := p.checkNear(near); err != nil {
			return err
		}
		return p.findParticles(near)
	}) {
		return f
	}
	f.run("inputs untouched", p.checkInputs)
	// The other checks compare one call with another.
	if !f.run("determinism", p.checkDeterminism) {
		return f
	}
	if p.Stochastic {
		p.checkRandomStepper(&f)
		f.run("concurrent calls", p.checkConcurrency)
		return f
	}
	f.run("batch size", p.checkBatchSize)
	f.run("particle order", p.checkOrder)
	f.run("NaN isolation", p.checkNaN)
	if p.Slopes {
		f.run("slopes", p.checkSlopes)
	}
	if _, remote := model.(ode.Remote); remote && f.Err() == nil {
		f.run("integration", p.checkRemote)
	}
	f.run("concurrent calls", p.checkConcurrency)
	return f
}

func (p *probe) checkDescription() error {
	p.Description = p.model.Describe()
	p.States, p.Parameters = slices.Clone(p.States), slices.Clone(p.Parameters)
	switch {
	case !reflect.DeepEqual(p.Description, p.model.Describe()):
		return errors.New("two calls of Describe differ")
	case len(p.States) == 0:
		return errors.New("there are no states")
	case p.BatchSize < 0:
		return fmt.Errorf("the batch size is %d", p.BatchSize)
	case (p.Slopes || p.Stochastic) && p.stepper == nil:
		return errors.New("it claims Slopes or Stochastic, but has no Step method that matches smc.Stepper")
	}
	seen := map[string]bool{}
	for _, name := range slices.Concat(p.States, p.Parameters) {
		if err := typed.CheckName(name); err != nil {
			return err
		}
		if seen[name] {
			return fmt.Errorf("the name %s is used twice", name)
		}
		seen[name] = true
	}
	return nil
}

func (p *probe) checkInputs() error {
	b := p.in.clone()
	_, err := p.evaluate(b, 0, nil)
	switch {
	case err != nil:
		return err
	case !sameValues(b.t, p.in.t):
		return errors.New("the model wrote to t")
	case !sameBlocks(b.x, p.in.x):
		return errors.New("the model wrote to x")
	case !sameBlocks(b.theta, p.in.theta):
		return errors.New("the model wrote to theta")
	}
	return nil
}

func (p *probe) checkDeterminism() error {
	for _, litter := range []float64{0, 12345} {
		got, err := p.evaluate(p.in.clone(), litter, nil)
		if err == nil {
			err = compare(p.States, got, p.want, identical)
		}
		if err != nil {
			return advise("when the same call was made again", err,
				"look for random numbers, state kept between calls, or an output that is added to or not written")
		}
	}
	return nil
}

const apart = "each particle must be treated apart from the others"

func (p *probe) checkBatchSize() error {
	lo := 0
	for _, size := range []int{1, 1, 2, 3, 8, 17, 64, 129} {
		if err := p.repeat(indices(lo, lo+size), alike); err != nil {
			return advise(fmt.Sprintf("in a batch of %d", size), err, apart)
		}
		lo += size
	}
	// A buffer of fixed length shows only in a large batch.
	large := slices.Repeat(indices(0, probeSize), 4)
	return advise(fmt.Sprintf("in a batch of %d", len(large)), p.repeat(large, alike), apart)
}

func (p *probe) checkOrder() error {
	return advise("when the particles were shuffled", p.repeat(newRandom().Perm(probeSize), alike), apart)
}

// checkNaN spoils every third particle, as a filter's diverged ones are.
func (p *probe) checkNaN() error {
	for _, poison := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		b := p.in.clone()
		columns := slices.Concat(b.x, b.theta)
		var sound []int
		for i := range probeSize {
			if i%3 == 0 {
				columns[i/3%len(columns)][i] = poison
			} else {
				sound = append(sound, i)
			}
		}
		got, err := p.evaluate(b, 0, nil)
		if err != nil {
			return fmt.Errorf("a particle that holds %g should get NaN and not end the run, but: %w", poison, err)
		}
		if err := compare(p.States, gather(got, sound), gather(p.want, sound), alike); err != nil {
			return advise(fmt.Sprintf("when other particles held %g", poison), err, apart)
		}
	}
	return nil
}

// checkSlopes asks that the parameters matter as ramps if they matter as
// constants. More cannot be asked without knowing the stepper's accuracy.
func (p *probe) checkSlopes() error {
	slopes := make([]float64, len(p.Parameters))
	flat, err := p.evaluate(p.in.clone(), 0, slopes)
	if err == nil {
		err = compare(p.States, flat, p.want, alike)
	}
	if err != nil {
		return advise("with slopes of zero", err, "they must mean the same as no slopes")
	}
	raised := p.in.clone()
	for j, column := range raised.theta {
		rise := 0.01 * math.Abs(column[0])
		slopes[j] = rise / probeSpan
		for i := range column {
			column[i] += rise
		}
	}
	shifted, err := p.evaluate(raised, 0, nil)
	if err != nil {
		return err
	}
	ramped, err := p.evaluate(p.in.clone(), 0, slopes)
	if err == nil && sameBlocks(ramped, p.want) && !sameBlocks(shifted, p.want) {
		return errors.New("the description claims Slopes, but Step gives the same with them as without")
	}
	return err
}

// busyCopies is how many copies of the particles keep the model busy for long
// enough that calls overlap inside it, and not only on their way to a plugin.
func (p *probe) busyCopies() (int, error) {
	const enough, most = 5 * time.Millisecond, 64
	for copies := 1; ; copies *= 4 {
		start := time.Now()
		_, err := p.evaluate(p.in.gather(slices.Repeat(indices(0, probeSize), copies)), 0, nil)
		if err != nil || copies == most || time.Since(start) > enough {
			return copies, err
		}
	}
}

func (p *probe) checkConcurrency() error {
	copies, err := p.busyCopies()
	if err != nil {
		return err
	}
	// Each worker has particles of its own, so that a shared buffer mixes them up.
	var batches [workers]batch
	var alone [workers]smc.Block
	r := newRandom()
	for w := range workers {
		batches[w] = p.in.gather(slices.Repeat(r.Perm(probeSize), copies))
		if alone[w], err = p.evaluate(batches[w].clone(), 0, nil); err != nil {
			return err
		}
	}
	window := raceWindow
	if p.BatchSize > 0 {
		// Calls are costly, so most of the time is spent outside the model.
		window *= 4
	}
	return advise("during concurrent calls", together(window, func(w int) error {
		got, err := p.evaluate(batches[w].clone(), 0, nil)
		if err != nil {
			return err
		}
		return compare(p.States, got, alone[w], identical)
	}), "look for a buffer or a field that the calls share")
}
