package filters

import (
	"context"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/smc"
)

func (f *liuWest) result(ctx context.Context) (*smc.Result, error) {
	draws := f.next
	correction, err := f.harvest(draws, harvestStream)
	if err != nil {
		return nil, err
	}
	// In place: a third copy of a large cloud would set the peak memory.
	theta := draws.z
	f.eachBlock(0, f.particles, func(_, lo, hi int) {
		h := f.hands[0]
		h.enter(draws, lo, hi, lo)
		h.constrain.Bind(h.part.z, h.theta).Run(hi - lo)
		for k := range theta {
			copy(theta[k][lo:], h.theta[k])
		}
	})
	r := &smc.Result{
		Quantities: f.plan.Report(theta, draws.variances, f.particles), LogEvidence: f.logEvidence,
		Steps: f.steps, Last: draws.x, Relaxation: f.formulas.relaxation, Snapshot: f.snapshot(),
	}
	if f.passes > 1 {
		r.Passes = f.passes
	} else {
		r.LogEvidence += correction
	}
	if f.recorder != nil {
		r.Fit = f.recorder.Bands
	}
	coarse, err := f.checkSteps(ctx, engine.Sample{Theta: theta, X: draws.x, Variances: draws.variances})
	late := float64(f.steps[len(f.steps)-1].Capped) / float64(f.particles)
	collapse := f.checkESS("check that row, and use more particles, a larger relaxation, or the filter ibis")
	r.Warnings = slices.Concat(coarse, collapse, f.checkCap(late), f.checkNoise(draws.squares, collapse != nil), f.plan.CheckDraws(r.Quantities), f.plan.Warnings)
	return r, err
}

// checkSteps starts some of the draws again from fresh initial states.
func (f *liuWest) checkSteps(ctx context.Context, draws engine.Sample) ([]smc.Warning, error) {
	p, h, s := f.plan, f.hands[0], draws.Thin(engine.StepCheckSample)
	values := slices.Concat(s.Theta, smc.NewBlock(len(p.Free)-p.Estimated, s.X.Len()))
	p.DrawFree(values, s.Variances, p.Estimated, f.seeded(h, checkStream, 0))
	h.Start(values, s.X, nil)
	// A Kalman filter on a random walk corrects about u/σ of an error at each step.
	guide := &engine.Guide{States: f.anchors}
	for _, column := range p.Columns {
		if isDirect(column) {
			ratio := f.formulas.relaxation[column.State] / smc.Summarize(s.Variances[column.Pool]).Q50
			guide.Gain = max(guide.Gain, math.Sqrt(ratio/(1+ratio)))
		}
	}
	return p.CheckSteps(ctx, s, guide)
}
