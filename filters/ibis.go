package filters

import (
	"context"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/mixture"
	"github.com/smcctl/smcctl/internal/vec"
	"github.com/smcctl/smcctl/smc"
)

func init() {
	smc.Filters.Register("ibis", "iterated batch importance sampling: the exact posterior and the evidence", func() smc.Filter { return NewIBIS() })
}

// IBIS samples the exact posterior of the ODE by iterated batch importance
// sampling (Chopin 2002). Observations enter one time after another, by tempering
// where one would cost too many particles, and each resampling is followed by
// Metropolis moves that solve the path again. It needs no tuning.
type IBIS struct {
	Particles int `json:"particles" help:"number of particles, and of posterior draws"`
}

// NewIBIS returns the filter with its default settings.
func NewIBIS() *IBIS { return &IBIS{Particles: 4096} }

// Validate implements [smc.Validator].
func (f *IBIS) Validate() error { return validateParticles(f.Particles) }

func (f *IBIS) prepare(problem *smc.Problem) (*engine.Plan, error) {
	return prepare(problem, f, f.Particles, func(p *engine.Plan) int {
		return 4*(len(p.Free)+len(p.States)+len(p.Pools)+5) + len(p.Problem.Derived)
	})
}

// Check implements [smc.Checker].
func (f *IBIS) Check(problem *smc.Problem) error {
	_, err := f.prepare(problem)
	return err
}

// Run implements [smc.Filter].
func (f *IBIS) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	plan, err := f.prepare(problem)
	if err != nil {
		return nil, err
	}
	particles := f.Particles
	if len(plan.Free) == 0 {
		particles = 1 // all would follow one path
	}
	r, err := newRun(plan, options, particles, mixture.BlockSize)
	if err != nil {
		return nil, err
	}
	defer r.pool.Close()
	s := newSampler(ctx, r)
	if options.Resume != nil {
		err = s.resume()
	} else {
		err = s.start()
	}
	if err != nil {
		return nil, err
	}
	for snapshot := s.snapshot; s.times < len(plan.Times) || s.heat < 1; {
		if err := s.between(ctx, s.step(), snapshot); err != nil {
			return nil, err
		}
	}
	result, err := s.result(ctx, f.Particles)
	if err != nil {
		return nil, s.between(ctx, err, s.snapshot)
	}
	return result, nil
}

// A sampler is a run of IBIS. Its target is the posterior given the data before
// the latest time taken in, times that time's likelihood to the power heat.
type sampler struct {
	*run
	heat float64
	// latestCounts are the latest time's residuals in each pool; counts leaves them out.
	latestCounts []float64
	// now is the cloud, and next is where a step builds the one after.
	now, next *population
	// spent says that the weights are too uneven to go on without resampling, and
	// widened that the target has also just spread.
	spent, widened bool
	// stage counts the resamplings so far, and rowStages those for the latest time.
	stage, rowStages int
	mixing
	islands islands
	// bridge is set during the final moves.
	bridge *bridge

	crews              []*crew
	space              *mixture.Space
	fitters            [2]*mixture.Fitter
	proposals          [2]mixture.Mixture
	extendAll, moveAll func() error
	// sweep is the key of the current sweep's streams, and tallies has its counts for each block.
	sweep   [3]uint64
	tallies []tally
	// dependence is how much each particle still owes to its parent.
	dependence []float64
	tempering
}

func newSampler(ctx context.Context, r *run) *sampler {
	s := &sampler{
		run: r, heat: 1, latestCounts: make([]float64, len(r.plan.Pools)), space: mixture.NewSpace(len(r.plan.Free)),
		mixing: mixing{Style: mixture.Style{Independent: 0.8, Step: 0.7}}, tempering: newTempering(r.particles),
		tallies: make([]tally, ceilDiv(r.particles, r.block)), dependence: make([]float64, r.particles),
	}
	s.now, s.next = s.newPopulation(r.particles), s.newPopulation(r.particles)
	constrain := compileConstrain(r.plan)
	for _, w := range r.workers {
		s.crews = append(s.crews, s.newCrew(w, constrain))
	}
	s.extendAll = s.batches(r.particles, func(worker, lo, hi int) error { return s.extend(ctx, s.crews[worker], lo, hi) })
	s.moveAll = s.batches(r.particles, func(worker, lo, hi int) error { return s.move(ctx, s.crews[worker], lo, hi) })
	return s
}

// step makes one transition. If it fails, the sampler is as it was.
func (s *sampler) step() error {
	switch {
	case s.spent:
		return s.rejuvenate()
	case s.heat < 1:
		return s.temper()
	}
	return s.takeNextTime()
}

func (s *sampler) start() error {
	p := s.plan
	s.counts = p.PriorCounts()
	s.islands.found(s.now.island)
	return s.batches(s.particles, func(worker, lo, hi int) error {
		c := s.crews[worker]
		s.eachBlock(lo, hi, func(block, lo, hi int) {
			part := c.part.window(s.now, lo, hi)
			c.rng.Seed(s.options.Seed, startStream, uint64(block))
			// The variances are needed only to draw initial states, so their columns are borrowed.
			p.DrawVariances(part.squares, &c.rng)
			p.DrawFree(part.values, part.squares, 0, &c.rng)
			unconstrain(p.Free, part.z, part.values)
			c.begin(p, part)
		})
		return nil
	})()
}

// takeNextTime carries the cloud to the next data time, at heat zero.
func (s *sampler) takeNextTime() error {
	if err := s.extendAll(); err != nil {
		return err
	}
	sum := s.sumTallies()
	s.now, s.next = s.next, s.now
	for k, n := range s.latestCounts {
		s.counts[k], s.latestCounts[k] = s.counts[k]+n, 0
	}
	s.plan.AddCounts(s.latestCounts, s.times)
	s.steps = append(s.steps, smc.Step{Pass: 1, Time: s.plan.Times[s.times], ESS: float64(s.particles), Diverged: max(sum.diverged-sum.capped, 0), Capped: sum.capped})
	s.times, s.heat, s.rowStages = s.times+1, 0, 0
	return nil
}

func (s *sampler) extend(ctx context.Context, c *crew, lo, hi int) error {
	part := c.part.window(s.next, lo, hi)
	for j, column := range part.all {
		copy(column, s.now.all[j][lo:])
	}
	vec.Add.Apply(part.logLikelihood, part.logLikelihood, part.latest, nil)
	for k, squares := range part.squares {
		vec.Add.Apply(squares, squares, part.latestSquares[k], nil)
	}
	lost, theta := engine.CountDiverged(part.x), part.values[:s.plan.Estimated]
	capped, err := c.Advance(ctx, s.times, theta, part.x, part.memory)
	c.Prepare(theta, hi-lo)
	c.scoreLatest(s.times, part)
	s.eachBlock(lo, hi, func(block, _, _ int) { s.tallies[block] = tally{} })
	s.tallies[lo/mixture.BlockSize] = tally{capped: capped, diverged: engine.CountDiverged(part.x) - lost}
	return err
}

func (s *sampler) state(a *archive) {
	spent := 0
	if s.widened {
		spent = 2
	} else if s.spent {
		spent = 1
	}
	a.numbers("tempering", &s.heat, &spent, &s.stage, &s.rowStages)
	s.spent, s.widened = spent != 0, spent == 2
	a.numbers("mixing", &s.Independent, &s.Step, &s.worst, &s.worstTime)
	a.numbers("islands", &s.islands.banked)
	a.fixed("latest", s.latestCounts)
	a.block("particles", s.now.all)
	a.require(len(s.steps) == s.times && s.heat >= 0 && s.heat <= 1 && (s.times > 0 || s.heat == 1 && !s.spent), "its steps are damaged")
	a.require(!a.reading || s.islands.areValid(s.now.island), "its islands are damaged")
}

func (s *sampler) snapshot() *smc.Snapshot { return s.writeSnapshot("ibis", s.state) }

func (s *sampler) resume() error { return s.readSnapshot("ibis", s.state) }
