package main

import (
	"math"
	"testing"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

func cooling(t *testing.T) *runfile.Run {
	run, err := runfile.Load(t.Context(), "../../../configs/cooling.yaml", runfile.Options{Set: []string{"filter=ibis", "integrator=auto"}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { run.Close() })
	return run
}

func TestIBISMatchesTheClosedForm(t *testing.T) {
	run := cooling(t)
	result, err := run.Fit(t.Context(), smc.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range coolingPosterior(run.Data) {
		// That is over four standard errors, at 2,000 effective draws.
		if got := smc.Summarize(result.Quantity(want.name).Draws); math.Abs(got.Mean-want.mean) > 0.1*want.sd || math.Abs(got.SD/want.sd-1) > 0.08 {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestThePosteriorConvergesAtEachIntegratorsOrder(t *testing.T) {
	loaded := cooling(t).Model
	for _, m := range methods() {
		distances, err := posteriorErrors(t.Context(), loaded, m.integrator, 6)
		if err != nil {
			t.Fatal(err)
		}
		if got := measuredOrder(distances); !(math.Abs(got-float64(m.order)) < 0.25) {
			t.Errorf("%s has order %.2f, from %g", m.name, got, distances)
		}
	}
}
