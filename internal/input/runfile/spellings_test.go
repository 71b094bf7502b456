package runfile

import (
	"strings"
	"testing"
)

func TestRatesAsKeys(t *testing.T) {
	want := resolved(t, mustLoad(t, decay, Options{}))
	for _, key := range []string{"dx/dt", "x'", "x’", "x′(t)", "d x / dt", "d(x)/dt", "d/dt(x)", "dx(t)/dt"} {
		equal(t, resolved(t, mustLoad(t, strings.Replace(decay, "x: -k*x", key+": -k*x", 1), Options{})), want)
		for _, inFile := range []string{"x", "dx/dt", "x'"} {
			text := strings.Replace(decay, "x: -k*x", inFile+": 1", 1)
			equal(t, resolved(t, mustLoad(t, text, Options{Set: []string{"model.equations." + key + "=-k*x"}})), want)
		}
	}
	equal(t, stateOf("ddose/dt")+" "+stateOf("dose")+" "+stateOf("dose'"), "dose dose dose")

	_, err := load(t, strings.Replace(decay, "x: -k*x", "x: -k*x\n    x': 0", 1), Options{})
	wantMistakes(t, err, "run.yaml:4: model.equations: the rate of x is given twice, first at run.yaml:3")
	_, err = load(t, strings.Replace(decay, "x: -k*x", "x'': -k*x", 1), Options{})
	wantMistakes(t, err, "run.yaml:3: …two equations")
}

func TestHalfAndLaplacePriors(t *testing.T) {
	for text, want := range map[string]string{
		"halfnormal(2)": "normal(0, 2, lower=0)", "HalfNormal(sd=2, upper=5)": "normal(0, 2, lower=0, upper=5)",
		"half_cauchy(3)": "cauchy(0, 3, lower=0)", "Laplace(1, 2)": "laplace(1, 2)",
	} {
		equal(t, exported(mustLoad(t, decay, Options{Set: []string{"parameters.k=" + text}})).Parameters[0].Prior, want)
	}
	_, err := load(t, decay, Options{Set: []string{"parameters.k=halfnormal(0, 1)"}})
	wantMistakes(t, err, "--set …too many arguments for halfnormal(sd)")
}

func TestRangesAreNotSubtractedInSilence(t *testing.T) {
	for setting, prior := range map[string]string{
		"parameters.k=0.1-0.5": "uniform(0.1, 0.5)", "parameters.k=0.1 – 0.5": "uniform(0.1, 0.5)", "parameters.k=-1-1": "uniform(-1, 1)",
		"parameters.k=1e-3-1e-1": "uniform(0.001, 0.1)", "parameters.k=1/8-1/4": "uniform(0.125, 0.25)", "initial.x=5-10": "uniform(5, 10)",
		"parameters.k=1-0.3": "", "parameters.k=1-1/7": "", "parameters.k=-0.4": "", "parameters.k=1e-3": "", "initial.x=1-k": "",
	} {
		warnings := mustLoad(t, decay, Options{Set: []string{setting}}).Warnings
		if len(warnings) != min(len(prior), 1) || prior != "" && !strings.Contains(warnings[0].Message, prior) {
			t.Errorf("%s: got %v, want %q", setting, warnings, prior)
		}
	}
	_, err := load(t, decay, Options{Set: []string{"parameters.k=1-1000"}})
	wantMistakes(t, err, "--set …uniform(1, 1000)")
}
