package method

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/smc2"
	"github.com/smcctl/smcctl/smc"
)

// SMC2 fits a model with process noise. Its settings are those of filters.SMC2, validated.
type SMC2 smc2.Settings

// Check implements [Method].
func (m SMC2) Check(plan *engine.Plan) error {
	_, err := m.explicit(plan)
	return err
}

// explicit checks a plan, and returns it with the noise variances among its unknowns.
func (m SMC2) explicit(p *engine.Plan) (*engine.Plan, error) {
	if err := CheckMemory(m.Particles, 4*(len(p.Free)+len(p.Pools)+len(p.States))+len(p.Reported)+12); err != nil {
		return nil, err
	}
	if p.IsGrouped() {
		return nil, smc.Mistakef([]string{"filter"}, "smc2 cannot fit groups; use the filter ibis")
	}
	// Each thread has one filter, and for the bands its ancestry.
	size, columns := max(m.StateParticles, m.MaxStateParticles), 2*len(p.Free)+8*len(p.States)+len(p.Columns)+8
	if err := memory.Require(float64(size*runtime.GOMAXPROCS(0)) * float64(8*columns+4*len(p.Times))); err != nil {
		return nil, smc.Mistakef([]string{"filter"}, "%d state particles %v; lower max_state_particles", size, err)
	}
	return p.WithExplicitNoise()
}

// Run implements [Method].
func (m SMC2) Run(ctx context.Context, stated *engine.Plan, options smc.Options) (*smc.Result, error) {
	plan, err := m.explicit(stated)
	if err != nil {
		return nil, err
	}
	if err := diagnose.Seeds(ctx, stated); err != nil {
		return nil, err
	}
	target := score.Process{Prior: score.NewPrior(plan)}
	frame := sampler.NewFrame("smc2", target.Describe(), options)
	defer frame.Close()
	outcome, err := smc2.Run(ctx, frame, target, smc2.Settings(m))
	if extinct := new(density.Extinct); errors.As(err, &extinct) {
		err = explainExtinction(plan, extinct)
	}
	var result *smc.Result
	if err == nil {
		result, err = m.result(ctx, frame, stated, plan, outcome)
	}
	return result, frame.End(ctx, err)
}

// result presents the draws of a model with process noise. plan is the stated one with explicit noise.
func (m SMC2) result(ctx context.Context, frame *sampler.Frame, stated, plan *engine.Plan, o smc2.Outcome) (*smc.Result, error) {
	r := &smc.Result{
		Quantities: plan.Report(o.Z, nil, len(o.Island)), LogEvidence: o.LogEvidence, LogEvidenceError: o.EvidenceError, Exact: true,
		StateParticles: o.StateParticles, LikelihoodVariance: o.LikelihoodVariance, Steps: o.Steps, Last: o.Last, Snapshot: o.Snapshot,
	}
	reviewer := NewReviewer(plan, frame.Pool, frame.Options.Seed, o.StateParticles)
	checks, err := reviewer.Review(ctx, o.Z, r)
	if err == nil && frame.Options.Bands {
		r.Fit, err = reviewer.bands(ctx, o.Z, o.LikelihoodVariance, m.MaxStateParticles)
	}
	if err != nil {
		return nil, err
	}
	struggles := slices.Concat(o.Noisiness, addErrors(o.Draws, r), checkLosses(plan, o.Losses), o.Warnings)
	r.Warnings = slices.Concat(struggles, checks, addModes(o.Draws, r), diagnose.NoisePrior(stated, diagnose.ImpliedSquares(stated, r), len(struggles) > 0), diagnose.Draws(plan, r.Quantities), plan.Warnings)
	return r, nil
}

func checkLosses(plan *engine.Plan, losses density.Losses) (warnings []smc.Warning) {
	// mostLost is the share of the paths that may be lost without a warning.
	const mostLost = 0.03
	check := func(code, what string, lost float64, capped bool) {
		if share := -math.Expm1(-lost); share > mostLost {
			warnings = append(warnings, sampler.Warningf(code, "%.0f%% of the random paths were %s, and given weight zero, which lowers the likelihood: %s",
				100*share, what, plan.Paths.HintAtRandomLoss(capped)))
		}
	}
	check("paths-diverge", "impossible", losses.Diverged, false)
	check("work-cap", "out of steps", losses.Capped, true)
	return warnings
}

// explainExtinction names the row that no filter passed, and the likely cause.
func explainExtinction(plan *engine.Plan, extinct *density.Extinct) error {
	e := &smc.Extinction{Time: plan.Times[extinct.Step], Hint: "no random path gave that row a finite density above zero; check it, use a family that allows for errors, such as poisson(x + 0.01), or binomial(x, 1) for exact counts, or raise filter.max_state_particles"}
	if cells := plan.Groups[0].CellsAt(extinct.Step); extinct.Diverged+extinct.Capped > 0.5 {
		e.Hint = "the paths were lost: " + plan.Paths.HintAtRandomLoss(extinct.Capped > extinct.Diverged)
	} else if len(cells) == 1 {
		e.Series, e.Value = plan.Observed(cells[0])
	}
	return e
}
