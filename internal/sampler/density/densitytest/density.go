package densitytest

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A Density has a normal prior about zero on each z, and one observation in each row.
type Density struct {
	Unknowns, Rows int
	PriorSD        float64
	// Transform is that of every unknown. It only tells a sampler how z may be warped.
	Transform smc.Transform
	// Row is the log-likelihood of one row. Loose, if set, replaces it at any tolerance above zero.
	Row, Loose func(z []float64, row int) float64
	// GradientCost above zero offers gradients, which are central differences.
	GradientCost float64
	// Misfit may be nil, for a fit that is always good.
	Misfit func(z []float64) float64
}

// Describe implements [density.Prior].
func (d *Density) Describe() *density.Description { return describe(d.Unknowns, d.Rows, d.Transform) }

func describe(unknowns, rows int, transform smc.Transform) *density.Description {
	d := &density.Description{Unknowns: slices.Repeat([]density.Unknown{{Transform: transform}}, unknowns), Units: []density.Unit{{Steps: rows, Cells: rows}}}
	for row := range rows {
		d.Times = append(d.Times, float64(row+1))
	}
	return d
}

// DrawPrior implements [density.Prior].
func (d *Density) DrawPrior(z smc.Block, rng smc.Rand) {
	for _, column := range z {
		rng.Normals(column)
		floats.Scale(d.PriorSD, column)
	}
}

// Shrunk implements [density.Shrinker], with z as the log of a value.
func (d *Density) Shrunk(_ int, z, factor float64) float64 { return z + math.Log(factor) }

// LogPrior is that of one point.
func (d *Density) LogPrior(z []float64) float64 {
	return float64(len(z))*LogNormal(0, 0, d.PriorSD) - floats.Dot(z, z)/(2*d.PriorSD*d.PriorSD)
}

// NewEvaluator implements [density.Density].
func (d *Density) NewEvaluator(_ int, tolerance float64) (density.Evaluator, error) {
	if tolerance > 0 && d.Loose != nil {
		return evaluator{d, d.Loose}, nil
	}
	return evaluator{d, d.Row}, nil
}

type evaluator struct {
	density *Density
	row     func(z []float64, row int) float64
}

func (e evaluator) Evaluate(ctx context.Context, z smc.Block, span density.Span, v *density.Values) error {
	point := make([]float64, len(z))
	for i := range v.Prior {
		v.Prior[i] = e.density.LogPrior(Point(point, z, i))
	}
	vec.Sanitize(v.Prior)
	clear(v.Early)
	clear(v.Whole)
	for row := range span.Steps {
		for i := range v.Whole {
			v.Whole[i] += e.row(Point(point, z, i), row)
		}
		vec.Sanitize(v.Whole)
		if row < span.Early {
			copy(v.Early, v.Whole)
		} else if span.Trace != nil {
			span.Trace(row, v.Whole, 0, 0)
		}
	}
	return ctx.Err()
}

func (e evaluator) GradientCost() float64 { return e.density.GradientCost }

func (e evaluator) Gradient(ctx context.Context, objective density.Objective, z smc.Block, steps int, v *density.Values, gradient smc.Block) error {
	Differentiate(gradient, z, func(point []float64) (total float64) {
		if objective == density.Posterior {
			total = e.density.LogPrior(point)
		}
		for row := range steps {
			total += e.row(point, row)
		}
		return total
	})
	return e.Evaluate(ctx, z, density.Span{Steps: steps}, v)
}

func (e evaluator) Misfit(_ context.Context, z smc.Block) (float64, error) {
	if e.density.Misfit == nil {
		return 1, nil
	}
	return e.density.Misfit(slices.Concat(z...)), nil
}

// Point writes point i of a block, and returns it.
func Point(dst []float64, z smc.Block, i int) []float64 {
	for j, column := range z {
		dst[j] = column[i]
	}
	return dst
}

// Differentiate writes the gradient of f at each point, by central differences.
func Differentiate(gradient, z smc.Block, f func(point []float64) float64) {
	const step = 1e-6
	point := make([]float64, len(z))
	for i := range z.Len() {
		for j, x := range Point(point, z, i) {
			point[j] = x + step
			above := f(point)
			point[j] = x - step
			gradient[j][i] = (above - f(point)) / (2 * step)
			point[j] = x
		}
	}
}

// LogNormal is the log density of a normal distribution.
func LogNormal(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }

// NewFrame returns one that is closed when the test ends.
func NewFrame(t testing.TB, prior density.Prior, options smc.Options) *sampler.Frame {
	options.Threads = max(options.Threads, 1)
	frame := sampler.NewFrame("test", prior.Describe(), options)
	t.Cleanup(frame.Close)
	return frame
}

// Within fails a test unless a value is near another.
func Within(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

// Share returns that of some values which lie between two bounds.
func Share(values []float64, lower, upper float64) float64 {
	return float64(floats.Count(func(x float64) bool { return x > lower && x < upper }, values)) / float64(len(values))
}
