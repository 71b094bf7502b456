package ibis

import (
	"math"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

var within, logNormal = densitytest.Within, densitytest.LogNormal

func run(t *testing.T, target density.Density, options smc.Options) (sampler.Outcome, error) {
	return Run(t.Context(), densitytest.NewFrame(t, target, options), target, 4096)
}

// squared sees only the square of its unknown, until the last row favours the negative root.
func squared() *densitytest.Density {
	return &densitytest.Density{Unknowns: 1, Rows: 6, PriorSD: 2, Row: func(z []float64, row int) float64 {
		if row == 5 {
			return logNormal(-0.5, z[0], 1.5)
		}
		return logNormal(4, z[0]*z[0], 0.5)
	}}
}

func TestTwoModesMatchQuadrature(t *testing.T) {
	const step = 1e-4
	target := squared()
	var evidence, negative, best float64
	highest := math.Inf(-1)
	for z := -3.0; z < 3; z += step {
		logLikelihood := 5*target.Row([]float64{z}, 0) + target.Row([]float64{z}, 5)
		evidence += step * math.Exp(logLikelihood+logNormal(z, 0, 2))
		if z < 0 {
			negative = evidence
		}
		if logLikelihood > highest {
			best, highest = z, logLikelihood
		}
	}
	o, err := run(t, target, smc.Options{Seed: 1})
	if err != nil || len(o.Warnings) > 0 {
		t.Fatal(err, o.Warnings)
	}
	within(t, "log evidence", o.LogEvidence, math.Log(evidence), 0.02)
	within(t, "share of the negative root", densitytest.Share(o.Z[0], -3, 0), negative/evidence, 0.03)
	within(t, "best fit", o.Best[0], best, 1e-3)
}

func TestWarningsFollowTheDiagnostics(t *testing.T) {
	for _, c := range []struct {
		diagnostics tempered.Diagnostics
		leftOut     float64
		code, words string
	}{
		{tempered.Diagnostics{Launches: 1, Restarts: 12, Dependence: 0.5, Gap: 1.9, Excess: 4.9, Capped: 0.01, Diverged: 0.03}, 0.01, "", ""},
		{tempered.Diagnostics{Excess: 7}, 0, "missed-mode", "log evidence by 7"},
		{tempered.Diagnostics{Gap: 2.5}, 0, "missed-mode", "differ by 2.5"},
		{tempered.Diagnostics{}, 0.02, "missed-mode", "than the 8"},
		{tempered.Diagnostics{Launches: 2}, 0, "uncertain-evidence", "thin ridge"},
		{tempered.Diagnostics{Restarts: 13}, 0, "moves-stalled", "still drifting"},
		{tempered.Diagnostics{Dependence: 0.6}, 0, "moves-stalled", "60% dependent"},
		{tempered.Diagnostics{Capped: 0.02}, 0, "work-cap", "2%"},
		{tempered.Diagnostics{Diverged: 0.04}, 0, "paths-diverge", "4%"},
	} {
		got := DefaultTuning(2, 4096).warnings(c.diagnostics, c.leftOut, nil)
		if c.code == "" && len(got) > 0 || c.code != "" && (len(got) != 1 || got[0].Code != c.code || !strings.Contains(got[0].Message, c.words)) {
			t.Errorf("%+v gives %v", c, got)
		}
	}
}

// With no work allowed, no sampler could move its particles, so the warning must reach the outcome.
func TestMovesThatAreCutShortAreWarnedOf(t *testing.T) {
	target, tuning := squared(), DefaultTuning(1, 4096)
	tuning.Tempering.Drawing.MostWork = 0
	o, err := tuning.Run(t.Context(), densitytest.NewFrame(t, target, smc.Options{}), target, 4096)
	if err != nil || len(o.Warnings) != 1 || o.Warnings[0].Code != "moves-stalled" {
		t.Error(err, o.Warnings)
	}
}

func TestADamagedSnapshotIsRefused(t *testing.T) {
	target := squared()
	target.Unknowns = 2
	densitytest.CheckDamage(t, func(options smc.Options) error {
		_, err := run(t, target, options)
		return err
	})
}
