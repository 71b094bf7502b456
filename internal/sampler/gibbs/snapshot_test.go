package gibbs

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// withAllModes has two modes of the shared unknown, the second minor or not, and two of its group.
func withAllModes(prior normal) *hierarchy {
	return unpooled([]normal{prior}, 1, normal{0.5, 1}, func(p point) float64 {
		return normal{p.phi[0] * p.phi[0], 0.01}.logDensity(1) + normal{p.v[0] * p.v[0], 0.01}.logDensity(1)
	})
}

var inOneMode = []normal{{1, 0.005}, {1, 0.005}}

// safePoints returns a run's outcome, and its snapshot at every safe point. If given a start, the run begins burn-in there.
func safePoints(t *testing.T, h *hierarchy, start ...normal) (outcome sampler.Outcome, snapshots []*smc.Snapshot) {
	options := seeded
	options.SaveEvery = time.Nanosecond
	options.Save = func(s *smc.Snapshot) error {
		kept := *s
		kept.Arrays = map[string][]float64{}
		for name, values := range s.Arrays {
			kept.Arrays[name] = slices.Clone(values)
		}
		snapshots = append(snapshots, &kept)
		return nil
	}
	s := newSampler(t, h, 600, options)
	if start != nil {
		s.phase, s.exponent, s.stages = burningIn, 1, 1
		place(t, s, start...)
	}
	outcome, err := s.run()
	check(t, err)
	return outcome, append(snapshots, outcome.Snapshot)
}

func resume(t *testing.T, h *hierarchy, particles int, snapshot *smc.Snapshot) (sampler.Outcome, error) {
	options := seeded
	options.Resume = snapshot
	return newSampler(t, h, particles, options).run()
}

func TestARunGoesOnUnchangedFromEverySafePoint(t *testing.T) {
	skipIfShort(t)
	scaled := pairs(false, 2, func(p point) float64 { return normal{p.v[0] + p.v[1], math.Exp(p.phi[2])}.logDensity(1) })
	for name, c := range map[string]struct {
		*hierarchy
		start    []normal
		warnings []string
	}{
		"a precision factor": {scaled, nil, nil},
		"three modes":        {ofShared(func(phi []float64) float64 { return normal{phi[0] * (phi[0]*phi[0] - 1), 0.01}.logDensity(0) }, normal{0, 1}), inOneMode, nil},
		"two modes":          {withAllModes(normal{0.1, 0.5}), inOneMode, []string{"several-modes"}},
		"a minor mode":       {withAllModes(normal{0.24, 0.3}), inOneMode, []string{"several-modes", "minor-mode"}},
	} {
		want, snapshots := safePoints(t, c.hierarchy, c.start...)
		warnsOf(t, want.Warnings, c.warnings...)
		for _, snapshot := range snapshots {
			got, err := resume(t, c.hierarchy, 600, snapshot)
			check(t, err)
			if !reflect.DeepEqual(got.Draws, want.Draws) || !slices.Equal(got.Warnings, want.Warnings) || !maps.EqualFunc(got.Snapshot.Arrays, want.Snapshot.Arrays, slices.Equal) {
				t.Fatalf("%s: the outcome differs after resuming from %v", name, snapshot.Arrays["phase"])
			}
		}
	}
}

func TestADamagedSnapshotIsRefused(t *testing.T) {
	h := withAllModes(normal{0.1, 0.5})
	_, snapshots := safePoints(t, h, inOneMode...)
	sound := snapshots[len(snapshots)-3]
	if counters := sound.Arrays["phase"]; counters[0] != drawing || counters[8] != 1 {
		t.Fatalf("the run is not drawing from its second mode: %v", counters)
	}
	counter := func(index int, value float64) []float64 {
		return slices.Replace(slices.Clone(sound.Arrays["phase"]), index, index+1, value)
	}
	for _, c := range []struct {
		name   string
		values []float64
	}{
		{"phase", counter(0, 7)}, {"phase", counter(0, finished)}, {"phase", counter(2, 1.5)}, {"phase", counter(5, -1)},
		{"phase", counter(7, 2)}, {"phase", counter(8, -1)}, {"minor", []float64{1}}, {"group/0/peaks", []float64{1}},
		{"group/0/site", nil}, {"history/0", nil}, {"home/0", nil}, {"kept/draws/0", nil},
	} {
		damaged := *sound
		damaged.Arrays = maps.Clone(sound.Arrays)
		damaged.Arrays[c.name] = c.values
		if _, err := resume(t, h, 600, &damaged); err == nil || !strings.Contains(err.Error(), "the checkpoint does not fit this run") {
			t.Errorf("with %s = %v: %v", c.name, c.values, err)
		}
	}
	if _, err := resume(t, h, 700, snapshots[len(snapshots)-1]); err == nil || !strings.Contains(err.Error(), "other particles") {
		t.Errorf("with other particles: %v", err)
	}
}

// Released checkpoints hold these numbers in this order.
func TestTheOrderOfStoredNumbersIsFixed(t *testing.T) {
	s := atPrior(t, ofShared(flat, normal{0, 1}))
	s.phase, s.iteration, s.exponent, s.mode = burningIn, 90, 0.5, 0
	s.modeRun = modeRun{stages: 11, windows: 12, drawn: 13, thinning: 14, searched: 1}
	s.style.Independent, s.style.Step = 0.3, 0.4
	s.groups[0].style = s.style
	s.diagnostics = diagnostics{drift: 1, disagreements: 2, correlation: 3, probeGain: 4, diverged: 5, capped: 6}
	arrays := sampler.Write("ibis", 2, 1, s.archive).Arrays
	hasValues(t, "phase", arrays["phase"], 0, 2, 90, 0.5, 11, 12, 13, 14, 1, 0, 0.3, 0.4)
	hasValues(t, "flaws", arrays["flaws"], 0, 1, 2, 3, 4, 5, 6, 0, 0, 0, 0, 0, 0)
	hasValues(t, "a group's style", arrays["group/0/style"], 0, 0.3, 0.4)
}
