package method

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// The islands disagree beyond these standard errors: of the log evidence, and of a mean in posterior sds.
const mostEvidenceError, mostMeanError = 0.5, 0.12

// addErrors gives each mean its standard error, and warns of large ones.
func addErrors(d *sampler.Draws, r *smc.Result) []smc.Warning {
	worst, worstName := 0.0, ""
	for k := range r.Quantities {
		q := &r.Quantities[k]
		mean, sd := meanAndSD(q.Draws)
		q.MeanError = new(sampler.Islands).MeanError(d.Island, q.Draws, mean)
		// Among thousands of a population's quantities, some errors are large at random.
		if q.MeanError > worst*sd && (q.Group == "" || q.MeanError > 2*mostMeanError*sd) {
			worst, worstName = q.MeanError/sd, q.Name
		}
	}
	const advice = "the result may change with the seed, and a mode may be missing; use more particles, or narrower priors"
	switch {
	case worst > mostMeanError:
		return []smc.Warning{sampler.Warningf("islands-disagree", "the sampler's islands disagree on %s: its mean has a Monte Carlo error of %.2g posterior sds, so %s", worstName, worst, advice)}
	case d.EvidenceError > mostEvidenceError:
		return []smc.Warning{sampler.Warningf("uncertain-evidence", "the log evidence has a Monte Carlo error of %.2g; to compare models, use more particles", d.EvidenceError)}
	}
	return nil
}

// meanAndSD describes the finite values, and gives a constant exactly.
func meanAndSD(draws []float64) (mean, sd float64) {
	var n, origin, sum, squares float64
	for _, x := range draws {
		if x-x == 0 {
			n++
			if n == 1 {
				origin = x
			}
			sum, squares = sum+(x-origin), squares+(x-origin)*(x-origin)
		}
	}
	return origin + sum/n, math.Sqrt(max(squares/n-sum*sum/n/n, 0))
}

// addModes describes each mode, if there are several, and warns of them.
func addModes(d *sampler.Draws, r *smc.Result) []smc.Warning {
	members := map[float64][]int32{}
	for i, label := range d.Mode {
		members[label] = append(members[label], int32(i))
	}
	for _, label := range slices.Sorted(maps.Keys(members)) {
		if share := float64(len(members[label])) / float64(len(d.Mode)); share >= sampler.LeastModeShare && share < 1 {
			mode, draws := smc.Mode{Share: share}, make([]float64, len(members[label]))
			for _, q := range r.Quantities {
				vec.Gather(draws, q.Draws, members[label])
				mode.Quantities = append(mode.Quantities, smc.Summarize(draws))
			}
			r.Modes = append(r.Modes, mode)
		}
	}
	if len(r.Modes) < 2 {
		r.Modes = nil
		return nil
	}
	slices.SortStableFunc(r.Modes, func(a, b smc.Mode) int { return cmp.Compare(b.Share, a.Share) })
	apart := func(k int) float64 {
		a, b := r.Modes[0].Quantities[k], r.Modes[1].Quantities[k]
		return math.Abs(a.Q50-b.Q50) / (a.Q95 - a.Q05 + b.Q95 - b.Q05)
	}
	telling := 0
	for k := range r.Quantities {
		if apart(k) > apart(telling) || math.IsNaN(apart(telling)) {
			telling = k
		}
	}
	var places []string
	for _, mode := range r.Modes[:min(len(r.Modes), 4)] {
		places = append(places, fmt.Sprintf("%.4g (%.0f%%)", mode.Quantities[telling].Q50, 100*mode.Share))
	}
	return []smc.Warning{sampler.Warningf("several-modes", "the posterior has %d separate modes, with %s near %s, so its mean describes none of them; the report shows each, and a narrower prior can choose one",
		len(r.Modes), r.Quantities[telling].Name, strings.Join(places, ", "))}
}
