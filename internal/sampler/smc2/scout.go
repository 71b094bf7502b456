package smc2

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/smc"
)

const (
	// Each batch of rows makes the scout's data longer by this factor, so that its work is linear in them.
	batchGrowth = 1.5
	// scoutShare is that of the particles below which its ESS may not fall, and scoutGoal the dependence that its moves may leave.
	scoutShare, scoutGoal = 0.4, 0.45
	// After this many stages in a batch, the scout takes the rest in one.
	scoutStages = 60
)

// scout takes the next batch of rows into the scouting cloud. Its filters start again for each, which
// only the exact stage has to make up for.
func (s *smc2) scout() error {
	t := &s.path
	if s.reached == 0 {
		*t = temper.NewPath(s.newCloud(s.scouts), s.steps, 0)
		if s.d == 0 {
			s.phase, t.Exponent = sizing, 1
			return nil
		}
		s.process.DrawPrior(t.Z, vec.NewStream(s.Options.Seed, sampler.StartStream))
	}
	first := sampler.CeilDiv((s.d+2)*s.steps, s.Cells())
	t.Early, t.Steps, t.Exponent = s.reached, min(max(int(math.Ceil(batchGrowth*float64(s.reached))), first), s.steps), 0
	before, trace := t.LogEvidence, smc.NewBlock(t.Steps-max(t.Early-1, 0), t.Size())
	if err := s.revive(trace); err != nil {
		return err
	}
	s.record(trace)
	for stage := 0; t.Exponent < 1; stage++ {
		if err := s.scoutStage(stage < scoutStages); err != nil {
			return err
		}
	}
	sampler.Settle(s.draws.Steps[t.Early:t.Steps], t.LogEvidence-before)
	if s.reached = t.Steps; s.reached == s.steps {
		s.phase = sizing
	}
	s.Progress(0.3 * float64(s.reached) / float64(s.steps))
	return nil
}

// scoutStage is one rise, and then a resampling and moves if the cloud needs them or is the last.
func (s *smc2) scoutStage(isGradual bool) error {
	t, share := &s.path, 0.0
	if isGradual {
		share = scoutShare
	}
	spent, err := t.Rise(share)
	if err != nil {
		return s.extinction()
	}
	if !spent && t.Steps < s.steps {
		return nil
	}
	if t.Resample(s.Options.Seed); s.StateParticles == 0 {
		if err := s.sizeScout(); err != nil {
			return err
		}
	}
	if t.Steps == s.steps && t.Exponent == 1 {
		return nil
	}
	o, err := s.move(scoutGoal, 4+s.d)
	step := &s.draws.Steps[t.Steps-1]
	step.Acceptance = (step.Acceptance*float64(step.Moves) + o.acceptance*float64(o.sweeps)) / float64(step.Moves+o.sweeps)
	step.Moves += o.sweeps
	return err
}

// record notes how each row of a batch alone would weigh the cloud. The trace begins with the last early step, if there is one.
func (s *smc2) record(trace smc.Block) {
	t, before := &s.path, 0.0
	base, weights := slices.Clone(t.LogWeight), make([]float64, t.Size())
	if t.Early > 0 {
		vec.Sub.Apply(base, base, trace[0], nil)
		trace = trace[1:]
	}
	for row, logLikelihood := range trace {
		vec.Add.Apply(weights, base, logLikelihood, nil)
		vec.Sanitize(weights)
		step := &s.draws.Steps[t.Early+row]
		logMean, ess := sampler.Weigh(weights, weights)
		step.ESS, step.LogLikelihood, before = ess, logMean-before, logMean
	}
}
