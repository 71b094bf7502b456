package tempered

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// A Finding is an equally weighted cloud near a part of the posterior, with a rough estimate of that part's evidence.
type Finding struct {
	Z           smc.Block
	LogEvidence float64
}

// TotalEvidence returns the log of the sum of some findings' evidence.
func TotalEvidence(findings []Finding) float64 {
	logs := []float64{math.Inf(-1)}
	for _, f := range findings {
		logs = append(logs, f.LogEvidence)
	}
	return floats.LogSumExp(logs)
}

// A Stage tempers a fresh cloud from a mixture of findings to the posterior, and then takes draws from it.
type Stage struct {
	*Sampler
	// Draws have the columns that particles carry after the unknowns. Drawn counts those taken so far.
	Draws sampler.Draws
	Drawn int
	Diagnostics
	// Findings make the reference, and Path leads from it. Both are nil before the launch and after the last draw.
	Findings []Finding
	Path     *Path
	// Final is the cloud, unwarped, once the last draw has been taken from it.
	Final *kernel.Cloud
}

// Diagnostics are the signs that a stage's draws may be wrong. All but Launches are of its latest launch.
type Diagnostics struct {
	// Launches counts the times that the stage began, and Restarts those that the cloud drifted while draws were taken.
	Launches, Restarts int
	// Dependence, Capped and Diverged are the worst of the [Moves] between draws.
	Dependence, Capped, Diverged float64
	// Gap is how far the two estimates of the log evidence differ beyond their errors. Excess is how far the
	// importance-sampling estimate from the proposals lies above the one that is reported.
	Gap, Excess float64
}

// StageKey is that of the random streams of a stage's first path. Those of later launches differ in the upper half of their bits.
const StageKey uint64 = 10

// NewStage returns one that will take that many draws.
func (s *Sampler) NewStage(draws int) *Stage {
	return &Stage{Sampler: s, Draws: sampler.NewDraws(len(s.Unknowns)+s.Carried(), draws)}
}

// IsDrawing reports whether the cloud has reached the posterior, and draws are still to be taken.
func (s *Stage) IsDrawing() bool { return s.Path != nil && s.Path.bridge != nil }

// IsFinished reports whether all draws have been taken.
func (s *Stage) IsFinished() bool { return s.Drawn == len(s.Draws.Island) }

// Launch begins the stage, or begins it again. The first finding chooses the warp.
func (s *Stage) Launch(findings []Finding) error {
	s.Findings = findings
	s.Drawn = 0
	s.Diagnostics = Diagnostics{Launches: s.Launches + 1}
	s.newPath()
	return s.Path.Launch(s.Path.reference)
}

// newPath makes that of the latest launch, with its warp and its reference.
func (s *Stage) newPath() {
	t := s.Tuning
	p := s.NewPath(t.Particles, StageKey+uint64(s.Launches-1)<<32)
	p.accuracy = Exact
	p.Warp = t.Warp.Fit(s.Findings[0].Z, s.WarpKinds())
	var weights []float64
	var mixtures []mixture.Mixture
	for _, f := range s.Findings {
		weights = append(weights, max(math.Exp(f.LogEvidence-TotalEvidence(s.Findings)), t.LeastShare))
		// Each fit adds a broad component.
		mixtures = append(mixtures, s.Kernels.Fit(0, p.Warp.Forth(f.Z), t.ReferenceComponents/len(s.Findings)-1))
	}
	p.reference = mixture.Join(weights, mixtures...)
	if len(s.Findings) > 1 {
		p.mixture.Defensive = p.reference
	}
	s.Path = p
}

// Advance makes one stage of the tempering, or one round of draws.
func (s *Stage) Advance() error {
	if s.IsDrawing() {
		return s.draw()
	}
	return s.temper()
}

func (s *Stage) temper() error {
	p, t := s.Path, s.Tuning
	if _, err := p.Rise(t.ESS); err != nil {
		return p.Impossible()
	}
	if p.stage == t.MostStages && p.Exponent < 1 {
		cause := "too narrow for the solver's tolerance"
		if s.Noisy != nil {
			cause = "the likelihood too noisy"
		}
		return fmt.Errorf("after %d stages of tempering the posterior is still out of reach; it may be improper, or %s", t.MostStages, cause)
	}
	p.Resample()
	p.islands.Maintain(p.Island)
	if p.Exponent == 1 && s.Launches < t.MostLaunches && math.Sqrt(p.islands.Variance(p.Island)) > t.RelaunchError {
		if _, err := p.Move(t.Settling); err != nil {
			return err
		}
		s.Findings[0] = Finding{Z: p.Unwarped().Z, LogEvidence: p.LogEvidence}
		return s.Launch(s.Findings)
	}
	_, err := p.Move(s.goal(t.Tempering, p.stage+1))
	if p.Exponent == 1 {
		p.bridge = new(bridge)
	}
	s.Progress(ProgressAtLaunch + temperingProgress*p.Exponent)
	return err
}

// goal returns the usual one, or the quick one for a cloud that has needed few rises.
func (s *Stage) goal(usual Goal, rises int) Goal {
	if rises <= s.Tuning.QuickRises && s.Restarts == 0 {
		return s.Tuning.Quick
	}
	return usual
}

// ArchivePath stores the findings and the path of a stage that is under way. The caller stores
// how many findings there are, and whether it is drawing. A finding has one of the given sizes.
func (s *Stage) ArchivePath(a *sampler.Archive, findings int, drawing bool, sizes ...int) {
	if a.Reading {
		s.Findings = make([]Finding, findings)
	}
	for i := range s.Findings {
		f := &s.Findings[i]
		a.Sized("found/"+strconv.Itoa(i), &f.Z, len(s.Unknowns))
		a.Numbers("evidence/"+strconv.Itoa(i), &f.LogEvidence)
		if !a.Require(slices.Contains(sizes, f.Z.Len()), "its findings are damaged") {
			return
		}
	}
	if a.Reading {
		s.newPath()
		if drawing {
			s.Path.bridge = new(bridge)
		}
	}
	s.Path.Archive(a)
}
