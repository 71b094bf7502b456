package ibis

import (
	"strconv"

	"github.com/smcctl/smcctl/internal/sampler"
)

// state is all that the sampler needs to go on from between two calls of its phases.
func (s *ibis) state(a *sampler.Archive) {
	a.Numbers("phase", &s.phase, &s.strict, &s.reached, &s.attempts, &s.drawn, &s.pilots, &s.restarts, &s.launches)
	a.Numbers("doubts", &s.leftOut, &s.dependence, &s.capped, &s.diverged, &s.gap, &s.excess)
	a.Growing("tops", &s.tops)
	s.draws.Archive(a, "", s.drawn)
	findings, particles := len(s.found), 0
	if s.path != nil {
		particles = s.path.Size()
	}
	a.Numbers("clouds", &findings, &particles)
	tempered := s.phase == weighing || s.phase == drawing
	whole := s.phase >= scouting && s.phase <= finished && s.reached >= 0 && s.reached <= s.steps && len(s.tops) <= 3*s.d &&
		findings >= 0 && findings <= mostFindings && tempered == (findings > 0) && (s.phase == finished) == (s.drawn == len(s.draws.Island)) &&
		(len(s.draws.Steps) == s.steps || s.phase+s.reached == 0)
	switch {
	case tempered:
		whole = whole && particles == s.walkers
	case s.phase != finished && (particles != 0 || s.reached > 0):
		whole = whole && particles == s.scouts
	}
	if !a.Require(whole, "it is damaged, or of a run with other particles") {
		return
	}
	if a.Reading {
		if s.found = make([]finding, findings); particles > 0 && s.phase != finished {
			s.path = s.newTempering(particles, uint64(s.attempts))
		}
	}
	for i := range s.found {
		a.Sized("found/"+strconv.Itoa(i), &s.found[i].z, s.d)
		if n := s.found[i].z.Len(); !a.Require(n == s.scouts || n == s.walkers, "its findings are damaged") {
			return
		}
		a.Numbers("evidence/"+strconv.Itoa(i), &s.found[i].logEvidence)
	}
	if s.path != nil {
		s.pathState(a, tempered)
	}
}

func (s *ibis) pathState(a *sampler.Archive, tempered bool) {
	t := s.path
	a.Numbers("leaps", &t.leap, &t.fall)
	if t.Archive(a, s.steps, s.phase == drawing) && a.Reading && tempered {
		var err error
		t.Key = launchKey(s.launches - 1)
		t.Reference, err = s.reference()
		a.Require(err == nil, "%v", err)
	}
}
