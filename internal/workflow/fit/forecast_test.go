package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

func TestForecastFromAFolder(t *testing.T) {
	runFile := lineModel + "filter: {name: ibis, particles: 4096}\n"
	inline, later := newProject(t, runFile+"forecast: {times: [20, 60]}\n", lineRows(0, 12)), newProject(t, runFile, lineRows(0, 12))
	bands := inline.run().Forecast[0]
	mean, sd := linePosterior(12)
	for i, at := range bands.Times {
		for want, got := range map[float64]smc.Summary{at * sd: bands.States[0].At[i], math.Hypot(at*sd, 2): bands.Predicted[0].At[i]} {
			if math.Abs(got.Mean-at*mean) > 0.12*want || math.Abs(got.SD/want-1) > 0.1 {
				t.Errorf("at t = %g got %g ± %g, want %g ± %g", at, got.Mean, got.SD, at*mean, want)
			}
		}
	}

	later.run()
	must(t, later.reopen(func(store *Store, saved *Saved) error {
		fit, err := saved.Forecast(t.Context(), saved.Run, [][]float64{bands.Times}, silent)
		must(t, err)
		return store.WriteForecast(fit)
	}))
	sameResults(t, inline, later)
	for _, name := range []string{forecastFile, plotsDir + "/forecast-x.svg"} {
		if inline.read("out/"+name) != later.read("out/"+name) {
			t.Errorf("%s differs from that of a forecast in the run file", name)
		}
	}
	later.run()
	if exists(later.path("out/"+forecastFile)) || exists(later.path("out/"+plotsDir+"/forecast-x.svg")) {
		t.Error("a new run left the old forecast beside its results")
	}
}

// The data come from the priors and the logistic curve's closed form, so the
// bands should cover exactly 90%. The standard error here is about 1.3%.
func TestForecastBandsCoverHeldOutObservations(t *testing.T) {
	const datasets, seen = 250, 8
	held := []float64{9, 11, 16}
	base := newProject(t, `model: {equations: {x: r*x*(1 - x/K)}}
data: data.csv
t0: 0
parameters: {r: "uniform(0.3, 0.9)", K: "normal(20, 3)"}
initial: {x: 1}
noise: {name: shared-precision, shape: 3, rate: 3}
filter: {name: ibis, particles: 512}
`, lineRows(0, seen)).load()
	random, inside := rand.New(rand.NewPCG(1, 2)), 0
	for dataset := range datasets {
		r, capacity := 0.3+0.6*random.Float64(), 20+3*random.NormFloat64()
		precision := (random.ExpFloat64() + random.ExpFloat64() + random.ExpFloat64()) / 3
		observe := func(at float64) float64 {
			return capacity/(1+(capacity-1)*math.Exp(-r*at)) + random.NormFloat64()/math.Sqrt(precision)
		}
		series := smc.Series{Name: "x"}
		for _, at := range base.Data.Times {
			series.Values = append(series.Values, observe(at))
		}
		run, err := base.WithRows(table.Rows{{Data: smc.Data{Times: base.Data.Times, Series: []smc.Series{series}}}})
		must(t, err)
		run.Seed = uint64(dataset)
		fit, err := Quick(t.Context(), run, silent)
		must(t, err)
		must(t, (Options{}).predict(t.Context(), fit, run, [][]float64{held}))
		for i, band := range fit.Forecast[0].Predicted[0].At {
			if y := observe(held[i]); y >= band.Q05 && y <= band.Q95 {
				inside++
			}
		}
	}
	coverage := float64(inside) / float64(datasets*len(held))
	t.Logf("coverage %.3f", coverage)
	if coverage < 0.85 || coverage > 0.95 {
		t.Error("the 90% bands must cover 85 to 95%")
	}
}
