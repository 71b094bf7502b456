package smc2

import (
	"maps"
	"strconv"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/pipeline"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// version is the layout of the snapshots: that of the pipeline, with the estimator's state beside it.
const version = 3

func (s *smc2) archive(a *sampler.Archive) {
	migrate(a, s.estimator)
	s.estimator.archive(a)
	t := s.tuning
	isSmall := t.Tempering.Particles == t.SmallCloud
	a.Numbers("small cloud", &isSmall)
	if isSmall {
		t.Tempering.Particles = t.SmallCloud
	}
	s.limitWork()
	s.Archive(a)
}

func (e *estimator) archive(a *sampler.Archive) {
	a.Numbers("filters", &e.evaluations, &e.bank.Size, &e.largest, &e.variance, &e.edge, &e.losses.Diverged, &e.losses.Capped)
	a.Growing("variance by steps", &e.bySteps)
	a.Growing("rule", (*[]float64)(&e.rule))
	sizeFits := e.bank.Size >= 1 && e.bank.Size <= max(e.settings.StateParticles, e.settings.MaxStateParticles)
	a.Require(sizeFits && (len(e.bySteps) == 0 || len(e.bySteps) == len(e.frame.Times)) && (len(e.rule) == 0 || len(e.rule) == ruleTerms*len(e.frame.Unknowns)), "it is damaged, or of a run with other particles")
}

// migrate has an archive that reads version 2 read the same state in the present layout. The phases, the
// draws' columns and the cloud have stayed as they were, but the draws were stored warped.
func migrate(a *sampler.Archive, e *estimator) {
	if !a.Reading || a.Version == version {
		return
	}
	var phase, reached, evaluations, size, largest, launches, rises, drawn, restarts, particles float64
	var variance, edge, dependence, gap, diverged, capped float64
	a.Numbers("phase", &phase, &reached, &evaluations, &size, &largest, &launches, &rises, &drawn, &restarts, &particles)
	a.Numbers("doubts", &variance, &edge, &dependence, &gap, &diverged, &capped)
	var findings, isSmall, isFinished float64
	if phase == pipeline.Tempering || phase == pipeline.Drawing {
		findings = 1
	}
	if findings > 0 && int(particles) == e.tuning.SmallCloud {
		isSmall = 1
	}
	if phase == pipeline.Finished {
		isFinished = 1
	}
	arrays := maps.Clone(a.Arrays)
	maps.Copy(arrays, map[string][]float64{
		"phase": {phase, 0, reached, 0, drawn, 0, restarts, launches}, "doubts": {0, dependence, 0, 0, gap, 0},
		"clouds": {findings, particles}, "evidence/0": {0}, "leaps": {0, 0},
		"filters": {evaluations, size, largest, variance, edge, diverged, capped}, "variance by steps": arrays["blame"],
		"small cloud": {isSmall}, "averaged": {isFinished},
	})
	d := len(e.frame.Unknowns)
	warped, z := smc.NewBlock(d, len(arrays["draws/0"])), smc.NewBlock(d, len(arrays["draws/0"]))
	a.Block("draws", warped)
	if by := warp.Warp(arrays["warp"]); a.Require(len(by) == 0 || len(by) == d, "its warp is damaged") && !by.IsNone() {
		warp.NewUnwarper().Back(by, z, warped, make([]float64, z.Len()))
	} else {
		z = warped
	}
	for j, column := range z {
		arrays["draws/"+strconv.Itoa(j)] = column
		arrays["found/0/"+strconv.Itoa(j)] = arrays["found/"+strconv.Itoa(j)]
	}
	a.Snapshot = &smc.Snapshot{Filter: a.Filter, Version: version, Times: a.Times, Arrays: arrays}
}
