package explore_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
	"github.com/smcctl/smcctl/internal/sampler/explore"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

var within, logNormal = densitytest.Within, densitytest.LogNormal

// A run is a search that has scouted.
type run struct {
	*explore.Search
	record []smc.Step
}

// scout takes a search through its scouting. change may alter its tuning.
func scout(t *testing.T, target density.Density, seed uint64, change func(*explore.Tuning)) run {
	t.Helper()
	frame := densitytest.NewFrame(t, target, smc.Options{Seed: seed})
	d := len(frame.Unknowns)
	tempering, tuning := tempered.DefaultTuning(d, 0), explore.DefaultTuning(d, 512)
	if change != nil {
		change(&tuning)
	}
	s, err := tempered.NewSampler(t.Context(), frame, target, &tempering)
	if err != nil {
		t.Fatal(err)
	}
	r := run{explore.NewSearch(s, &tuning), make([]smc.Step, len(frame.Times))}
	for over := false; !over; {
		if over, err = r.NextBatch(r.record); err != nil {
			t.Fatal(err)
		}
	}
	return r
}

func (r run) find(t *testing.T) []tempered.Finding {
	t.Helper()
	findings, err := r.Find()
	if err != nil {
		t.Fatal(err)
	}
	return findings
}

func (r run) logEvidence() (total float64) {
	for _, step := range r.record {
		total += step.LogLikelihood
	}
	return total
}

func centre(f tempered.Finding) float64 { return smc.Summarize(f.Z[0]).Q50 }

// withoutScout leaves a density with gradients to the climbers.
func withoutScout(t *explore.Tuning) { t.MostScouted = 0 }

// A frequency has thousands of modes given all rows, and one given the first few.
func TestTheScoutFollowsAModeAsItSharpens(t *testing.T) {
	const frequency = 0.7
	wave := &densitytest.Density{Unknowns: 1, Rows: 30, PriorSD: 1, Row: func(z []float64, row int) float64 {
		time := math.Pow(1.5, float64(row))
		return logNormal(math.Sin(frequency*time), math.Sin(z[0]*time), 0.2)
	}}
	r := scout(t, wave, 1, func(t *explore.Tuning) { t.SecondAttempt = false })
	if r.Reached != wave.Rows {
		t.Fatalf("the scout gave up after %d rows", r.Reached)
	}
	r.Scout.Resample()
	within(t, "frequency", smc.Summarize(r.Scout.Z[0]).Q50, frequency, 1e-5)
}

// For a normal mean with a normal prior, each row's predictive density is known.
func TestTheScoutRecordsEachRow(t *testing.T) {
	y := func(row int) float64 { return 1 + math.Sin(float64(row)) }
	target := &densitytest.Density{Unknowns: 1, Rows: 24, PriorSD: 1, Row: func(z []float64, row int) float64 { return logNormal(y(row), z[0], 1) }}
	sum := 0.0
	for row, step := range scout(t, target, 1, func(t *explore.Tuning) { t.Particles = 4096 }).record {
		precision := float64(row + 1)
		within(t, fmt.Sprint("log-likelihood of row ", row), step.LogLikelihood, logNormal(y(row), sum/precision, math.Sqrt(1+1/precision)), 0.06)
		within(t, fmt.Sprint("ESS of row ", row), step.ESS, 2500, 1590)
		sum += y(row)
	}
}

// The first rows alone give an improper posterior, and the later ones cancel what makes it so.
func TestTheScoutTriesAllRowsWhereTheFirstAreImproper(t *testing.T) {
	target := &densitytest.Density{Unknowns: 1, Rows: 8, PriorSD: 1, Row: func(z []float64, row int) float64 {
		return map[int]float64{0: -300 * math.Log(math.Abs(z[0])), 6: 300 * math.Log(math.Abs(z[0])), 7: logNormal(1, z[0], 1)}[row]
	}}
	r := scout(t, target, 1, func(t *explore.Tuning) { t.FirstStages = 10 })
	within(t, "the scout's log evidence", r.logEvidence(), logNormal(1, 0, math.Sqrt2), 0.15)
}

// The first row all but rules out the mode near 4, and the last gives it three quarters of the mass.
func TestAPilotMeasuresAModeThatEarlyRowsRuleOut(t *testing.T) {
	target := &densitytest.Density{Unknowns: 1, Rows: 8, PriorSD: 3}
	early := func(z []float64) float64 { return logNormal(z[0], -2, 0.3) }
	target.Row = func(z []float64, row int) float64 {
		switch row {
		case 0:
			return early(z)
		case 7:
			return floats.LogSumExp([]float64{logNormal(z[0], -2, 0.2), math.Log(3) + logNormal(z[0], 4, 0.2)}) - early(z) - target.LogPrior(z)
		}
		return 0
	}
	findings := scout(t, target, 1, nil).find(t)
	if len(findings) != 2 {
		t.Fatalf("%d findings", len(findings))
	}
	for i, want := range []struct{ centre, evidence float64 }{{4, 3}, {-2, 1}} {
		within(t, "centre", centre(findings[i]), want.centre, 0.05)
		within(t, "log evidence", findings[i].LogEvidence, math.Log(want.evidence), 0.2)
	}
}

// The peak is a cusp, so its Laplace approximation is far too narrow.
func TestAPilotSpreadsBeyondTheLaplaceApproximation(t *testing.T) {
	target := &densitytest.Density{Unknowns: 1, Rows: 1, PriorSD: 10, GradientCost: 2}
	target.Row = func(z []float64, _ int) float64 {
		return floats.LogSumExp([]float64{logNormal(z[0], 0, 1), math.Log(0.1) + logNormal(z[0], 0, 0.1)}) - target.LogPrior(z)
	}
	found := scout(t, target, 1, withoutScout).find(t)[0]
	within(t, "sd", smc.Summarize(found.Z[0]).SD, 0.95, 0.35)
	within(t, "log evidence", found.LogEvidence, math.Log(1.1), 0.6)
}

// The mode lies fifteen sds down the prior, and there is no slope towards it.
func TestShrunkenStartsFindAModeFarBelowThePriorsDraws(t *testing.T) {
	target := &densitytest.Density{Unknowns: 1, Rows: 1, PriorSD: 1, Row: func(z []float64, _ int) float64 { return -min(math.Pow((z[0]+15)/0.05, 2)/2, 500) }}
	within(t, "centre", centre(scout(t, target, 1, nil).find(t)[0]), -15/(1+0.05*0.05), 0.02)
}

// One prior draw in 5,000 lies in the basin of the true mode, and the fit is poor on the plateau around it.
func TestTheSearchGoesOnWhileTheFitIsPoor(t *testing.T) {
	const basin = 4e-4
	gain := func(z []float64) float64 { return 100 * max(1-math.Pow((z[0]-1)/basin, 2), 0) }
	target := &densitytest.Density{
		Unknowns: 8, Rows: 1, PriorSD: 1, GradientCost: 2,
		Row:    func(z []float64, _ int) float64 { return gain(z) },
		Misfit: func(z []float64) float64 { return 101 - gain(z) },
	}
	for seed := range uint64(3) {
		within(t, "centre", centre(scout(t, target, seed, withoutScout).find(t)[0]), 1, basin)
	}
}

// Each unknown has a basin that one prior draw in twenty lies in, so no draw has all eight.
func TestLaterRoundsImproveThePeaksOneUnknownAtATime(t *testing.T) {
	target := &densitytest.Density{Unknowns: 8, Rows: 1, PriorSD: 1, GradientCost: 2, Row: func(z []float64, _ int) (total float64) {
		for _, x := range z {
			total += 30 * max(1-math.Pow((x-1)/0.1, 2), 0)
		}
		return total
	}}
	for _, column := range scout(t, target, 1, withoutScout).find(t)[0].Z {
		within(t, "centre", smc.Summarize(column).Q50, 1, 0.01)
	}
}

func TestAPeakThatTheLooseToleranceMadeIsGivenUp(t *testing.T) {
	target := &densitytest.Density{
		Unknowns: 1, Rows: 1, PriorSD: 10,
		Row:   func(z []float64, _ int) float64 { return logNormal(z[0], 2, 0.01) },
		Loose: func(z []float64, _ int) float64 { return logNormal(z[0], 3, 0.01) },
	}
	findings := scout(t, target, 1, nil).find(t)
	if len(findings) != 1 {
		t.Errorf("%d findings", len(findings))
	}
	within(t, "centre", centre(findings[0]), 2, 0.005)
}

// The first unknown is the log sd with which the others are seen to be zero. The density is highest where it
// is −18, but 99% of the mass lies above −8.
func TestTheNeckOfAFunnelBecomesAFinding(t *testing.T) {
	target := &densitytest.Density{Unknowns: 3, Rows: 1, PriorSD: 3, Row: func(z []float64, _ int) float64 {
		return -2*z[0] - floats.Dot(z[1:], z[1:])*math.Exp(-2*z[0])/2
	}}
	deepest := 0.0
	for _, f := range scout(t, target, 1, nil).find(t) {
		deepest = min(deepest, smc.Summarize(f.Z[0]).Q05)
	}
	if deepest > -8 {
		t.Errorf("the findings reach down only to %.2f", deepest)
	}
}

func TestModesWithoutRoomAreCounted(t *testing.T) {
	// There is a mode at each whole number.
	target := &densitytest.Density{Unknowns: 1, Rows: 1, PriorSD: 5, GradientCost: 2, Row: func(z []float64, _ int) float64 { return logNormal(z[0], math.Round(z[0]), 0.01) }}
	r := scout(t, target, 1, withoutScout)
	if findings := r.find(t); len(findings) != 8 || r.LeftOut < sampler.LeastModeShare {
		t.Errorf("%d findings, and %.2f left out", len(findings), r.LeftOut)
	}
}

func TestADensityThatIsZeroEverywhereIsAnError(t *testing.T) {
	target := &densitytest.Density{Unknowns: 2, Rows: 3, PriorSD: 1, Row: func([]float64, int) float64 { return math.NaN() }}
	var impossible *density.Impossible
	if _, err := scout(t, target, 1, nil).Find(); !errors.As(err, &impossible) || impossible.Points.Len() == 0 {
		t.Errorf("got %v", err)
	}
}
