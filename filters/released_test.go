package filters_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/gob"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/smc"
)

// A releasedRun is what release b091916 made of one of the [releasedCases] with the seed 1, stored in testdata
// as a compressed gob.
type releasedRun struct {
	// Snapshots has that of the last safe point in each phase. The last one is finished.
	Snapshots   []*smc.Snapshot
	LogEvidence float64
	// Draws are those of the first quantity, if there is one, and Last those of the last state.
	Draws, Last []float64
}

type releasedCase struct {
	filter  smc.Filter
	problem *smc.Problem
}

func releasedCases(t *testing.T) map[string]releasedCase {
	decay := func(prior *smc.Prior, relaxation []smc.Formula) *smc.Problem {
		return &smc.Problem{
			Model: equations(t, "x: -k*x"), Initial: initial("x: 3"), Noise: gamma.Known(0.25, 1), Relaxation: relaxation,
			Parameters: []smc.Parameter{{Name: "k", Prior: prior, Value: 0.4}}, Data: series("x", grid(1, 6), 2.1, 1.2, 1.3, 0.2, 0.5, 0.1),
		}
	}
	return map[string]releasedCase{
		"ibis": {&filters.IBIS{Particles: 1100}, decay(smc.Exponential(1), nil)},
		// The prior is skewed on its log scale, so that the stored draws are warped.
		"smc2":       {smc2(700), decay(smc.Exponential(1), formulas("x: 0.3"))},
		"smc2-fixed": {smc2(64), decay(nil, formulas("x: 0.3"))},
	}
}

func readReleased(t *testing.T, name string) (released releasedRun) {
	data, err := os.ReadFile("testdata/" + name + "-v2.gob.gz")
	if err != nil {
		t.Fatal(err)
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		err = gob.NewDecoder(unzipped).Decode(&released)
	}
	if err != nil {
		t.Fatal(err)
	}
	return released
}

// The seed differs from the release's, so a fit made anew would have other draws.
func TestFinishedReleasedSnapshotsGiveTheirDraws(t *testing.T) {
	for name, c := range releasedCases(t) {
		want := readReleased(t, name)
		stored := want.Snapshots[len(want.Snapshots)-1]
		got := run(t, c.filter, c.problem, smc.Options{Seed: 2, Resume: stored})
		if got.LogEvidence != want.LogEvidence || got.Snapshot.Version != stored.Version || !floats.EqualApprox(got.Last[0], want.Last, 1e-9) {
			t.Errorf("%s has another evidence, version or last state", name)
		}
		if want.Draws != nil && !floats.EqualApprox(got.Quantities[0].Draws, want.Draws, 1e-12) {
			t.Errorf("%s has other draws", name)
		}
	}
}

func TestUnfinishedReleasedSnapshotsGoOn(t *testing.T) {
	for name, c := range releasedCases(t) {
		want := readReleased(t, name)
		for _, stored := range want.Snapshots[:len(want.Snapshots)-1] {
			var first *smc.Snapshot
			got := run(t, c.filter, c.problem, smc.Options{Seed: 1, Resume: stored, SaveEvery: 1, Save: func(s *smc.Snapshot) error {
				first = cmp.Or(first, clone(s))
				return nil
			}})
			what := fmt.Sprint(name, " from phase ", stored.Arrays["phase"][0])
			within(t, what+": log evidence", got.LogEvidence, want.LogEvidence, 0.01+4*math.Sqrt2*got.LogEvidenceError)
			if want.Draws == nil {
				continue
			}
			released, drawn := smc.Summarize(want.Draws), len(stored.Arrays["draws/0"])
			within(t, what+": mean", summary(got, "k").Mean, released.Mean, 4*math.Sqrt2*got.Quantities[0].MeanError)
			if !slices.Equal(first.Arrays["particles/0"], stored.Arrays["particles/0"]) || !floats.EqualApprox(got.Quantities[0].Draws[:drawn], want.Draws[:drawn], 1e-12) {
				t.Errorf("%s: the stored cloud or draws were not taken up", what)
			}
		}
	}
}
