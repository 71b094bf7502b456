package gibbs

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// A worker is what one goroutine needs to work on a group.
type worker struct {
	tuning *Tuning
	// solver is exact or loose, according to the phase.
	exact, loose, solver density.GroupEvaluator
	machines             struct{ whiten, unwhiten, toEffects, fromEffects, proposalDensity *program.Machine }
	proposer             *mixture.Proposer
	rng                  vec.Stream

	// given, prior and scalars define the conditional that [gibbs.condition] last set up.
	given   *shared
	prior   smc.Block
	scalars []float64
	// measures has logJacobian, |x|² and log |dz/dx| of the points last mapped. logJacobian is log |du/dz|,
	// or log |dv/dz| after fromEffects.
	measures    smc.Block
	logJacobian []float64

	step
	// u is the chains whitened, and moved is a proposal in u or in v.
	u, moved, spare smc.Block
	zeros, ones     []float64
}

// worker returns that of a goroutine, which it makes when first asked.
func (s *gibbs) worker(index int) (w *worker, err error) {
	if s.workers[index] == nil {
		if s.workers[index], err = s.newWorker(); err != nil {
			return nil, err
		}
	}
	w = s.workers[index]
	w.solver = w.exact
	if s.phase <= annealing {
		w.solver = w.loose
	}
	return w, nil
}

func (s *gibbs) newWorker() (w *worker, err error) {
	w = &worker{
		tuning: &s.tuning, proposer: s.ownSpace.NewProposer(), step: newStep(),
		prior: smc.NewBlock(s.programs.priorColumns, chains), measures: smc.NewBlock(3, chains),
		u: smc.NewBlock(s.Own, chains), moved: smc.NewBlock(s.Own, chains), spare: smc.NewBlock(3, chains),
		zeros: make([]float64, chains), ones: slices.Repeat([]float64{1}, chains),
	}
	w.logJacobian = w.measures[0]
	m, p := &w.machines, s.programs
	m.whiten, m.unwhiten = p.whiten.NewMachine(), p.unwhiten.NewMachine()
	m.toEffects, m.fromEffects = p.toEffects.NewMachine(), p.fromEffects.NewMachine()
	m.proposalDensity = p.proposalDensity.NewMachine()
	if w.exact, err = s.target.NewGroupEvaluator(chains, 0); err != nil {
		return nil, err
	}
	if w.loose, err = s.target.NewGroupEvaluator(chains, s.tuning.Tempering.LooseTolerance); err != nil {
		return nil, err
	}
	return w, nil
}

// eachGroup shares all the groups among the workers.
func (s *gibbs) eachGroup(work func(w *worker, g *group) error) error { return s.each(s.groups, work) }

func (s *gibbs) each(groups []*group, work func(w *worker, g *group) error) error {
	return s.Pool.Run(len(groups), func(index, task int) error {
		w, err := s.worker(index)
		if err != nil {
			return err
		}
		return cmp.Or(work(w, groups[task]), s.ctx.Err())
	})
}

// seed gives a worker the random stream of a group in this iteration.
func (s *gibbs) seed(w *worker, purpose uint64, g *group) {
	w.rng.Seed(s.Options.Seed, purpose, uint64(s.iteration), uint64(g.index))
}

// constrain sets the values and the log prior of shared unknowns from their z.
func (s *gibbs) constrain(given *shared) {
	s.workers[0].exact.Shared(given.values, given.logPrior, given.z)
}

// evaluate gives a group's z their densities.
func (s *gibbs) evaluate(w *worker, g *group, o own, given *shared) error {
	lost, capped, err := w.solver.Group(s.ctx, g.index, given.values, o.z, o.logPrior, o.logLikelihood)
	g.lost += lost
	g.capped += capped
	return err
}

// evaluateChains gives every group's chains their densities.
func (s *gibbs) evaluateChains() error {
	return s.eachGroup(func(w *worker, g *group) error { return s.evaluate(w, g, g.own, s.shared) })
}

// logTarget is the tempered log density of a group's unknowns in one chain.
func (s *gibbs) logTarget(o own, i int) float64 { return o.logPrior[i] + s.exponent*o.logLikelihood[i] }

// condition sets up the worker's maps for a group, given shared unknowns.
func (s *gibbs) condition(w *worker, g *group, given *shared) {
	w.given = given
	w.solver.GroupPrior(g.index, w.prior, given.values)
	w.scalars = append(append(append(w.scalars[:0], s.exponent), s.precision...), g.site...)
}

// whiten writes the u of z, and sets the measures.
func (w *worker) whiten(u, z smc.Block) {
	w.machines.whiten.Bind(w.prior, w.given.z, z, u, w.measures).Set(w.scalars...).Run(chains)
}

// unwhiten writes the z of u, and sets the measures. In chains where isX is not zero, it takes u for x.
func (w *worker) unwhiten(z, u smc.Block, isX []float64) {
	w.machines.unwhiten.Bind(w.prior, w.given.z, u, smc.Block{isX}, z, w.measures).Set(w.scalars...).Run(chains)
}

// toEffects returns the v of z.
func (w *worker) toEffects(z smc.Block) smc.Block {
	v, _, _ := w.toEffectsWithGradient(z, z)
	return v
}

// toEffectsWithGradient also turns a gradient by z into one by v, and returns the prior's spread of each z.
func (w *worker) toEffectsWithGradient(z, byZ smc.Block) (v, byV, spreads smc.Block) {
	d := len(z)
	results := smc.NewBlock(3*d, chains)
	w.machines.toEffects.Bind(w.prior, z, byZ, results).Run(chains)
	return results[:d:d], results[d : 2*d : 2*d], results[2*d:]
}

// fromEffects writes the z of v, and sets logJacobian.
func (w *worker) fromEffects(z, v smc.Block) {
	w.machines.fromEffects.Bind(w.prior, v, z, smc.Block{w.logJacobian}).Run(chains)
}
