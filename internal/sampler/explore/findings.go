package explore

import (
	"cmp"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// A finding has what is needed to tell whether a point or a cloud is new.
type finding struct {
	tempered.Finding
	// mixture is fitted to Z. typical is the median over Z of the log ratio of the posterior to the mixture.
	mixture mixture.Mixture
	typical float64
}

func (e *Search) findings() (findings []tempered.Finding) {
	for _, f := range e.found {
		findings = append(findings, f.Finding)
	}
	return findings
}

func (e *Search) totalEvidence() float64 { return tempered.TotalEvidence(e.findings()) }

// keep adds a cloud that has reached the posterior to the findings, and drops those that no longer matter.
func (e *Search) keep(path *tempered.Path) {
	c := path.Unwarped()
	var centre []float64
	for _, column := range c.Z {
		centre = append(centre, smc.Summarize(column).Q50)
	}
	// A pilot may drift to where a cloud already is.
	isKnown := func(f finding) bool {
		return e.medianRatio(c, f.mixture) < f.typical+e.margin(e.tuning.KnownGap)/2 && f.surrounds(centre)
	}
	if slices.ContainsFunc(e.found, isKnown) {
		return
	}
	fitted := e.s.Kernels.Fit(0, c.Z, mixture.MostJoined)
	e.found = append(e.found, finding{tempered.Finding{Z: c.Z, LogEvidence: path.LogEvidence}, fitted, e.medianRatio(c, fitted)})
	slices.SortStableFunc(e.found, func(a, b finding) int { return cmp.Compare(b.LogEvidence, a.LogEvidence) })
	least := e.found[0].LogEvidence - e.margin(e.s.Tuning.Negligible)
	e.found = slices.DeleteFunc(e.found, func(f finding) bool { return f.LogEvidence < least })
	if most := e.s.Tuning.MostFindings; len(e.found) > most {
		e.LeftOut += math.Exp(e.found[most].LogEvidence - e.totalEvidence())
		e.found = e.found[:most]
	}
}

// medianRatio is that of the log of the posterior over a mixture, in a cloud's first block.
func (e *Search) medianRatio(c *kernel.Cloud, m mixture.Mixture) float64 {
	ratios := make([]float64, sampler.BlockSize)
	e.s.Kernels.Proposer(0).LogDensity(ratios, c.Z.Window(nil, 0, len(ratios)), m)
	vec.Sub.Apply(ratios, c.To, ratios, nil)
	return smc.Summarize(ratios).Q50
}

// isCovered reports whether some finding's mixture is about as dense at a peak as it should be.
func (e *Search) isCovered(peak climb.Peak) bool {
	point, logDensity := climb.PointsOf([]climb.Peak{peak}), []float64{0}
	return slices.ContainsFunc(e.found, func(f finding) bool {
		e.s.Kernels.Proposer(0).LogDensity(logDensity, point, f.mixture)
		return peak.Value-logDensity[0] < f.typical+e.margin(e.tuning.CoveredGap) && f.surrounds(peak.Point)
	})
}

// surrounds reports whether a point lies within the finding's range in every unknown.
func (f finding) surrounds(point []float64) bool {
	for j, x := range point {
		if x < slices.Min(f.Z[j]) || x > slices.Max(f.Z[j]) {
			return false
		}
	}
	return true
}
