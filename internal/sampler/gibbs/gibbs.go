package gibbs

import (
	"context"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
)

// The phases of a run, in order. Snapshots store these numbers.
const (
	starting = iota
	annealing
	burningIn
	searching
	integrating
	drawing
	finished
)

// Run returns that many draws from the posterior of a hierarchy.
func Run(ctx context.Context, frame *sampler.Frame, target density.Hierarchy, particles int) (sampler.Outcome, error) {
	s, err := newGibbs(ctx, frame, target, particles, DefaultTuning())
	if err != nil {
		return sampler.Outcome{}, err
	}
	return s.run()
}

func (s *gibbs) run() (sampler.Outcome, error) {
	snapshot, err := s.Run(s.archive, func() bool { return s.phase == finished }, s.advance)
	if err != nil {
		return sampler.Outcome{}, err
	}
	return sampler.Outcome{Draws: &s.draws, Warnings: s.warnings(), Snapshot: snapshot}, nil
}

// advance goes from one safe point to the next.
func (s *gibbs) advance() error {
	switch s.phase {
	case starting: // draw from the priors
		return s.start()
	case annealing: // raise the likelihood's exponent towards 1, and resample the chains
		return s.anneal()
	case burningIn: // move, and refit the approximations, until the chains no longer drift
		return s.burnIn()
	case searching: // look for further modes of each group
		return s.findGroupModes()
	case integrating: // integrate the groups out, for the evidence and to check the chains
		return s.estimateEvidence()
	}
	// Move with the approximations fixed, and keep a copy as draws; then begin again in any further mode.
	return s.draw()
}

// iterate moves each group, and then the shared unknowns.
func (s *gibbs) iterate() error {
	s.iteration++
	if err := s.eachGroup(s.moveGroup); err != nil {
		return err
	}
	s.Progress(0)
	return s.moveShared()
}

// gibbs is the sampler's state.
type gibbs struct {
	*sampler.Frame
	tuning          Tuning
	ctx             context.Context
	target          density.Hierarchy
	workers         []*worker
	programs        *programs
	space, ownSpace *mixture.Space

	// iteration keys the random streams.
	phase, iteration int
	// exponent is the power to which the likelihood is raised.
	exponent      float64
	shared, trial *shared
	groups        []*group
	precision     precisionFactor
	sharedProposal
	modeRun
	sharedModes
	draws sampler.Draws
}

// A modeRun is how far the chains have come in one mode of the shared unknowns.
type modeRun struct {
	// stages, windows and drawn count the work of annealing, burn-in and drawing.
	stages, windows, drawn int
	// thinning is the iterations between draws.
	thinning int
	// searched is 1 once the groups' modes are known.
	searched int
	diagnostics
}

func newGibbs(ctx context.Context, frame *sampler.Frame, target density.Hierarchy, particles int, t Tuning) (*gibbs, error) {
	d := frame.Shared()
	s := &gibbs{
		Frame: frame, tuning: t, ctx: ctx, target: target,
		workers: make([]*worker, frame.Pool.Workers()), programs: compile(target, &t),
		space: mixture.NewSpace(d, t.Mixture), ownSpace: mixture.NewSpace(frame.Own, t.Mixture),
		shared: newShared(d), trial: newShared(d), precision: make(precisionFactor, d+1),
		sharedModes: sharedModes{multimodal: make([]float64, len(frame.Units))},
		draws:       sampler.NewDraws(len(frame.Unknowns), particles),
	}
	s.sharedProposal = sharedProposal{proposer: s.space.NewProposer(), style: mixture.Style{Independent: t.SharedIndependent, Step: t.FirstStep}}
	for index, unit := range frame.Units {
		s.groups = append(s.groups, &group{
			Unit: unit, index: index, own: newOwn(frame.Own), trial: newOwn(frame.Own), logRatio: make([]float64, chains),
			site: newSite(frame.Own, d), style: mixture.Style{Independent: t.GroupIndependent, Step: t.FirstStep},
		})
	}
	// The first worker also serves the shared unknowns.
	_, err := s.worker(0)
	return s, err
}

func (s *gibbs) stream(purpose uint64, place int) *vec.Stream {
	return vec.NewStream(s.Options.Seed, purpose, uint64(s.iteration), uint64(place))
}
