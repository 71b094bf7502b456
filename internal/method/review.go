package method

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/diagnose"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/parallel"
	"github.com/smcctl/smcctl/internal/sampler/pfilter"
	"github.com/smcctl/smcctl/smc"
)

const (
	// The fit is held against the data with inspectedDraws filters, whose size lies between these.
	inspectedDraws, leastInspected, mostInspected = 32, 128, 1024
	// The step is checked at comparedDraws. It is too large if finer ones surely move a mean by mostShift
	// posterior sds, or the log evidence by mostGain.
	comparedDraws, finerSteps = 128, 4
	mostShift, mostGain, sure = 0.5, 1, 3.5
)

// A Reviewer checks and describes a fit with process noise, by particle filters at some of its draws.
type Reviewer struct {
	plan *engine.Plan
	pool *parallel.Pool
	seed uint64
	size int
}

// NewReviewer takes a plan with explicit noise, and the size of the filters.
func NewReviewer(plan *engine.Plan, pool *parallel.Pool, seed uint64, size int) *Reviewer {
	return &Reviewer{plan: plan, pool: pool, seed: seed, size: size}
}

func (k *Reviewer) bank(parts int) *pfilter.Bank {
	return pfilter.NewBank(score.Process{Prior: score.NewPrior(k.plan), Parts: parts}, k.pool, k.size)
}

// bands describe paths given all the data, one from the filter of each of some posterior draws.
func (k *Reviewer) bands(ctx context.Context, draws smc.Block, variance float64, mostSize int) (*smc.Bands, error) {
	const mostCells = 1 << 24
	p := k.plan
	n := min(max(mostCells/(len(p.Times)*len(p.States)), 128), predict.BandSample/2)
	draws = sampler.Thin(draws, n)
	paths, err := k.bank(0).Smooth(ctx, draws, n, variance, mostSize, k.seed, sampler.BandStream)
	if err != nil {
		return nil, err
	}
	recorder := predict.NewRecorder(p, p.Groups[0], n, k.seed)
	for step, states := range paths {
		recorder.Record(p.Times[step], observe.Sample{Theta: draws[:p.Estimated], X: states})
	}
	return recorder.Bands, nil
}

// Review checks the step size and the fit at some posterior draws, and gives the result its misfits.
func (k *Reviewer) Review(ctx context.Context, draws smc.Block, r *smc.Result) ([]smc.Warning, error) {
	warnings, err := k.checkSteps(ctx, sampler.Thin(draws, comparedDraws))
	if err != nil {
		return nil, err
	}
	inspection, err := k.inspect(ctx, sampler.Thin(draws, inspectedDraws))
	if err != nil {
		return nil, err
	}
	warnings = append(warnings, diagnose.Judge(k.plan, []*diagnose.Inspection{inspection})...)
	r.Misfits = inspection.Misfits
	return warnings, nil
}

// inspect places each cell in its distribution given the earlier ones.
func (k *Reviewer) inspect(ctx context.Context, draws smc.Block) (*diagnose.Inspection, error) {
	p, size := k.plan, min(max(k.size, leastInspected), mostInspected)
	b, err := pfilter.NewBatch(score.Process{Prior: score.NewPrior(p)}, inspectedDraws*size, pfilter.DefaultTuning())
	if err != nil {
		return nil, err
	}
	inspection, rng := diagnose.NewInspection(p, p.Groups[0]), vec.NewStream(k.seed, sampler.CheckStream)
	b.BeforeCell = func(step, cell int, values, states smc.Block) {
		inspection.AddPredicted(step, p.Groups[0].CellsAt(step)[cell], observe.Sample{Theta: values[:p.Estimated], X: states}, rng.Uniform())
	}
	return inspection, b.Run(ctx, draws, inspectedDraws, size, len(p.Times), k.seed, sampler.CheckStream, 0)
}

// checkSteps takes the gain δ in log-likelihood from finer steps. To first order, they would
// raise the log evidence by its mean, and each posterior mean by its covariance with δ.
func (k *Reviewer) checkSteps(ctx context.Context, draws smc.Block) ([]smc.Warning, error) {
	const tightEnough = 1e-4
	method := k.plan.Model.Integrator.Describe()
	if k.plan.StepsItself() || method.Order == 0 || method.Tolerance > 0 && method.Tolerance <= tightEnough {
		return nil, nil
	}
	logLikelihoods := func(parts int) ([]float64, error) {
		return k.bank(parts).LogLikelihoods(ctx, draws, comparedDraws, k.seed, sampler.CheckStream, uint64(parts))
	}
	before, err := logLikelihoods(1)
	if err != nil {
		return nil, err
	}
	gains, err := logLikelihoods(finerSteps)
	for i := range gains {
		// A filter that dies counts as far off, and two as alike.
		const far = 30
		gains[i] = min(max(gains[i]-before[i], -far), far)
		if math.IsNaN(gains[i]) {
			gains[i] = 0
		}
	}
	change, largest := "", mostShift
	if gain := sureMean(gains); math.Abs(gain) > mostGain {
		change = fmt.Sprintf("changes the log-likelihood by %.2g", gain)
	}
	vec.Shift(gains, gains, -stat.Mean(gains, nil))
	for j, column := range draws {
		mean, sd := stat.MeanStdDev(column, nil)
		vec.Shift(column, column, -mean)
		vec.Mul.Apply(column, column, gains, nil)
		if shift := math.Abs(sureMean(column)) / sd; shift > largest {
			change, largest = fmt.Sprintf("would move %s by about %.2g posterior sds", k.plan.Free[j].Name, shift), shift
		}
	}
	switch {
	case change == "" || err != nil:
		return nil, err
	case method.Tolerance > 0:
		return []smc.Warning{sampler.Warningf("tolerance-too-loose", "solving with shorter steps %s, so the result depends on solver error; lower integrator.rtol", change)}, nil
	}
	return []smc.Warning{sampler.Warningf("step-too-large", "taking %d times as many steps %s, so the result is that of this step size, and not of the process in continuous time; raise integrator.substeps", finerSteps, change)}, nil
}

// sureMean is zero for a mean that sampling error could explain.
func sureMean(values []float64) float64 {
	if mean, sd := stat.MeanStdDev(values, nil); math.Abs(mean) > sure*sd/math.Sqrt(float64(len(values))) {
		return mean
	}
	return 0
}
