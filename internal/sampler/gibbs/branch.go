package gibbs

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

const (
	mostBranches = 4
	// The search for modes looks at up to so many groups.
	pooledGroups = 8
	// A branch anneals from this exponent, at which the modes are still apart.
	branchExponent = 0.25
)

// branches are runs of the chains, one in each mode of the shared unknowns. No move leads from
// one to another, as all groups would have to cross at once, so the evidence gives their shares.
type branches struct {
	branch int
	// home has the first branch's chains, and shifts leads from there to each of the others.
	home   smc.Block
	shifts []float64
	// kept has the draws of the branches so far, and worst the flaws of those that matter.
	kept  sampler.Draws
	worst flaws
	// split is 1 for each group that has several modes in one of those.
	split []float64
	// minor has the log evidence of each branch that is left out, and then its median shared z.
	minor []float64
}

// findBranches climbs the posterior of the shared unknowns with the groups' own held still: in a
// hierarchy, at their prior's centre.
func (s *gibbs) findBranches() error {
	d := len(s.shared.z)
	given, chain := s.typical()
	pooled := slices.Clone(s.groups)
	slices.SortStableFunc(pooled, func(a, b *group) int { return cmp.Compare(b.Cells, a.Cells) })
	pooled = pooled[:min(len(pooled), pooledGroups)]
	values := inLanes(s.trial.z, func(values []float64) error {
		s.constrain(s.trial)
		err := s.each(pooled, func(w *worker, g *group) error {
			for j, column := range g.trial.z {
				vec.Fill(column, g.z[j][chain])
				vec.Fill(w.moved[j], 0)
			}
			if s.target.IsPooled() {
				s.condition(w, g, s.trial)
				w.restore(g.trial.z, w.moved, w.ones, s.trial)
			}
			return s.evaluate(w, g, g.trial, s.trial)
		})
		copy(values, s.trial.logPrior)
		for _, g := range pooled {
			vec.Add.Apply(values, values, g.trial.logLikelihood, nil)
		}
		return err
	})
	rng := s.stream(sampler.CheckStream, len(s.groups))
	starts := smc.NewBlock(len(s.Unknowns), min(max(chains/(d+1), 16), 32))
	s.target.DrawPrior(starts, rng)
	for j, column := range starts[:d] {
		column[0] = given.z[j][0]
		for i := 3; i < len(column); i += 3 {
			column[i] = density.Shrunk(s.target, j, column[i], math.Pow(10, -6*rng.Uniform()*rng.Uniform()))
		}
	}
	settings := climb.Settings{Scales: sampler.PriorScales(s.target, rng)[:d], Calls: 30 + 5*d, Tolerance: 0.01, Lag: 20}
	peaks, err := climb.Peaks(values, starts[:d], settings, mostBranches)
	for k := 1; k < len(peaks); k++ {
		s.shifts, s.home = append(s.shifts, floats.SubTo(make([]float64, d), peaks[k].Point, peaks[0].Point)...), s.everything().Clone()
	}
	return err
}

// nextBranch starts the chains at the next mode, each group at its place within its prior, or ends the run.
func (s *gibbs) nextBranch() error {
	d := len(s.shared.z)
	if len(s.shifts) <= s.branch*d {
		s.draws, s.phase = s.kept, finished
		s.addMinorEvidence()
		return s.finish()
	}
	for j, column := range s.everything() {
		copy(column, s.home[j])
	}
	for j, shift := range s.shifts[s.branch*d:][:d] {
		vec.Shift(s.trial.z[j], s.shared.z[j], shift)
	}
	s.constrain(s.shared)
	clear(s.sharpness)
	for _, g := range s.groups {
		g.site, g.groupModes = newSite(len(g.z), d), groupModes{}
	}
	s.branch, s.progress, s.phase, s.exponent, s.draws = s.branch+1, progress{}, annealing, branchExponent, sampler.NewDraws(len(s.Unknowns), len(s.kept.Island))
	_, err := s.carry()
	s.shared, s.trial = s.trial, s.shared
	for _, g := range s.groups {
		g.own, g.trial = g.trial, g.own
	}
	if err == nil && s.possibleChains() < chains/2 {
		return s.nextBranch()
	}
	// The groups find their data before the shared unknowns can stray.
	for round := 0; round < 8 && err == nil; round++ {
		if s.iteration++; round%3 == 0 {
			err = s.fitSites()
		}
		err = cmp.Or(err, s.eachGroup(s.moveGroup))
	}
	return err
}

// share is that of the present branch in the evidence, or zero if an earlier one has been there.
func (s *gibbs) share() float64 {
	distances := make([]float64, len(s.kept.Island))
	for j, column := range s.shared.z {
		q := smc.Summarize(column)
		for i, z := range s.kept.Z[j] {
			distances[i] = max(distances[i], math.Abs(z-q.Mean)/q.SD)
		}
	}
	if slices.Min(distances) < 3 {
		return 0
	}
	return 1 / (1 + math.Exp(s.kept.LogEvidence-s.draws.LogEvidence))
}

// keepBranch gives the branch's draws their share of those that are kept.
func (s *gibbs) keepBranch() error {
	from, to := &s.draws, &s.kept
	if d := len(s.shared.z); d > 0 {
		from.Mode = s.proposer.Cluster(from.Z[:d], s.proposals)
		floats.AddConst(float64(s.branch*mixture.MostJoined), from.Mode)
	}
	if s.branch == 0 {
		s.noteSplitGroups()
		if s.kept, s.worst = s.draws, s.flaws; len(s.shared.z) > 0 {
			if err := s.findBranches(); err != nil {
				return err
			}
		}
		return s.nextBranch()
	}
	share, rng := s.share(), s.stream(sampler.CheckStream, len(s.groups))
	switch {
	case share < sampler.LeastModeShare:
		return s.leaveBranch()
	case share > 1-sampler.LeastModeShare:
		s.noteMinor(to.LogEvidence, to.Z)
		s.kept, s.worst = s.draws, flaws{}
		clear(s.split)
	default:
		for i := range to.Island {
			if rng.Uniform() < share {
				for j, column := range to.Z {
					column[i] = from.Z[j][i]
				}
				to.Mode[i] = from.Mode[i]
			}
		}
		to.LogEvidence, to.EvidenceError = from.LogEvidence-math.Log(share), math.Hypot(share*from.EvidenceError, (1-share)*to.EvidenceError)
	}
	s.worst.add(s.flaws)
	s.noteSplitGroups()
	return s.nextBranch()
}
