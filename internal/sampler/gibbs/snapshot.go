package gibbs

import (
	"strconv"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// state is all that the sampler needs to go on from between two calls of its phases.
func (s *gibbs) state(a *sampler.Archive) {
	a.Numbers("phase", &s.phase, &s.iteration, &s.exponent, &s.stage, &s.windows, &s.drawn, &s.spacing, &s.searched, &s.branch, &s.Independent, &s.Step)
	a.Numbers("flaws", append(s.fields(), s.worst.fields()...)...)
	a.Fixed("split", s.split)
	a.Growing("minor", &s.minor)
	s.draws.Archive(a, "", s.drawn)
	whole := len(s.minor)%(1+len(s.shared.z)) == 0 && s.phase >= starting && s.phase <= finished && (s.phase == finished) == (s.drawn == len(s.draws.Island)) && s.exponent >= 0 && s.exponent <= 1 &&
		(s.searched == 0 || s.searched == 1) && s.branch >= 0 && s.branch < mostBranches
	if !a.Require(whole, "it is damaged, or of a run with other particles") || s.phase == starting || s.phase == finished {
		return
	}
	for _, g := range s.groups {
		name := "group/" + strconv.Itoa(g.index)
		if a.Growing(name+"/peaks", &g.peaks); !a.Require(len(g.peaks)%peakSize(len(g.z)) == 0 && len(g.peaks) <= mostGroupModes*peakSize(len(g.z)), "its modes are damaged") {
			return
		}
		a.Block(name, g.all)
		a.Fixed(name+"/site", g.site)
		a.Numbers(name+"/style", &g.Independent, &g.Step)
		if len(g.peaks) > 0 {
			if a.Sized(name+"/sample", &g.sample, len(g.z)); a.Reading && g.sample.Len() == chains {
				s.fitModes(g)
			}
		}
	}
	a.Fixed("sharpness", s.sharpness)
	a.Block("shared", s.shared.columns())
	if s.branch > 0 {
		s.branchState(a)
	}
	if s.stage > 0 {
		a.Sized("history", &s.history, len(s.shared.z))
	}
	if a.Reading && a.Require(s.history.Len() <= mixture.MostPoints && (s.phase == annealing || len(s.shared.z) == 0 || s.history.Len() >= chains), "its history is damaged") {
		s.fitShared()
	}
}

func (s *gibbs) branchState(a *sampler.Archive) {
	if a.Reading {
		s.kept, s.home = sampler.NewDraws(len(s.Unknowns), len(s.draws.Island)), smc.NewBlock(len(s.Unknowns), chains)
	}
	s.kept.Archive(a, "kept/", len(s.kept.Island))
	a.Block("home", s.home)
	a.Growing("shifts", &s.shifts)
	a.Require(len(s.shared.z) > 0 && len(s.shifts)%len(s.shared.z) == 0, "its modes are damaged")
}
