package smc2

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// warnings takes the exact stage's diagnostics. An unreliable likelihood has a warning of its own, which explains them.
func (t *Tuning) warnings(d tempered.Diagnostics, unreliable bool) []smc.Warning {
	switch {
	case unreliable:
	case d.Gap > t.MostGap:
		return []smc.Warning{sampler.Warningf("missed-mode", "two estimates of the log evidence differ by %.1f beyond their errors, so the sampler found a mode late or lost one; use more particles, and compare seeds", d.Gap)}
	case d.Restarts > t.Tempering.MostRestarts || d.Dependence > t.MostDependence:
		return []smc.Warning{sampler.Warningf("moves-stalled", "the moves left the draws dependent on each other, or still drifting, so the posterior may be too narrow; use more particles or state_particles, and compare seeds")}
	}
	return nil
}

// checkNoisiness warns of a likelihood that is too noisy, all over the posterior or at its edge.
func (e *estimator) checkNoisiness() []smc.Warning {
	setting := "max_state_particles"
	if e.settings.StateParticles > 0 {
		setting = "state_particles"
	}
	times, share := e.noisiestRows()
	switch {
	case e.isUnreliable():
		return []smc.Warning{sampler.Warningf("noisy-likelihood",
			"with %d state particles the log-likelihood still has a variance of %.3g, where about 1 is needed, so the result and its errors may be far off; the rows at t = %s give %.0f%% of it. Check them, use a family with more spread or heavier tails, or raise filter.%s",
			e.largest, e.variance, times, 100*share, setting)}
	case e.edge > e.tuning.UnreliableEdge:
		return []smc.Warning{sampler.Warningf("noisy-likelihood",
			"at the posterior's edge the log-likelihood has a variance of %.3g, too much for the sampler to go further, so the posterior may be cut off and the evidence too low; the rows at t = %s give %.0f%% of it. This is usual where the sd of an observation nears zero: keep its prior from there, or raise filter.%s",
			e.edge, times, 100*share, setting)}
	}
	return nil
}

// noisiestRows lists the times of the steps that give most of the variance, and returns their share of it.
func (e *estimator) noisiestRows() (list string, share float64) {
	steps, total := make([]int, len(e.bySteps)), vec.Sum(e.bySteps)
	for i := range steps {
		steps[i] = i
	}
	slices.SortStableFunc(steps, func(a, b int) int { return cmp.Compare(e.bySteps[b], e.bySteps[a]) })
	var times []string
	for _, step := range steps[:min(len(steps), e.tuning.NamedSteps)] {
		if share < e.tuning.NamedShare {
			times = append(times, fmt.Sprintf("%.10g", e.frame.Times[step]))
			share += e.bySteps[step] / total
		}
	}
	return strings.Join(times, ", "), share
}
