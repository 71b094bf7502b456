package filters

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/internal/sampler/liuwest"
	"github.com/smcctl/smcctl/smc"
)

// A Target is a problem as a prior and a likelihood, for those who write a
// filter of their own. It takes care of expressions, inputs, events and the
// integrator. It is safe for concurrent use; a [Worker] does the solving.
type Target struct {
	plan *engine.Plan
}

// NewTarget checks a problem. Its faults come as joined [*smc.Mistake] values.
func NewTarget(problem *smc.Problem) (*Target, error) {
	plan, err := method.Compile(problem, nil)
	if err == nil {
		err = liuwest.RequireOnePath(plan, "this filter")
	}
	if err != nil {
		return nil, err
	}
	return &Target{plan}, nil
}

// Names returns the columns of a block of draws: the estimated parameters, then
// the estimated initial states, then the noise variances, known ones included.
func (t *Target) Names() (names []string) {
	names = t.plan.FreeNames()
	for _, pool := range t.plan.Pools {
		names = append(names, pool.Name)
	}
	return names
}

func (t *Target) split(draws smc.Block) (values, variances smc.Block) {
	return draws[:len(t.plan.Free)], draws[len(t.plan.Free):]
}

// DrawPrior returns n draws from the prior.
func (t *Target) DrawPrior(n int, seed uint64) smc.Block {
	draws, rng := smc.NewBlock(len(t.Names()), n), vec.NewStream(seed)
	values, variances := t.split(draws)
	t.plan.Priors.DrawVariances(variances, rng)
	t.plan.Priors.Draw(values, t.plan.Groups[0], variances, 0, rng)
	return draws
}

// LogLikelihood is [Worker.LogLikelihood] on a worker of its own. Making one costs
// far more than a few draws do, so keep a worker for repeated calls.
func (t *Target) LogLikelihood(ctx context.Context, dst []float64, draws smc.Block) error {
	w, err := t.NewWorker()
	if err != nil {
		return err
	}
	return w.LogLikelihood(ctx, dst, draws)
}

// Times returns the distinct data times. A step is an index into them.
func (t *Target) Times() []float64 { return slices.Clone(t.plan.Times) }

// Transforms returns, for each column of draws, the map from the real line onto
// its support. That of a known variance has equal bounds.
func (t *Target) Transforms() (transforms []smc.Transform) {
	for _, c := range t.plan.Priors.Each {
		transforms = append(transforms, c.Transform)
	}
	for _, pool := range t.plan.Pools {
		transforms = append(transforms, smc.Transform{Lower: pool.Known, Upper: cmp.Or(pool.Known, math.Inf(1))})
	}
	return transforms
}

// LogPrior writes the log prior density of the first len(dst) draws. It fails if
// a variance is estimated under a γ-updater that is no [smc.VariancePrior].
func (t *Target) LogPrior(dst []float64, draws smc.Block) error {
	if err := t.checkDraws(draws, len(dst)); err != nil {
		return err
	}
	p := t.plan
	values, variances := t.split(draws)
	clear(dst)
	for k, free := range p.Free {
		if !free.IsDefault() {
			p.Priors.AddLogDensity(dst, p.Groups[0], k, values)
			continue
		}
		centre := p.Groups[0].Centres[k]
		for i, x := range values[k][:len(dst)] {
			dst[i] += logNormal(1, (x-centre.Value)*(x-centre.Value), p.Model.Noise.InitialVariance()*variances[centre.Pool][i])
		}
	}
	prior, hasDensity := p.Model.Noise.(smc.VariancePrior)
	for k, pool := range p.Pools {
		if pool.Known == 0 && !hasDensity {
			return fmt.Errorf("filters: the γ-updater gives no density of %s; it must implement smc.VariancePrior", pool.Name)
		}
		for i := 0; i < len(dst) && pool.Known == 0; i++ {
			dst[i] += prior.LogDensity(variances[k][i])
		}
	}
	vec.Sanitize(dst)
	return nil
}

// logNormal is the log density of count residuals with that sum of squares.
func logNormal(count, squares, variance float64) float64 {
	return -(count*math.Log(2*math.Pi*variance) + squares/variance) / 2
}

func (t *Target) checkDraws(draws smc.Block, n int) error {
	if len(draws) != len(t.plan.Free)+len(t.plan.Pools) || len(draws) > 0 && draws.Len() < n {
		return fmt.Errorf("filters: %d draws of %v are needed", n, t.Names())
	}
	return nil
}

// States returns the columns of paths that are the model's states. At the last
// data time they are what [smc.Result].Last needs for a forecast.
func (t *Target) States(paths smc.Block) smc.Block { return paths[:len(t.plan.States)] }

// NewStream returns random numbers for one goroutine. Different keys give
// independent streams: key them by the seed and a place in the work, such as the
// step and the block, and the number of threads will not change the result.
func NewStream(key ...uint64) smc.Rand { return vec.NewStream(key...) }

// Quantities names equally weighted draws for a [smc.Result], and adds the
// problem's derived quantities.
func (t *Target) Quantities(draws smc.Block) []smc.Quantity {
	values, variances := t.split(draws)
	return t.plan.Report(values, variances, draws.Len())
}
