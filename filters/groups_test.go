package filters_test

import (
	"fmt"
	"maps"
	"math"
	"runtime"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/integrators"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/internal/output/checkpoint"
	"github.com/smcctl/smcctl/smc"
)

// population has lines x = level + slope·t, with a level for each group.
func population(t testing.TB, groups, rows int, tau smc.Parameter, truth map[string]float64) *smc.Problem {
	p := &smc.Problem{
		Model: equations(t, "x: slope"), Initial: initial("x: level"), Observe: formulas("y: normal(x, 0.5)"), Integrator: integrators.Euler(1),
		Parameters: []smc.Parameter{{Name: "mu", Prior: smc.Normal(0, 2)}, {Name: "slope", Prior: smc.Normal(0, 1)}, tau},
		PerGroup:   []smc.Parameter{{Name: "level", Law: "normal(mu, tau)"}},
	}
	for g := range groups {
		times := grid(1, 1+(g+rows)%(2*rows-1))
		p.Groups = append(p.Groups, smc.Group{Label: strconv.Itoa(g + 1), Data: series("y", times, make([]float64, len(times))...)})
	}
	p.Groups[0].Data = series("y", nil)
	return simulated(t, p, nil, truth)
}

// givenSpread is the closed form of that population: the evidence, and the means and variances of
// mu, slope and each level.
func givenSpread(p *smc.Problem, tau float64) (logEvidence float64, means, variances []float64) {
	d := 2 + len(p.Groups)
	precision, information := mat.NewSymDense(d, nil), mat.NewVecDense(d, nil)
	observe := func(y, sd float64, row map[int]float64) {
		v := mat.NewVecDense(d, nil)
		for k, x := range row {
			v.SetVec(k, x/sd)
		}
		precision.SymRankOne(precision, 1, v)
		information.AddScaledVec(information, y/sd, v)
		logEvidence += distuv.Normal{Sigma: sd}.LogProb(y)
	}
	observe(0, 2, map[int]float64{0: 1})
	observe(0, 1, map[int]float64{1: 1})
	for g, group := range p.Groups {
		observe(0, tau, map[int]float64{0: -1, 2 + g: 1})
		for row, at := range group.Data.Times {
			observe(group.Data.Series[0].Values[row], 0.5, map[int]float64{1: at, 2 + g: 1})
		}
	}
	var factor mat.Cholesky
	var mean mat.VecDense
	var covariance mat.SymDense
	if !factor.Factorize(precision) || factor.SolveVecTo(&mean, information) != nil || factor.InverseTo(&covariance) != nil {
		panic("singular")
	}
	for k := range d {
		variances = append(variances, covariance.At(k, k))
	}
	return logEvidence + (mat.Dot(&mean, information)+float64(d)*math.Log(2*math.Pi)-factor.LogDet())/2, mean.RawVector().Data, variances
}

func TestALinearHierarchyMatchesItsClosedForm(t *testing.T) {
	skipIfShort(t)
	standardised := func(p *smc.Problem) {
		p.PerGroup = []smc.Parameter{{Name: "eta", Prior: smc.Normal(0, 1)}, {Name: "level", Expression: "mu + tau*eta"}}
	}
	prior := smc.Normal(0, 2).Truncated(0, math.Inf(1))
	for _, c := range []struct {
		groups, rows int
		tau          float64
		change       func(*smc.Problem)
	}{{5, 2, 0.05, nil}, {5, 2, 0.05, standardised}, {12, 8, 2, nil}, {12, 8, 2, standardised}, {60, 2, 0.3, nil}} {
		what := fmt.Sprint(c.groups, " groups, standardised ", c.change != nil)
		p := population(t, c.groups, c.rows, smc.Parameter{Name: "tau", Prior: prior}, map[string]float64{"mu": 1, "slope": 0.3, "tau": c.tau})
		if c.change != nil {
			c.change(p)
		}
		// Quadrature over tau, on the scale of its root.
		const points = 300
		names := []string{"mu", "slope", "level[1]", "level[2]", "level[3]", "tau"}
		total, first, second := 0.0, make([]float64, len(names)), make([]float64, len(names))
		base, _, _ := givenSpread(p, 0.5)
		for i := range points {
			root := 3 * (float64(i) + 0.5) / points
			logEvidence, means, variances := givenSpread(p, root*root)
			weight := math.Exp(logEvidence-base+prior.LogDensity(root*root)) * 2 * root * 3 / points
			means[5], variances[5] = root*root, 0
			total += weight
			for k := range names {
				first[k] += weight * means[k]
				second[k] += weight * (variances[k] + means[k]*means[k])
			}
		}
		r := run(t, filters.NewIBIS(), p, smc.Options{Seed: 1})
		within(t, what+": log evidence", r.LogEvidence, base+math.Log(total), 0.02+4*r.LogEvidenceError)
		for k, name := range names {
			mean := first[k] / total
			sd := math.Sqrt(second[k]/total - mean*mean)
			within(t, what+": mean of "+name, summary(r, name).Mean, mean, 0.1*sd)
			within(t, what+": sd of "+name, summary(r, name).SD, sd, 0.1*sd)
		}
		if r.LogEvidenceError > 0.1 || len(r.Warnings) > 0 {
			t.Errorf("%s: an error of %g, and %v", what, r.LogEvidenceError, r.Warnings)
		}
	}
}

// The spreads stay near zero for most of the annealing, and so the chains end it far from the
// posterior, which with this many groups is narrow.
func TestALargePopulationIsReached(t *testing.T) {
	skipIfShort(t)
	spread := smc.Normal(0, 0.5).Truncated(0, math.Inf(1))
	truth := map[string]float64{"ka_pop": 1.5, "k_pop": 0.09, "V_pop": 0.46, "omega_ka": 0.6, "omega_k": 0.3, "omega_V": 0.15, "sigma": 0.7}
	p := &smc.Problem{
		Model: equations(t, "gut: -ka*gut; central: ka*gut - k*central"), Initial: initial("gut: 4.5; central: 0"), Observe: formulas("y: normal(central/V, sigma)"),
		Parameters: []smc.Parameter{{Name: "sigma", Prior: smc.Exponential(1)}},
	}
	for _, name := range []string{"ka", "k", "V"} {
		p.Parameters = append(p.Parameters, smc.Parameter{Name: name + "_pop", Prior: smc.LogNormal(-1, 1.5)}, smc.Parameter{Name: "omega_" + name, Prior: spread})
		p.PerGroup = append(p.PerGroup, smc.Parameter{Name: name, Law: fmt.Sprintf("lognormal(log(%s_pop), omega_%[1]s)", name)})
	}
	// The order of the two rates is all that tells them apart.
	p.Parameters[1].Prior, p.Parameters[3].Prior = smc.LogNormal(0, 0.7), smc.LogNormal(-2.5, 0.7)
	for g := range 150 {
		p.Groups = append(p.Groups, smc.Group{Label: strconv.Itoa(g)})
	}
	r := run(t, &filters.IBIS{Particles: 1024}, simulated(t, p, []float64{0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24}, truth), smc.Options{Seed: 1})
	for name, want := range truth {
		within(t, name, summary(r, name).Mean, want, min(4*summary(r, name).SD, 0.3*want))
	}
	if len(r.Warnings) > 0 {
		t.Error(r.Warnings)
	}
}

func TestANewGroupIsForecastFromItsPrior(t *testing.T) {
	p := population(t, 6, 3, smc.Parameter{Name: "tau", Value: 0.7}, map[string]float64{"mu": 1, "slope": 0.3})
	r := run(t, filters.NewIBIS(), p, smc.Options{Seed: 1})
	p.Groups = append(p.Groups, smc.Group{Label: "new"})
	plan, err := method.Compile(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	bands, err := predict.Forecast(t.Context(), plan, r, [][]float64{{20}, {20}, nil, nil, nil, nil, {0, 20}}, 1, nil)
	if err != nil {
		t.Fatal(err)
	}
	for g, c := range map[int]struct {
		level string
		extra float64
	}{0: {"level[1]", 0}, 1: {"level[2]", 0}, 6: {"mu", 0.7}} {
		at := floats.AddScaledTo(make([]float64, 4096), r.Quantity(c.level).Draws, 20, r.Quantity("slope").Draws)
		want, got := smc.Summarize(at), bands[g].States[0].At[len(bands[g].Times)-1]
		within(t, c.level+": mean", got.Mean, want.Mean, 1e-9+0.06*c.extra)
		within(t, c.level+": sd", got.SD, math.Hypot(want.SD, c.extra), 1e-9+0.06*c.extra)
	}
}

// twoKindsOfModes has modes of mu near ±1, and in each group modes of start near ±1.
func twoKindsOfModes(t *testing.T) *smc.Problem {
	p := &smc.Problem{
		Model: equations(t, "x: k^2"), Initial: initial("x: start^2"), Observe: formulas("y: normal(x, 0.002)"), Integrator: integrators.Euler(1),
		Parameters: []smc.Parameter{{Name: "mu", Prior: smc.Normal(0.5, 1)}},
		PerGroup:   []smc.Parameter{{Name: "k", Law: "normal(mu, 0.003)"}, {Name: "start", Prior: smc.Normal(0.5, 1)}},
	}
	for _, label := range []string{"a", "b"} {
		p.Groups = append(p.Groups, smc.Group{Label: label, Data: series("y", []float64{0, 1, 2}, 1, 2, 3)})
	}
	return p
}

// Release b091916 wrote these checkpoints of one run, with the seed 1: while it annealed, while it drew from its second mode, and at its end.
func TestReleasedCheckpointsOfGroupsOpenWhole(t *testing.T) {
	for _, name := range []string{"annealing", "second-mode", "finished"} {
		t.Run(name, func(t *testing.T) {
			stored, err := checkpoint.Load("testdata/groups-" + name + ".smc")
			if err != nil {
				t.Fatal(err)
			}
			// A run that began anew would save other arrays first.
			var first *smc.Snapshot
			options := smc.Options{Seed: 1, Resume: clone(stored.Snapshot), SaveEvery: time.Nanosecond, Save: func(s *smc.Snapshot) error {
				if first == nil {
					first = clone(s)
				}
				return nil
			}}
			r := run(t, &filters.IBIS{Particles: 300}, twoKindsOfModes(t), options)
			arrays := stored.Snapshot.Arrays
			if first == nil || !maps.EqualFunc(first.Arrays, arrays, slices.Equal) {
				t.Error("the run did not go on from the stored state")
			}
			if name == "finished" && (!slices.Equal(r.Quantity("mu").Draws, arrays["draws/0"]) || r.LogEvidence != arrays["evidence"][0]) {
				t.Error("the draws or the evidence are not the stored ones")
			}
			// The draws of the first mode were complete before the second began.
			for i, kept := range arrays["kept/draws/0"] {
				if mu := r.Quantity("mu").Draws[i]; (mu == kept) != (mu*kept > 0) {
					t.Fatalf("draw %d is %g, and that of the first mode was %g", i, mu, kept)
				}
			}
			for _, unknown := range []string{"mu", "k[a]", "start[a]", "start[b]"} {
				for _, x := range r.Quantity(unknown).Draws {
					within(t, "|"+unknown+"|", math.Abs(x), 1, 0.02)
				}
			}
		})
	}
}

func TestBadPriorsNameTheirPlace(t *testing.T) {
	for want, change := range map[string]func(*smc.Problem){
		"parameters.mu: the priors form a circle: mu → slope → mu": func(p *smc.Problem) {
			p.Parameters[0], p.Parameters[1] = smc.Parameter{Name: "mu", Law: "normal(slope, 1)"}, smc.Parameter{Name: "slope", Law: "normal(mu, 1)"}
		},
		"parameters.mu: mu is shared by all groups":    func(p *smc.Problem) { p.Parameters[0] = smc.Parameter{Name: "mu", Law: "normal(level, 1)"} },
		`per_group.level: unknown name "tua"`:          func(p *smc.Problem) { p.PerGroup[0].Law = "normal(mu, tua)" },
		"per_group.level: the arguments of":            func(p *smc.Problem) { p.PerGroup[0].Law = "normal(0, -tau)" },
		"in the group 1, the covariate w has no value": func(p *smc.Problem) { p.Covariates = []string{"w"} },
		"no draw from the priors is possible":          func(p *smc.Problem) { p.PerGroup[0].Law = "normal(mu, -slope^2)" },
		"there are 10001 groups, more than the limit":  func(p *smc.Problem) { p.Groups = make([]smc.Group, 10001) },
	} {
		p := population(t, 3, 2, smc.Parameter{Name: "tau", Value: 1}, map[string]float64{"mu": 1, "slope": 0.3})
		change(p)
		if _, err := filters.NewIBIS().Run(t.Context(), p, smc.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	p := population(t, 3, 2, smc.Parameter{Name: "tau", Value: 1}, map[string]float64{"mu": 1, "slope": 0.3})
	if err := filters.NewELW().Check(p); err == nil || !strings.Contains(err.Error(), "cannot fit groups") {
		t.Errorf("elw: %v", err)
	}
}

// With no data to speak of, the draws are from the joint prior, whose evidence is 1.
func TestPriorsThatReadOthersAreNormalised(t *testing.T) {
	skipIfShort(t)
	for law, want := range map[string]float64{
		"normal(a, 2*a)": 1.5, "uniform(0, a)": 0.75, "loguniform(a, 2*a)": 1.5 / math.Ln2, "gamma(a, 2)": 0.75, "inv_gamma(9, a)": 1.5 / 8, "exponential(1/a)": 1.5,
		"beta(a, a)": 0.5, "laplace(a, 1)": 1.5, "student_t(9, a, 1)": 1.5, "halfnormal(a)": 1.5 * math.Sqrt(2/math.Pi), "exponential(1, lower=a)": 2.5,
		"lognormal(log(a), 0.3)": 1.5 * math.Exp(0.045), "cauchy(a, 1, lower=a - 1, upper=a + 1)": 1.5,
	} {
		p := &smc.Problem{
			Model: equations(t, "x: 0*b"), Initial: initial("x: 0"), Noise: gamma.Known(1/(2*math.Pi), 1), Data: series("x", []float64{1}, 0),
			Parameters: []smc.Parameter{{Name: "b", Law: law}, {Name: "a", Prior: smc.Uniform(1, 2)}},
		}
		r := run(t, filters.NewIBIS(), p, smc.Options{Seed: 1})
		within(t, law+": log evidence", r.LogEvidence, 0, 0.03)
		within(t, law+": mean", summary(r, "b").Mean, want, 0.08*summary(r, "b").SD)
		within(t, law+": mean of a", summary(r, "a").Mean, 1.5, 0.025)
	}
	// Where an argument is invalid the particle alone is impossible: here half of them.
	p := &smc.Problem{
		Model: equations(t, "x: 0*b"), Initial: initial("x: 0"), Noise: gamma.Known(1/(2*math.Pi), 1), Data: series("x", []float64{1}, 0),
		Parameters: []smc.Parameter{{Name: "b", Law: "normal(0, a)"}, {Name: "a", Prior: smc.Uniform(-1, 1)}},
	}
	within(t, "half the prior", run(t, filters.NewIBIS(), p, smc.Options{Seed: 1}).LogEvidence, -math.Ln2, 0.05)
}

func TestCensoredCellsScoreTheirTails(t *testing.T) {
	cdf := func(d interface{ CDF(float64) float64 }, below, above float64) float64 {
		return math.Log(d.CDF(below) * (1 - d.CDF(above)))
	}
	negativeBinomial := func(upTo float64) (total float64) {
		for k := 0.0; k <= upTo; k++ {
			total += (k + 1) * 0.4 * 0.4 * math.Pow(0.6, k)
		}
		return total
	}
	for law, want := range map[string]float64{
		"x": cdf(distuv.Normal{Mu: 3, Sigma: 2}, 2, 5), "normal(x, 0.5)": cdf(distuv.Normal{Mu: 3, Sigma: 0.5}, 2, 5),
		"lognormal(1, 0.4)": cdf(distuv.LogNormal{Mu: 1, Sigma: 0.4}, 2, 5), "laplace(1, 2)": cdf(distuv.Laplace{Mu: 1, Scale: 2}, 2, 5),
		"student_t(4, x, 2)": cdf(distuv.StudentsT{Nu: 4, Mu: 3, Sigma: 2}, 2, 5), "poisson(x)": cdf(distuv.Poisson{Lambda: 3}, 1, 5),
		"binomial(9, 0.4)": cdf(distuv.Binomial{N: 9, P: 0.4}, 1, 5), "negative_binomial(x, 2)": math.Log(negativeBinomial(1) * (1 - negativeBinomial(5))),
	} {
		p := &smc.Problem{Model: equations(t, "x: 0"), Initial: initial("x: 3"), Noise: gamma.Known(4, 1), Observe: formulas("y: " + law), Data: series("y", []float64{1, 2}, 2, 5)}
		p.Data.Series[0].Censored = []int8{-1, 1}
		checkLikelihood(t, law, p, want, 1e-9)
	}
}

// BenchmarkTenTimesTheGroups fits a one-compartment population of 50, and then one of 500.
func BenchmarkTenTimesTheGroups(b *testing.B) {
	patients := func(n int) *smc.Problem {
		spread := smc.Normal(0, 0.5).Truncated(0, math.Inf(1))
		p := &smc.Problem{
			Model: equations(b, "gut: -ka*gut; central: ka*gut - CL/V*central"), Initial: initial("gut: 100; central: 0"), Observe: formulas("y: lognormal(log(central/V), sigma)"),
			Parameters: []smc.Parameter{
				{Name: "ka", Prior: smc.LogNormal(0, 1)}, {Name: "CL_pop", Prior: smc.LogNormal(0, 1)}, {Name: "V_pop", Prior: smc.LogNormal(2, 1)},
				{Name: "omega_CL", Prior: spread}, {Name: "omega_V", Prior: spread}, {Name: "sigma", Prior: smc.Exponential(5)},
			},
			PerGroup: []smc.Parameter{{Name: "CL", Law: "lognormal(log(CL_pop), omega_CL)"}, {Name: "V", Law: "lognormal(log(V_pop), omega_V)"}},
		}
		for g := range n {
			p.Groups = append(p.Groups, smc.Group{Label: strconv.Itoa(g)})
		}
		return simulated(b, p, []float64{0.5, 1, 2, 4, 8, 12}, map[string]float64{"ka": 1.5, "CL_pop": 1.2, "V_pop": 8, "omega_CL": 0.3, "omega_V": 0.2, "sigma": 0.15})
	}
	for b.Loop() {
		seconds, bytes := peakCost(b, patients(50))
		moreSeconds, moreBytes := peakCost(b, patients(500))
		b.ReportMetric(moreSeconds/seconds, "time-ratio")
		b.ReportMetric(moreBytes/bytes, "memory-ratio")
		b.ReportMetric(moreSeconds, "s/500")
	}
}

// peakCost samples the live heap at each report of progress.
func peakCost(b *testing.B, p *smc.Problem) (seconds, bytes float64) {
	runtime.GC()
	sample, start := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, time.Now()
	r := run(b, filters.NewIBIS(), p, smc.Options{Seed: 1, Progress: func(int, int) {
		metrics.Read(sample)
		bytes = max(bytes, float64(sample[0].Value.Uint64()))
	}})
	if len(r.Warnings) > 0 {
		b.Log(r.Warnings)
	}
	return time.Since(start).Seconds(), bytes
}
