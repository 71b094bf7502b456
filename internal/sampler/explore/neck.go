package explore

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// followNeck serves a funnel, as where an sd can shrink while the model fits ever better. Its
// sign is a peak far above the scout's particles that has no mass of its own. Proposals fitted to
// the cloud hardly ever enter the neck, so the scout is tempered beyond the posterior, which drives
// it down there, and its trail is kept as a finding.
func (e *Search) followNeck(top climb.Peak) error {
	p, t := e.Scout, e.tuning
	if p == nil || e.Reached < e.steps || len(e.found) == e.s.Tuning.MostFindings || top.Value < vec.Largest(p.To)+e.margin(t.NeckGap) || e.isCovered(top) {
		return nil
	}
	p.Early = 0
	if err := p.Evaluate(nil); err != nil {
		return err
	}
	trail := smc.NewBlock(e.d, p.Size())
	for stage := range t.NeckStages {
		// Each rise gives the log weights an sd of one.
		vec.Sub.Apply(p.LogWeight, p.To, p.From, nil)
		rise := 1 / smc.Summarize(p.LogWeight).SD
		if math.IsNaN(rise) || math.IsInf(rise, 0) {
			return nil
		}
		floats.Scale(rise, p.LogWeight)
		p.Exponent += rise
		p.Resample()
		if _, err := p.Move(t.Scouting); err != nil {
			return err
		}
		for j, column := range trail {
			for i := stage; i < len(column); i += t.NeckStages {
				column[i] = p.Z[j][i]
			}
		}
	}
	e.found = append(e.found, finding{Finding: tempered.Finding{Z: trail, LogEvidence: e.found[0].LogEvidence - t.NeckLag}})
	return nil
}
