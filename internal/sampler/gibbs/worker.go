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

// looseTolerance is that of the solver while the chains anneal.
const looseTolerance = 1e-4

// A worker is what one goroutine needs to work on a group.
type worker struct {
	exact, loose density.GroupEvaluator
	// solver is the one of those that is in use.
	solver                                  density.GroupEvaluator
	whiten, colour, observe, place, density *program.Machine
	proposer                                *mixture.Proposer
	rng                                     vec.Stream
	scalars                                 []float64
	outline                                 smc.Block
	u, moved, spare                         smc.Block
	// measures has log |du/dz|, which is logSlope, |x|² and log |dz/dx|.
	measures              smc.Block
	logSlope, zeros, ones []float64
}

func (s *gibbs) worker(index int) (w *worker, err error) {
	if s.workers[index] == nil {
		w = &worker{
			whiten: s.programs.whiten.NewMachine(), colour: s.programs.colour.NewMachine(), observe: s.programs.observe.NewMachine(), place: s.programs.place.NewMachine(), density: s.programs.density.NewMachine(),
			proposer: s.ownSpace.NewProposer(), outline: smc.NewBlock(s.programs.outline, chains),
			u: smc.NewBlock(s.Own, chains), moved: smc.NewBlock(s.Own, chains), spare: smc.NewBlock(6, chains),
			measures: smc.NewBlock(3, chains), zeros: make([]float64, chains), ones: slices.Repeat([]float64{1}, chains),
		}
		w.logSlope = w.measures[0]
		if w.exact, err = s.target.NewGroupEvaluator(chains, 0); err != nil {
			return nil, err
		}
		if w.loose, err = s.target.NewGroupEvaluator(chains, looseTolerance); err != nil {
			return nil, err
		}
		s.workers[index] = w
	}
	w = s.workers[index]
	if w.solver = w.exact; s.phase < settling {
		w.solver = w.loose
	}
	return w, nil
}

// eachGroup shares the groups among the workers.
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

// constrain completes shared unknowns of which z is set.
func (s *gibbs) constrain(given *shared) {
	s.workers[0].exact.Shared(given.values, given.logPrior, given.z)
}

// evaluate gives a group's z their densities.
func (s *gibbs) evaluate(w *worker, g *group, o own, given *shared) error {
	lost, capped, err := w.solver.Group(s.ctx, g.index, given.values, o.z, o.logPrior, o.logLikelihood)
	g.lost, g.capped = g.lost+lost, g.capped+capped
	return err
}

// logTarget is the tempered density of one chain's group.
func (s *gibbs) logTarget(o own, i int) float64 { return o.logPrior[i] + s.exponent*o.logLikelihood[i] }

// condition readies the worker to standardise a group's z, given shared unknowns.
func (s *gibbs) condition(w *worker, g *group, given *shared) {
	w.solver.GroupPrior(g.index, w.outline, given.values)
	w.scalars = append(append(append(w.scalars[:0], s.exponent), s.sharpness...), g.site...)
}

// standardise writes the u of z, and sets the measures.
func (w *worker) standardise(u, z smc.Block, given *shared) {
	w.whiten.Bind(w.outline, given.z, z, u, w.measures).Set(w.scalars...).Run(chains)
}

// restore writes the z of u, and sets the measures. Where ofPrior is not zero, u is the outline's x.
func (w *worker) restore(z, u smc.Block, ofPrior []float64, given *shared) {
	w.colour.Bind(w.outline, given.z, u, smc.Block{ofPrior}, z, w.measures).Set(w.scalars...).Run(chains)
}

// see returns the v of z, under the outline last made.
func (w *worker) see(z smc.Block) smc.Block {
	observed := smc.NewBlock(3*len(z), chains)
	w.observe.Bind(w.outline, z, z, observed).Run(chains)
	return observed[:len(z)]
}

// put writes the z of v, and sets logSlope to log |dv/dz|.
func (w *worker) put(z, v smc.Block) {
	w.place.Bind(w.outline, v, z, smc.Block{w.logSlope}).Run(chains)
}
