package ibis

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

const (
	// exactKey is that of the exact stage's random streams. Pilots take the keys after it.
	exactKey = 10
	// leastShare is the least weight of a finding in the reference, as its evidence is rough.
	leastShare = 0.05
	// mostStages bounds the exact stage's tempering.
	mostStages = 300
	// mostRestarts bounds how often the draws so far are thrown away.
	mostRestarts = 12
	// The stage is launched again if the log evidence has grown by more than this, beyond its errors.
	mostLaunches, leastGrowth = 4, 0.3
)

// drawState is what the exact stage has learnt beside its draws.
type drawState struct {
	// drawn counts the draws so far, pilots the pilots, and restarts the times that the cloud has drifted
	// since the latest of its launches.
	drawn, pilots, restarts, launches int
	// tops has the highest peaks, one after another.
	tops []float64
	// leftOut is the share of the evidence in findings for which there was no room.
	leftOut float64
	// dependence, capped and diverged are the worst of the moves between draws.
	dependence, capped, diverged float64
	// gap is how far the two estimates of the evidence differ beyond their errors, and excess how
	// far the best proposals would raise it.
	gap, excess float64
}

// reference returns the mixture of the findings, and readies the exact stage for it.
func (s *ibis) reference() (mixture.Mixture, error) {
	w, err := s.worker(0)
	if err != nil {
		return nil, err
	}
	s.path.warp = warp.Fit(s.found[0].z, s.warpable())
	var weights []float64
	var mixtures []mixture.Mixture
	for _, f := range s.found {
		weights = append(weights, max(math.Exp(f.logEvidence-s.totalEvidence()), leastShare))
		mixtures = append(mixtures, w.Fit(s.path.warp.Forth(f.z), temper.NoFold, 32/len(s.found)-1))
	}
	joined := mixture.Join(weights, mixtures...)
	if s.path.exact = true; len(s.found) > 1 {
		s.path.Reach = joined
	}
	return joined, nil
}

// exactGoal allows more work where it can go into Hamiltonian moves.
func (s *ibis) exactGoal(tight, loose float64) goal {
	g := goal{tight: tight, loose: loose, weary: 0.5, patient: float64(10 * s.d), most: float64(30 + 3*s.d)}
	if s.hasGradient {
		g.most *= 16
	}
	return g
}

// weigh makes one stage of the exact tempering.
func (s *ibis) weigh() error {
	t := s.path
	if _, err := t.Rise(resampleBelow); errors.Is(err, temper.ErrExtinct) {
		return &density.Impossible{Points: t.Z.Window(nil, 0, sampler.BlockSize)}
	}
	if t.Stage == mostStages && t.Exponent < 1 {
		return fmt.Errorf("after %d stages of tempering the posterior is still out of reach; it may be improper, or too narrow for the solver's tolerance", mostStages)
	}
	t.Resample(s.Options.Seed)
	t.Islands.Maintain(t.Island)
	_, err := s.move(t, s.exactGoal(0.2, 0.3))
	if s.Progress(0.55 + 0.2*t.Exponent); t.Exponent == 1 {
		s.phase, t.Bridge = drawing, new(temper.Bridge)
	}
	return err
}

// draw moves the particles until they owe little to what they were, and keeps them as draws.
func (s *ibis) draw() error {
	t, d := s.path, &s.draws
	o, err := s.move(t, s.exactGoal(0.1, 0.25))
	if err != nil {
		return err
	}
	s.dependence, s.capped, s.diverged = max(s.dependence, o.dependence), max(s.capped, o.capped), max(s.diverged, o.diverged)
	c := s.unwarped(s.workers[0], t)
	// Moves that are fitted to a cloud which is too narrow widen it only little by little.
	if s.drawn > 0 && temper.HasDrifted(d.Z.Window(nil, 0, t.Size()), c.Z) {
		if s.restarts++; s.restarts <= mostRestarts {
			s.drawn, s.dependence, s.capped, s.diverged, t.Bridge = 0, 0, 0, 0, new(temper.Bridge)
			return nil
		}
	}
	s.drawn = c.Keep(slices.Concat(d.Z, smc.Block{d.Island}), s.drawn)
	if s.Progress(0.75 + 0.2*float64(s.drawn)/float64(len(d.Island))); s.drawn < len(d.Island) {
		return nil
	}
	if s.addEvidence(); s.hasOutgrown() {
		return s.relaunch(c)
	}
	err = s.tasks(2, func(w *worker, task int) error {
		if task == 0 {
			return s.polish(w, c)
		}
		d.Mode = w.Proposer.Cluster(d.Z, w.Fit(c.Z, temper.NoFold, mixture.MostJoined))
		return nil
	})
	s.phase, s.path, s.found = finished, nil, nil
	return err
}

// hasOutgrown reports that the cloud has found much more mass than the reference led it to.
func (s *ibis) hasOutgrown() bool {
	return s.launches < mostLaunches && s.gap > leastGrowth && s.draws.LogEvidence > s.path.LogEvidence
}

// relaunch begins the exact stage again, with the cloud as the first finding.
func (s *ibis) relaunch(c *temper.Cloud) error {
	s.found = slices.Insert(s.found[:min(len(s.found), mostFindings-1)], 0, finding{z: c.Z, logEvidence: s.draws.LogEvidence})
	s.found = slices.DeleteFunc(s.found, func(f finding) bool { return f.logEvidence < s.draws.LogEvidence-s.margin(negligible) })
	s.drawState = drawState{pilots: s.pilots, launches: s.launches, tops: s.tops, leftOut: s.leftOut}
	return s.launchExact()
}

func launchKey(launch int) uint64 { return exactKey + uint64(launch)<<32 }

func (s *ibis) launchExact() error {
	s.phase, s.path = weighing, s.newTempering(s.walkers, launchKey(s.launches))
	reference, err := s.reference()
	if s.launches++; err != nil {
		return err
	}
	return s.launch(s.path, reference)
}

// addEvidence takes the more precise of the two estimates.
func (s *ibis) addEvidence() {
	t, d := s.path, &s.draws
	d.LogEvidence, d.EvidenceError, s.gap = t.Evidence()
	s.excess = t.Bridge.Importance() - d.LogEvidence
	total := 0.0
	for _, step := range d.Steps {
		total += step.LogLikelihood
	}
	// The scout gave up, or missed a mode.
	if !(math.Abs(total-d.LogEvidence) < 1) {
		sampler.Settle(d.Steps, d.LogEvidence)
	}
}

// polish climbs the likelihood from the best draws and peaks.
func (s *ibis) polish(w *worker, t *temper.Cloud) (err error) {
	starts := smc.NewBlock(s.d, 1+len(s.tops)/s.d)
	best := slices.Index(t.To, vec.Largest(t.To))
	for j, column := range starts {
		vec.Fill(column, t.Z[j][best])
		for i := range len(s.tops) / s.d {
			column[i] = s.tops[i*s.d+j]
		}
	}
	s.draws.Best, err = s.Polish(s.ctx, w.exact, starts, t.Z, s.scales)
	return err
}
