package gibbs

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// sharedModes are those of the shared unknowns. No move leads from one to another, as all groups would
// have to cross at once. So the chains are run in each in turn, and the evidence gives their shares.
type sharedModes struct {
	// mode is the index of the one that the chains are in.
	mode int
	// firstZ has the chains as they ended in the first mode, and offsets the shared z of each further mode relative to that.
	firstZ  smc.Block
	offsets []float64
	// merged has the draws of the modes so far, and worst the diagnostics of those among them that matter.
	merged sampler.Draws
	worst  diagnostics
	// multimodal is 1 for each group that has several modes of its own in one of those.
	multimodal []float64
	// minor has, for each mode that is left out, its log evidence and then its median shared z.
	minor []float64
}

// findSharedModes climbs from one chain's point and from draws of the prior, some of them shrunk towards zero.
func (s *gibbs) findSharedModes() error {
	t, d, chain := &s.tuning, s.Shared(), s.medianChain()
	rng := s.stream(sampler.CheckStream, len(s.groups))
	starts := smc.NewBlock(len(s.Unknowns), t.SharedSearch.climbers(d, t.MostClimbers))
	s.target.DrawPrior(starts, rng)
	for j, column := range starts[:d] {
		column[0] = s.shared.z[j][chain]
		for i := t.ShrunkStarts; i < len(column); i += t.ShrunkStarts {
			column[i] = density.Shrunk(s.target, j, column[i], math.Pow(10, -t.StartDecades*rng.Uniform()*rng.Uniform()))
		}
	}
	settings := t.SharedSearch.settings(sampler.PriorScales(s.target, rng)[:d])
	peaks, err := t.Climb.Peaks(s.sharedObjective(chain), starts[:d], settings, t.MostSharedModes)
	if err != nil || len(peaks) == 1 {
		return err
	}
	s.firstZ = s.allZ().Clone()
	for _, peak := range peaks[1:] {
		s.offsets = append(s.offsets, floats.SubTo(make([]float64, d), peak.Point, peaks[0].Point)...)
	}
	return nil
}

// sharedObjective returns the log prior of the shared z plus the log-likelihood of the groups with the most data. Their own
// unknowns are held at the centre of their prior if they are pooled, and else at their values in one chain.
func (s *gibbs) sharedObjective(chain int) func(smc.Block, []float64) error {
	largest := slices.Clone(s.groups)
	slices.SortStableFunc(largest, func(a, b *group) int { return cmp.Compare(b.Cells, a.Cells) })
	largest = largest[:min(len(largest), s.tuning.SearchedGroups)]
	return inLanes(s.trial.z, func(values []float64) error {
		s.constrain(s.trial)
		err := s.each(largest, func(w *worker, g *group) error {
			if s.target.IsPooled() {
				s.condition(w, g, s.trial)
				w.unwhiten(g.trial.z, slices.Repeat(smc.Block{w.zeros}, s.Own), w.ones)
			} else {
				for j, column := range g.trial.z {
					vec.Fill(column, g.z[j][chain])
				}
			}
			return s.evaluate(w, g, g.trial, s.trial)
		})
		copy(values, s.trial.logPrior)
		for _, g := range largest {
			vec.Add.Apply(values, values, g.trial.logLikelihood, nil)
		}
		return err
	})
}

// nextMode starts the chains in the next mode, each group at its place within its prior, or ends the run.
func (s *gibbs) nextMode() error {
	t, d := &s.tuning, s.Shared()
	if len(s.offsets) <= s.mode*d {
		return s.finish()
	}
	for j, column := range s.allZ() {
		copy(column, s.firstZ[j])
	}
	s.constrain(s.shared)
	for j, offset := range s.offsets[s.mode*d:][:d] {
		vec.Shift(s.trial.z[j], s.shared.z[j], offset)
	}
	s.mode++
	s.modeRun = modeRun{}
	s.phase = annealing
	s.exponent = t.ModeExponent
	s.draws = sampler.NewDraws(len(s.Unknowns), len(s.merged.Island))
	clear(s.precision)
	for _, g := range s.groups {
		g.site = newSite(s.Own, d)
		g.groupModes = groupModes{}
	}

	if _, err := s.transport(); err != nil {
		return err
	}
	s.shared, s.trial = s.trial, s.shared
	for _, g := range s.groups {
		g.own, g.trial = g.trial, g.own
	}
	if s.possibleChains() < t.LeastPossible {
		return s.nextMode()
	}
	return nil
}

// modeShare is that of the present mode in the evidence so far, or zero if the chains have come back to an earlier one.
func (s *gibbs) modeShare() float64 {
	distances := make([]float64, len(s.merged.Island))
	for j, column := range s.shared.z {
		q := smc.Summarize(column)
		for i, z := range s.merged.Z[j] {
			distances[i] = max(distances[i], math.Abs(z-q.Mean)/q.SD)
		}
	}
	if slices.Min(distances) < s.tuning.SameModeSDs {
		return 0
	}
	return 1 / (1 + math.Exp(s.merged.LogEvidence-s.draws.LogEvidence))
}

// mergeMode gives the present mode's draws their share of the merged ones, and goes on to the next mode.
func (s *gibbs) mergeMode() error {
	if s.Shared() > 0 {
		s.draws.Mode = s.proposer.Cluster(s.draws.Z[:s.Shared()], s.proposals)
		floats.AddConst(float64(s.mode*mixture.MostJoined), s.draws.Mode)
	}
	if s.mode == 0 {
		s.merged = s.draws
	} else {
		switch share := s.modeShare(); {
		case share < sampler.LeastModeShare:
			return s.skipMode()
		case share > 1-sampler.LeastModeShare:
			s.addMinorMode(s.merged.LogEvidence, s.merged.Z)
			s.merged = s.draws
			s.worst = diagnostics{}
			clear(s.multimodal)
		default:
			mix(&s.merged, &s.draws, share, s.stream(sampler.CheckStream, len(s.groups)))
		}
	}
	s.worst.include(s.diagnostics)
	s.markMultimodalGroups()
	if s.mode == 0 && s.Shared() > 0 {
		if err := s.findSharedModes(); err != nil {
			return err
		}
	}
	return s.nextMode()
}

// mix replaces each merged draw by that of a further mode, with that mode's share as the probability, and adds its evidence.
func mix(merged, further *sampler.Draws, share float64, rng *vec.Stream) {
	for i := range merged.Island {
		if rng.Uniform() < share {
			for j, column := range merged.Z {
				column[i] = further.Z[j][i]
			}
			merged.Mode[i] = further.Mode[i]
		}
	}
	merged.LogEvidence = further.LogEvidence - math.Log(share)
	merged.EvidenceError = math.Hypot(share*further.EvidenceError, (1-share)*merged.EvidenceError)
}
