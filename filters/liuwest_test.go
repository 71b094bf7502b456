package filters_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/smc"
)

// kalman filters the damped oscillator (x, v), observed as h·state plus noise,
// and returns the log-likelihood and the filtered means and sds at each distinct time.
func kalman(data smc.Data, h [][2]float64, u [2]float64, noise float64) (logLikelihood float64, means, sds [][2]float64) {
	m, p, last := mat.NewVecDense(2, []float64{1, 0}), mat.NewDense(2, 2, []float64{0.25, 0, 0, 0}), 0.0
	for row, t := range data.Times {
		if t > last {
			var a mat.Dense
			a.Exp(mat.NewDense(2, 2, []float64{0, t - last, -2 * (t - last), -0.3 * (t - last)}))
			m.MulVec(&a, mat.VecDenseCopyOf(m))
			p.Product(&a, mat.DenseCopyOf(p), a.T())
			p.Add(p, mat.NewDiagDense(2, u[:]))
			means, sds, last = append(means, [2]float64{}), append(sds, [2]float64{}), t
		}
		for c, s := range data.Series {
			if y, hc := s.Values[row], mat.NewVecDense(2, h[c][:]); !math.IsNaN(y) {
				var ph mat.VecDense
				ph.MulVec(p, hc)
				variance, residual := mat.Dot(hc, &ph)+noise, y-mat.Dot(hc, m)
				logLikelihood += distuv.Normal{Sigma: math.Sqrt(variance)}.LogProb(residual)
				m.AddScaledVec(m, residual/variance, &ph)
				p.RankOne(p, -1/variance, &ph, &ph)
			}
		}
		means[len(means)-1], sds[len(sds)-1] = [2]float64{m.AtVec(0), m.AtVec(1)}, [2]float64{math.Sqrt(p.At(0, 0)), math.Sqrt(p.At(1, 1))}
	}
	return logLikelihood, means, sds
}

func TestLikelihoodAndFilteredStatesMatchAKalmanFilter(t *testing.T) {
	// Uneven times, a replicate, empty cells and an empty row.
	data := smc.Data{Times: []float64{0.3, 0.5, 0.5, 1.4, 2, 2.2, 3, 4.5}, Series: []smc.Series{
		{Name: "first", Values: []float64{1.2, 0.7, 1.1, -0.4, nan, -0.9, nan, 0.6}},
		{Name: "second", Values: []float64{nan, -0.6, nan, -1.5, nan, 0.1, 0.9, 0.2}},
	}}
	u := [2]float64{0.03, 0.06}
	for observe, h := range map[string][][2]float64{
		"first: x; second: v":                                     {{1, 0}, {0, 1}},
		"first: x; second: x":                                     {{1, 0}, {1, 0}},
		"first: x; second: v + x/2":                               {{1, 0}, {0.5, 1}},
		"first: normal(x, sqrt(0.4)); second: normal(v, 0.4^0.5)": {{1, 0}, {0, 1}},
	} {
		p := &smc.Problem{
			Model: equations(t, "x: v; v: -2*x - 0.3*v"), Data: data, Observe: formulas(observe), Noise: gamma.Known(0.4, 1),
			Initial: []smc.Initial{{State: "x", Prior: smc.Normal(1, 0.5)}, {State: "v", Expression: "0"}},
		}
		want, means, sds := kalman(data, h, u, 0.4)
		for _, resampler := range smc.Resamplers.Names() {
			if testing.Short() && resampler != "systematic" {
				continue
			}
			settings := elw(30001, relaxation(u[:]...), func(f *filters.ELW) { f.Resampler = resampler })
			for _, f := range []smc.Filter{settings, (*filters.Bootstrap)(settings)} {
				r, name := run(t, f, p, smc.Options{Seed: 1, Bands: true}), fmt.Sprintf("%T, %s, %s", f, resampler, observe)
				within(t, name+": log-likelihood", r.LogEvidence, want, 0.06)
				for j, band := range r.Fit.States {
					// Bands come from 1,024 particles, and the last state from all.
					for i, at := range band.At {
						within(t, fmt.Sprint(name, ": ", band.Name, " at ", r.Fit.Times[i]), at.Mean, means[i][j], 0.2*sds[i][j])
					}
					last, i := smc.Summarize(r.Last[j]), len(means)-1
					within(t, name+": last mean", last.Mean, means[i][j], 0.05*sds[i][j])
					within(t, name+": last sd", last.SD, sds[i][j], 0.03*sds[i][j])
				}
			}
		}
	}
}

// slowELW is the paper's algorithm for x' = k(x − ambient), a particle at a time.
// It returns draws of k, ambient and σ², and the first pass's log evidence.
func slowELW(times, y []float64, n, passes int, u float64, rng *rand.Rand) (draws [3][]float64, logEvidence float64) {
	type particle struct {
		z                  [2]float64
		x, precision, rate float64
	}
	theta := func(p particle) (k, ambient float64) {
		return -3 + 3/(1+math.Exp(-p.z[0])), 50 + 100/(1+math.Exp(-p.z[1]))
	}
	cloud := make([]particle, n)
	for i := range cloud {
		for j := range 2 {
			v := rng.Float64()
			cloud[i].z[j] = math.Log(v / (1 - v))
		}
		cloud[i].precision = distuv.Gamma{Alpha: 2, Beta: 30, Src: rng}.Rand()
	}
	for pass := range passes {
		shape, last := 2.5, 0.0
		for i := range cloud {
			gap := rng.NormFloat64() / math.Sqrt(cloud[i].precision)
			cloud[i].x, cloud[i].rate = y[0]+gap, 30+gap*gap/2
		}
		for row, t := range times {
			z, weights := [2][]float64{make([]float64, n), make([]float64, n)}, make([]float64, n)
			for i, p := range cloud {
				z[0][i], z[1][i] = p.z[0], p.z[1]
			}
			m0, s0 := stat.MeanStdDev(z[0], nil)
			m1, s1 := stat.MeanStdDev(z[1], nil)
			r, h := stat.Correlation(z[0], z[1], nil), math.Sqrt(1-0.95*0.95)
			for i := range cloud {
				p, e0, e1 := &cloud[i], rng.NormFloat64(), rng.NormFloat64()
				p.z = [2]float64{0.95*p.z[0] + 0.05*m0 + h*s0*e0, 0.95*p.z[1] + 0.05*m1 + h*s1*(r*e0+math.Sqrt(1-r*r)*e1)}
				k, ambient := theta(*p)
				p.x = ambient + (p.x-ambient)*math.Exp(k*(t-last))
				weights[i] = distuv.Normal{Mu: p.x, Sigma: math.Sqrt(1/p.precision + u)}.Prob(y[row])
			}
			last, shape = t, shape+0.5
			if pass == 0 {
				logEvidence += math.Log(stat.Mean(weights, nil))
			}
			parents, next := distuv.NewCategorical(weights, rng), make([]particle, n)
			for i := range next {
				p := cloud[int(parents.Rand())]
				v := 1 / (p.precision + 1/u)
				p.x = v*(y[row]*p.precision+p.x/u) + math.Sqrt(v)*rng.NormFloat64()
				p.rate += (y[row] - p.x) * (y[row] - p.x) / 2
				p.precision = distuv.Gamma{Alpha: shape, Beta: p.rate, Src: rng}.Rand()
				next[i] = p
			}
			cloud = next
		}
	}
	for _, p := range cloud {
		k, ambient := theta(p)
		draws = [3][]float64{append(draws[0], k), append(draws[1], ambient), append(draws[2], 1/p.precision)}
	}
	return draws, logEvidence
}

func TestFastELWMatchesASlowOne(t *testing.T) {
	skipIfShort(t)
	p := cooling(t, integrators.RK4(4))
	p.Parameters[0].Prior, p.Noise = smc.Uniform(-3, 0), gamma.SharedPrecision(2, 30, 1)
	simulated(t, p, grid(0.5, 15), map[string]float64{"k": -0.5, "ambient": 80, "T": 20, "sigma2": 25})
	for passes := 1; passes <= 2; passes++ {
		want, logEvidence := slowELW(p.Data.Times, p.Data.Series[0].Values, 40000, passes, 4, rand.New(rand.NewPCG(1, 2)))
		r := run(t, elw(200000, relaxation(4), func(f *filters.ELW) { f.Passes = passes }), p, smc.Options{Seed: 1})
		within(t, "log evidence", r.LogEvidence, logEvidence, 0.15)
		for j, name := range []string{"k", "ambient", "sigma2"} {
			mean, sd := stat.MeanStdDev(want[j], nil)
			within(t, fmt.Sprint(passes, " passes: mean of ", name), summary(r, name).Mean, mean, 0.12*sd)
			within(t, fmt.Sprint(passes, " passes: sd of ", name), summary(r, name).SD, sd, 0.1*sd)
		}
	}
}

func TestASingularCloudIsRegularised(t *testing.T) {
	// One particle survives the first row, so the covariance is zero.
	p := &smc.Problem{
		Model: equations(t, "x: a + b"), Initial: initial("x: 0"), Noise: gamma.Known(1e-10, 1), Data: series("x", grid(1, 3), 1, 2, 3),
		Parameters: []smc.Parameter{{Name: "a", Prior: smc.Normal(0, 1)}, {Name: "b", Prior: smc.Normal(0, 1)}},
	}
	r := run(t, elw(1000, relaxation(0)), p, smc.Options{})
	within(t, "a + b", summary(r, "a").Mean+summary(r, "b").Mean, 1, 0.05)
	if got := codes(r); len(got) == 0 || got[len(got)-1] != "ess-collapse" {
		t.Errorf("warnings %v", got)
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	skipIfShort(t)
	for _, integrator := range []smc.Integrator{integrators.RK4(2), integrators.Auto(1e-6, 0)} {
		allocations := func(rows int) float64 {
			p := neuron(t, rows)
			p.Integrator = integrator
			return testing.AllocsPerRun(1, func() { run(t, elw(1000), p, smc.Options{Threads: 1}) })
		}
		// Lists that grow by doubling account for a few.
		if extra := allocations(420) - allocations(20); extra > 100 {
			t.Errorf("%s: 400 more steps made %.0f more allocations", integrator.Describe().Name, extra)
		}
	}
}

func TestAForecastCrossesALongGapLikeTheData(t *testing.T) {
	// One Euler step across the gap would end at −9, and add u² only once.
	p := &smc.Problem{
		Model: equations(t, "x: -0.1*x; walk: 0"), Initial: initial("x: 1; walk: 0"), Integrator: integrators.Euler(1),
		Noise: gamma.Known(1, 1), Data: series("x", grid(1, 2), 1, 1),
	}
	ahead, err := filters.Forecast(t.Context(), p, run(t, elw(5000, relaxation(0, 0.01)), p, smc.Options{}), []float64{100}, 1)
	if err != nil {
		t.Fatal(err)
	}
	within(t, "x", ahead.States[0].At[0].Mean, math.Pow(0.9, 100), 1e-15)
	within(t, "sd of the walk", ahead.States[1].At[0].SD, 1, 0.05)
}
