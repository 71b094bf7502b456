package tempered

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// draw moves the particles until they owe little to what they were, and keeps them as draws.
func (s *Stage) draw() error {
	p, t, wanted := s.Path, s.Tuning, len(s.Draws.Island)
	perRound := max(p.Size(), sampler.CeilDiv(wanted, t.MostRounds))
	// The path has moved once after each rise, and once in each round so far.
	moves, err := p.Move(s.goal(t.Drawing, p.stage-s.Drawn/perRound))
	if err != nil {
		return err
	}
	s.Dependence = max(s.Dependence, moves.Dependence)
	s.Capped = max(s.Capped, moves.Capped)
	s.Diverged = max(s.Diverged, moves.Diverged)
	cloud := p.Unwarped()
	// Moves that are fitted to a cloud which is too narrow widen it only little by little.
	if s.Drawn > 0 && hasDrifted(s.Draws.Z.Window(nil, 0, p.Size()), cloud.Z, t.DriftErrors) {
		s.Restarts++
		if s.Restarts <= t.MostRestarts {
			s.Drawn = 0
			s.Diagnostics = Diagnostics{Launches: s.Launches, Restarts: s.Restarts}
			p.bridge = new(bridge)
			return nil
		}
	}
	s.keep(cloud, min(s.Drawn+perRound, wanted))
	s.Progress(ProgressAtLaunch + temperingProgress + drawingProgress*float64(s.Drawn)/float64(wanted))
	if !s.IsFinished() {
		return nil
	}
	s.Draws.LogEvidence, s.Draws.EvidenceError, s.Gap = p.evidence()
	s.Excess = p.bridge.importance() - s.Draws.LogEvidence
	if s.Launches < t.MostLaunches && s.Gap > t.RelaunchGrowth && s.Draws.LogEvidence > p.LogEvidence {
		return s.relaunch(Finding{Z: cloud.Z, LogEvidence: s.Draws.LogEvidence})
	}
	s.Final = cloud
	s.Path, s.Findings = nil, nil
	return nil
}

// keep copies the cloud to the draws until there are that many. A part of it is taken evenly, from all the islands.
func (s *Stage) keep(c *kernel.Cloud, until int) {
	to, from := slices.Concat(s.Draws.Z, smc.Block{s.Draws.Island}), slices.Concat(c.Z, c.Carried, smc.Block{c.Island})
	for s.Drawn < until {
		chosen := make([]int32, min(c.Size(), until-s.Drawn))
		for i := range chosen {
			chosen[i] = int32(i * c.Size() / len(chosen))
		}
		vec.GatherColumns(to.Window(nil, s.Drawn, s.Drawn+len(chosen)), from, chosen)
		s.Drawn += len(chosen)
	}
}

// relaunch begins again from a cloud that has outgrown the reference, and from the findings that still matter beside it.
func (s *Stage) relaunch(grown Finding) error {
	t := s.Tuning
	findings := slices.Insert(s.Findings[:min(len(s.Findings), t.MostFindings-1)], 0, grown)
	return s.Launch(slices.DeleteFunc(findings, func(f Finding) bool { return f.LogEvidence < grown.LogEvidence-(t.Negligible+t.Margin) }))
}

// LabelModes gives each draw of a finished stage its mode, on one goroutine.
func (s *Stage) LabelModes(worker int) {
	fitted := s.Kernels.Fit(worker, s.Final.Z, mixture.MostJoined)
	s.Draws.Mode = s.Kernels.Proposer(worker).Cluster(s.Draws.Z[:len(s.Unknowns)], fitted)
}

// hasDrifted reports whether, in some unknown, the share of a cloud that lies below the median of what it was, or between
// its quartiles, differs from a half by more than that many standard errors.
func hasDrifted(was, is smc.Block, errors float64) bool {
	const quarters = 4
	n := float64(is.Len())
	// Either count is binomial with p = ½, in each of two clouds.
	limit := errors * math.Sqrt(n/2)
	for j, column := range is {
		sorted := slices.Sorted(slices.Values(was[j]))
		var below [quarters - 1]float64
		for _, x := range column {
			for k := range below {
				if x < sorted[(k+1)*len(sorted)/quarters] {
					below[k]++
				}
			}
		}
		if math.Abs(below[1]-n/2) > limit || math.Abs(below[2]-below[0]-n/2) > limit {
			return true
		}
	}
	return false
}
