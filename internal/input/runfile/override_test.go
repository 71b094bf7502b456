package runfile

import (
	"strings"
	"testing"
)

func TestOverridingParts(t *testing.T) {
	const elw = "filter: {name: elw, particles: 500, relaxation: 2}"
	fresh := func(name string) any {
		return setting(mustLoad(t, decay+"filter: "+name, Options{}).Filter, "particles")
	}
	for _, c := range []struct {
		file, set, environ string
		name               string
		particles          any
		warning            string
	}{
		{file: "filter: ibis", set: "filter.particles=400", name: "ibis", particles: 400},
		{set: "Filter.Particles=4e2", name: "ibis", particles: 400},
		{file: elw, environ: "SMCCTL_FILTER_PARTICLES=600", name: "elw", particles: 600},
		{file: elw, environ: "SMCCTL_FILTER_PARTICLES=600", set: "filter.particles=700", name: "elw", particles: 700},
		{file: elw, set: "filter.particles=700 filter.particles=800", name: "elw", particles: 800},
		{file: elw, set: "filter.particles=", name: "elw", particles: fresh("elw")},
		{file: elw, set: "filter=ibis", name: "ibis", particles: fresh("ibis")},
		{file: elw, set: "filter.particles=400 filter=ibis", name: "ibis", particles: 400},
		{file: elw, set: "filter={name:bootstrap,particles:900}", name: "bootstrap", particles: 900},
		{file: elw, set: "filter.name=bootstrap", name: "bootstrap", particles: 500},
		{file: elw, set: "filter.name=ibis", name: "ibis", particles: 500, warning: "--set filter.name=ibis: left out relaxation, which ibis does not take"},
		{file: elw, environ: "SMCCTL_PLUGIN_PATH=/x SMCCTL_TEST_A=1 SMCCTL_THREADS=2 SMCCTL_OUT=o SMCCTL_VERSION=v9 SMCCTL_FILTER= FILTER=x", name: "elw", particles: 500},
		{file: elw, environ: "SMCCTL_FILTR_PARTICLES=1", name: "elw", particles: 500, warning: "SMCCTL_FILTR_PARTICLES: ignored; did you mean SMCCTL_FILTER_PARTICLES?"},
	} {
		t.Run(c.environ+" "+c.set, func(t *testing.T) {
			run := mustLoad(t, decay+c.file, Options{Set: strings.Fields(c.set), Environ: strings.Fields(c.environ)})
			equal(t, []any{run.FilterName, setting(run.Filter, "particles")}, []any{c.name, c.particles})
			warning := ""
			for _, w := range run.Warnings {
				warning += w.Message
			}
			equal(t, warning, c.warning)
		})
	}
}

func TestOverridingUsersNames(t *testing.T) {
	run := mustLoad(t, `model: {equations: {x: -k*x, X: -K*X*half_life}}
data: {file: absent.csv, time: day}
parameters: {K: 1, k: 1, half_life: 1, gone: 1}
initial: {x: 1, X: 1}
events: [{at: 1, add: {x: 1}}]
filter: {name: elw, relaxation: {x: 1, X: 1}}
forecast: {times: [9]}
seed: 2
`, Options{
		Set: []string{
			"parameters.K=2", "parameters.gone=", "initial.X=2*K", "events.0.at=[1, 2]", "derived.Ratio=K/k",
			"filter.relaxation.X=3", "forecast.steps=1",
		},
		Environ: []string{"SMCCTL_PARAMETERS_HALF_LIFE=4", "SMCCTL_PARAMETERS_K=9", "SMCCTL_INTEGRATOR_MAX_STEPS=77", "SMCCTL_DATA=d.csv", "SMCCTL_SEED=3"},
		Seed:    new(uint64(1<<64 - 1)),
	}, "d.csv", "t,day,x\n0,1,1\n0,2,1\n")
	p := exported(run)
	equal(t, p.Parameters, "[{K 2 <nil>  } {k 1 <nil>  } {half_life 4 <nil>  }]")
	equal(t, []any{p.Initial[1].Expression, p.Events[0].At, p.Derived}, "[2*K [1 2] [{Ratio K/k}]]")
	equal(t, []any{setting(run.Filter, "relaxation"), setting(p.Integrator, "max_steps"), run.Forecast, run.Seed}, "[[1 3] 77 [3] 18446744073709551615]")
}

func TestBadOverrides(t *testing.T) {
	for set, want := range map[string]string{
		"filter.particles":    "--set filter.particles: expected key.path=value",
		"filtr=elw":           `--set filtr=elw: unknown key "filtr"; did you mean "filter"?`,
		"k=2":                 `--set k=2: unknown key "k"; did you mean parameters.k?`,
		"filter.particels=99": `--set filter.particels=99: unknown key "particels" in filter; did you mean "particles"?`,
		"filter.relaxation=1": "--set filter.relaxation=1: filter.relaxation: ibis takes no relaxation",
		"initial.x=q":         `--set initial.x=q: initial.x: …"q"`,
		"events.3.at=1":       "--set events.3.at=1: events: this is a list of 0",
		"reset=[x":            "--set reset=[x: not valid YAML",
	} {
		_, err := load(t, decay, Options{Set: []string{set}})
		wantMistakes(t, err, want)
	}
}
