package filters_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

// A regression is the closed-form posterior of y = Xβ + N(0, v·I), β ~ N(0, diag(prior)).
type regression struct {
	mean, variance []float64
	// y is N(0, C) with this log|C| and y'C⁻¹y.
	logDeterminant, distance float64
}

func regress(x *mat.Dense, y, prior []float64, v float64) (r regression) {
	var gain, c, inverse, covariance mat.Dense
	gain.Mul(mat.NewDiagDense(len(prior), prior), x.T())
	c.Mul(x, &gain)
	for i := range y {
		c.Set(i, i, c.At(i, i)+v)
	}
	if err := inverse.Inverse(&c); err != nil {
		panic(err)
	}
	var solved, mean mat.VecDense
	solved.MulVec(&inverse, mat.NewVecDense(len(y), y))
	mean.MulVec(&gain, &solved)
	covariance.Product(&gain, &inverse, gain.T())
	for j, p := range prior {
		r.mean, r.variance = append(r.mean, mean.AtVec(j)), append(r.variance, p-covariance.At(j, j))
	}
	r.logDeterminant, _ = mat.LogDet(&c)
	r.distance = mat.Dot(&solved, mat.NewVecDense(len(y), y))
	return r
}

// parabola is x = x₀ + a·t + b·t²/2 with normal priors, and its exact answer.
func parabola(t *testing.T) (p *smc.Problem, want regression, logEvidence float64) {
	p = simulated(t, &smc.Problem{
		Model: equations(t, "x: a + b*t"), Noise: gamma.Known(0.04, 1), Integrator: integrators.Heun(1),
		Parameters: []smc.Parameter{{Name: "a", Prior: smc.Normal(0, 3)}, {Name: "b", Prior: smc.Normal(0, 2)}},
		Initial:    []smc.Initial{{State: "x", Prior: smc.Normal(0, 10)}},
	}, grid(0.5, 12), map[string]float64{"a": 1, "b": -0.7, "x": 4})
	design := mat.NewDense(12, 3, nil)
	for i, t := range p.Data.Times {
		design.SetRow(i, []float64{t, t * t / 2, 1})
	}
	want = regress(design, p.Data.Series[0].Values, []float64{9, 4, 100}, 0.04)
	return p, want, -(12*math.Log(2*math.Pi) + want.logDeterminant + want.distance) / 2
}

func TestConjugateModelAndItsStandardErrors(t *testing.T) {
	skipIfShort(t)
	p, want, logEvidence := parabola(t)
	const seeds = 50
	names := []string{"a", "b", "init_x"}
	estimates, errors, sds := smc.NewBlock(4, seeds), smc.NewBlock(4, seeds), smc.NewBlock(3, seeds)
	for seed := range seeds {
		r := run(t, &filters.IBIS{Particles: 2000}, p, smc.Options{Seed: uint64(seed), Threads: 1})
		for j, name := range names {
			estimates[j][seed], errors[j][seed], sds[j][seed] = summary(r, name).Mean, r.Quantity(name).MeanError, summary(r, name).SD
		}
		estimates[3][seed], errors[3][seed] = r.LogEvidence, r.LogEvidenceError
		if len(r.Warnings) > 0 || !r.Exact {
			t.Errorf("seed %d: %v", seed, r.Warnings)
		}
	}
	// The diagnostics hold the other estimate of the evidence.
	sequential := 0.0
	for _, step := range run(t, &filters.IBIS{Particles: 50000}, p, smc.Options{}).Steps {
		sequential += step.LogLikelihood
	}
	within(t, "sum of the steps' log-likelihoods", sequential, logEvidence, 0.08)
	for j, truth := range append(want.mean, logEvidence) {
		name := append(names, "log evidence")[j]
		mean, spread := stat.MeanStdDev(estimates[j], nil)
		within(t, name, mean, truth, 4*spread/math.Sqrt(seeds))
		within(t, "log2 of the reported error over the real one, for "+name, math.Log2(stat.Mean(errors[j], nil)/spread), 0, 1)
		if j < len(sds) {
			within(t, "sd of "+name, stat.Mean(sds[j], nil)/math.Sqrt(want.variance[j]), 1, 0.01)
		}
	}
}

// With x' = 0 and the default prior, each series is a normal-gamma model.
func TestUnknownPrecisionIsIntegratedOut(t *testing.T) {
	skipIfShort(t)
	y := [][]float64{{2.1, 3.4, 1.2, 2.9, 2.2, 4}, {-50, -71, -43, -66}}
	p := &smc.Problem{
		Model: equations(t, "x: 0; z: 0"), Noise: gamma.SeriesPrecision(3, 2, 5),
		Data: smc.Data{Times: grid(1, 6), Series: []smc.Series{{Name: "x", Values: y[0]}, {Name: "z", Values: append([]float64{nan, nan}, y[1]...)}}},
	}
	r, logEvidence := run(t, &filters.IBIS{Particles: 30000}, p, smc.Options{}), 0.0
	for k, name := range []string{"x", "z"} {
		n := float64(len(y[k]))
		ones, centred := mat.NewDense(len(y[k]), 1, nil), make([]float64, len(y[k]))
		for i, v := range y[k] {
			ones.Set(i, 0, 1)
			centred[i] = v - y[k][0]
		}
		want := regress(ones, centred, []float64{5}, 1)
		shape, rate := 3+n/2, 2+want.distance/2
		logEvidence += math.Log(math.Gamma(shape)/math.Gamma(3)) + 3*math.Log(2) - shape*math.Log(rate) - (n*math.Log(2*math.Pi)+want.logDeterminant)/2
		variance := rate / (shape - 1)
		sd := math.Sqrt(variance * want.variance[0])
		within(t, "sigma2_"+name, summary(r, "sigma2_"+name).Mean, variance, 0.015*variance)
		within(t, "mean of init_"+name, summary(r, "init_"+name).Mean, y[k][0]+want.mean[0], 0.03*sd)
		within(t, "sd of init_"+name, summary(r, "init_"+name).SD, sd, 0.03*sd)
	}
	within(t, "log evidence", r.LogEvidence, logEvidence, 0.01)
}

func TestSymmetricModesKeepTheirShares(t *testing.T) {
	skipIfShort(t)
	p := simulated(t, &smc.Problem{
		Model: equations(t, "x: -k^2*x"), Initial: initial("x: 10"), Noise: gamma.Known(0.0025, 1),
		Parameters: []smc.Parameter{{Name: "k", Prior: smc.Uniform(-2, 2)}},
	}, grid(0.2, 20), map[string]float64{"k": 0.8})
	for seed := range uint64(10) {
		draws, positive := run(t, filters.NewIBIS(), p, smc.Options{Seed: seed}).Quantity("k").Draws, 0.0
		for _, k := range draws {
			within(t, "|k|", math.Abs(k), 0.8, 0.02)
			if k > 0 {
				positive++
			}
		}
		within(t, fmt.Sprint("seed ", seed, ": share of the positive mode"), positive/float64(len(draws)), 0.5, 0.1)
	}
}

// One observation of k itself makes the posterior a one-dimensional integral.
func TestEveryPriorAgainstQuadrature(t *testing.T) {
	skipIfShort(t)
	inf := math.Inf(1)
	for _, prior := range []*smc.Prior{
		smc.Uniform(0.2, 3), smc.LogUniform(0.01, 30), smc.Normal(2, 1), smc.Normal(2, 1).Truncated(-inf, 0.7), smc.LogNormal(0, 1),
		smc.Gamma(3, 2).Truncated(0.5, inf), smc.Exponential(5), smc.Beta(2, 1.5), smc.Cauchy(0, 1).Truncated(0, inf), smc.StudentT(3, -1, 0.5),
	} {
		var mass, first, second float64
		const h = 1e-4
		for k := -3 + h/2; k < 5; k += h {
			density := h * math.Exp(prior.LogDensity(k)-(k-0.8)*(k-0.8)/0.08) / math.Sqrt(0.08*math.Pi)
			mass, first, second = mass+density, first+k*density, second+k*k*density
		}
		mean := first / mass
		sd := math.Sqrt(second/mass - mean*mean)
		p := &smc.Problem{
			Model: equations(t, "x: k"), Initial: initial("x: 0"), Observe: formulas("y: normal(x, 0.2)"), Data: series("y", []float64{1}, 0.8),
			Parameters: []smc.Parameter{{Name: "k", Prior: prior}}, Derived: formulas("twice: 2*k"), Integrator: integrators.Euler(1),
		}
		for name, f := range map[string]smc.Filter{"ibis": &filters.IBIS{Particles: 20000}, "elw": elw(60000, relaxation(0), func(f *filters.ELW) { f.Shrinkage = 1 })} {
			if name == "elw" && mass < 0.05 {
				continue // plain importance sampling would need far more particles
			}
			r, what := run(t, f, p, smc.Options{}), name+", "+prior.String()
			within(t, what+": mean", summary(r, "twice").Mean/2, mean, 0.06*sd)
			within(t, what+": sd", summary(r, "k").SD, sd, 0.05*sd)
			within(t, what+": log evidence", r.LogEvidence, math.Log(mass), 0.08)
		}
	}
}

func TestBandsAndForecastsMatchTheClosedForm(t *testing.T) {
	p, want, _ := parabola(t)
	r := run(t, filters.NewIBIS(), p, smc.Options{Bands: true})
	ahead, err := filters.Forecast(t.Context(), p, r, []float64{7, 9}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, bands := range []*smc.Bands{r.Fit, r.Curve, ahead} {
		for i, at := range bands.Times {
			state, predicted := bands.States[0].At[i], bands.Predicted[0].At[i]
			within(t, fmt.Sprint("x at ", at), state.Mean, want.mean[0]*at+want.mean[1]*at*at/2+want.mean[2], 0.2*state.SD)
			within(t, fmt.Sprint("predictive sd at ", at), predicted.SD/math.Sqrt(state.SD*state.SD+0.04), 1, 0.12)
		}
	}
	if len(r.Curve.Times) < 200 || r.Curve.Times[0] != 0 || r.Fit.Filtered {
		t.Errorf("the curve has %d times from %g", len(r.Curve.Times), r.Curve.Times[0])
	}
}

func TestATargetServesAnImportanceSampler(t *testing.T) {
	p, _, _ := parabola(t)
	p = firstRows(p, 1)
	target, err := filters.NewTarget(p)
	if err != nil {
		t.Fatal(err)
	}
	draws, logLikelihood := target.DrawPrior(1000, 1), make([]float64, 1000)
	if err := target.LogLikelihood(t.Context(), logLikelihood, draws); err != nil {
		t.Fatal(err)
	}
	for i, got := range logLikelihood {
		residual := p.Data.Series[0].Values[0] - (draws[0][i]/2 + draws[1][i]/8 + draws[2][i])
		within(t, "log-likelihood", got, -math.Log(0.08*math.Pi)/2-residual*residual/0.08, 1e-9)
	}
	if q := target.Quantities(draws); len(q) != 3 || q[2].Name != "init_x" || math.Abs(smc.Summarize(q[2].Draws).SD-10) > 1 {
		t.Errorf("%d quantities, of %v", len(q), target.Names())
	}
}
