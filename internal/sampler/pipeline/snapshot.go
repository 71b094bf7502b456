package pipeline

import (
	"cmp"

	"github.com/smcctl/smcctl/internal/sampler"
)

// Archive lists all that is needed to go on from a safe point.
func (p *Pipeline) Archive(a *sampler.Archive) {
	search, stage := p.Search, p.Stage
	a.Numbers("phase", &p.Phase, &stage.Strict, &search.Reached, &search.Attempts, &stage.Drawn, &search.Pilots, &stage.Restarts, &stage.Launches)
	a.Numbers("doubts", &search.LeftOut, &stage.Dependence, &stage.Capped, &stage.Diverged, &stage.Gap, &stage.Excess)
	a.Growing("tops", &search.BestPeaks)
	stage.Draws.Archive(a, "", stage.Drawn)
	findings, particles := len(stage.Findings), 0
	if path := cmp.Or(stage.Path, search.Scout); path != nil {
		particles = path.Size()
	}
	a.Numbers("clouds", &findings, &particles)
	if !a.Require(p.isConsistent(findings, particles), "it is damaged, or of a run with other particles") {
		return
	}
	switch {
	case findings > 0:
		stage.ArchivePath(a, findings, p.Phase == Drawing, p.scouts, particles)
	case particles > 0:
		if a.Reading {
			search.NewScout()
		}
		search.Scout.Archive(a)
	}
}

// isConsistent checks the counts of a snapshot against each other, and against this run's sizes.
func (p *Pipeline) isConsistent(findings, particles int) bool {
	search, stage, steps := p.Search, p.Stage, len(p.Stage.Times)
	hasBegun := p.Phase != Scouting || search.Reached > 0
	if search.Reached < 0 || search.Reached > steps || len(search.BestPeaks)%len(stage.Unknowns) != 0 || p.IsFinished() != stage.IsFinished() {
		return false
	}
	if recorded := len(stage.Draws.Steps); recorded != steps && (hasBegun || recorded > 0) {
		return false
	}
	switch p.Phase {
	case Scouting, Searching:
		// There is no scout before its first batch, or where it is skipped, and a noisy density never skips it.
		mayLackScout := search.Reached == 0 && (p.Phase == Scouting || stage.Noisy == nil)
		return findings == 0 && (particles == p.scouts || particles == 0 && mayLackScout)
	case Tempering, Drawing:
		return findings > 0 && findings <= stage.Tuning.MostFindings && particles == stage.Tuning.Particles
	}
	return p.IsFinished() && findings == 0 && particles == 0
}
