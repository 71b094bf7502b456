package pipeline

import (
	"context"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/explore"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// The phases of a run, in order. Snapshots store these numbers.
const (
	// Scouting takes in more rows, with few particles and a loose tolerance.
	Scouting = iota
	// Searching climbs from many starts, sends a pilot to each peak that the scout missed, and launches the exact stage.
	Searching
	// Tempering raises the exponent, from a mixture of what was found to the posterior.
	Tempering
	// Drawing moves the particles, and keeps a copy as draws.
	Drawing
	// Finished has all the draws.
	Finished
)

// A Pipeline is the state of one run.
type Pipeline struct {
	Phase  int
	Search *explore.Search
	Stage  *tempered.Stage
	// scouts is the size of the search's clouds.
	scouts int
}

// New returns a run that will take that many draws. It reads the tunings as it goes.
func New(ctx context.Context, frame *sampler.Frame, target density.Density, draws int, search *explore.Tuning, tempering *tempered.Tuning) (*Pipeline, error) {
	s, err := tempered.NewSampler(ctx, frame, target, tempering)
	if err != nil {
		return nil, err
	}
	return &Pipeline{Search: explore.NewSearch(s, search), Stage: s.NewStage(draws), scouts: search.Particles}, nil
}

// IsFinished reports whether all draws have been taken.
func (p *Pipeline) IsFinished() bool { return p.Phase == Finished }

// Advance goes to the next safe point.
func (p *Pipeline) Advance() error {
	switch p.Phase {
	case Scouting:
		return p.scout()
	case Searching:
		findings, err := p.Search.Find()
		if err != nil {
			return err
		}
		p.Phase = Tempering
		return p.Stage.Launch(findings)
	}
	err := p.Stage.Advance()
	switch {
	case p.Stage.IsFinished():
		p.Phase = Finished
	case p.Stage.IsDrawing():
		p.Phase = Drawing
	default:
		p.Phase = Tempering
	}
	return err
}

func (p *Pipeline) scout() error {
	draws := &p.Stage.Draws
	if draws.Steps == nil {
		draws.Steps = make([]smc.Step, len(p.Stage.Times))
	}
	over, err := p.Search.NextBatch(draws.Steps)
	if over {
		p.Phase = Searching
	}
	return err
}

// CloudSize rounds a number of particles up to what a cloud can have: two halves of whole blocks.
func CloudSize(n int) int { return sampler.CeilDiv(n, 2*sampler.BlockSize) * 2 * sampler.BlockSize }
