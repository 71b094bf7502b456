package gibbs

import (
	"strconv"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// archive lists all that the sampler needs to go on from a safe point. Released checkpoints fix the names and the order of
// numbers. Mixtures are not stored, but fitted again to the points that they came from.
func (s *gibbs) archive(a *sampler.Archive) {
	a.Numbers("phase", &s.phase, &s.iteration, &s.exponent, &s.stages, &s.windows, &s.drawn, &s.thinning, &s.searched, &s.mode, &s.style.Independent, &s.style.Step)
	a.Numbers("flaws", append(s.fields(), s.worst.fields()...)...)
	a.Fixed("split", s.multimodal)
	a.Growing("minor", &s.minor)
	s.draws.Archive(a, "", s.drawn)
	if !a.Require(s.isConsistent(), "it is damaged, or of a run with other particles") || s.phase == starting || s.phase == finished {
		return
	}
	for _, g := range s.groups {
		s.archiveGroup(a, g)
	}
	a.Fixed("sharpness", s.precision)
	a.Block("shared", s.shared.columns)
	if s.mode > 0 {
		s.archiveSharedModes(a)
	}
	if s.stages > 0 {
		a.Sized("history", &s.history, s.Shared())
	}
	hasHistory := s.phase == annealing || s.Shared() == 0 || s.history.Len() >= chains
	if a.Reading && a.Require(hasHistory && s.history.Len() <= mixture.MostPoints, "its history is damaged") {
		s.fitSharedProposals()
	}
}

// isConsistent checks the counters that were read from a snapshot.
func (s *gibbs) isConsistent() bool {
	return s.phase >= starting && s.phase <= finished &&
		(s.phase == finished) == (s.drawn == len(s.draws.Island)) &&
		s.exponent >= 0 && s.exponent <= 1 &&
		(s.searched == 0 || s.searched == 1) &&
		s.mode >= 0 && s.mode < s.tuning.MostSharedModes &&
		len(s.minor)%(1+s.Shared()) == 0
}

func (s *gibbs) archiveGroup(a *sampler.Archive, g *group) {
	name, size := "group/"+strconv.Itoa(g.index), modeSize(s.Own)
	a.Growing(name+"/peaks", &g.modes)
	if !a.Require(len(g.modes)%size == 0 && len(g.modes) <= s.tuning.MostGroupModes*size, "its modes are damaged") {
		return
	}
	a.Block(name, g.columns)
	a.Fixed(name+"/site", g.site)
	a.Numbers(name+"/style", &g.style.Independent, &g.style.Step)
	if len(g.modes) == 0 {
		return
	}
	a.Sized(name+"/sample", &g.sample, s.Own)
	if a.Reading && g.sample.Len() == chains {
		s.fitGroupProposals(g)
	}
}

func (s *gibbs) archiveSharedModes(a *sampler.Archive) {
	if a.Reading {
		s.merged = sampler.NewDraws(len(s.Unknowns), len(s.draws.Island))
		s.firstZ = smc.NewBlock(len(s.Unknowns), chains)
	}
	s.merged.Archive(a, "kept/", len(s.merged.Island))
	a.Block("home", s.firstZ)
	a.Growing("shifts", &s.offsets)
	a.Require(s.Shared() > 0 && len(s.offsets)%s.Shared() == 0, "its modes are damaged")
}
