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

// bump is a parabola of height one, and zero beyond a radius from its centre.
func bump(z, centre, radius float64) float64 { return max(1-(z-centre)*(z-centre)/(radius*radius), 0) }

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
	target := &densitytest.Density{Unknowns: 1, Rows: 1, PriorSD: 1, Row: func(z []float64, _ int) float64 { return max(logNormal(z[0], -15, 0.05), -500) }}
	within(t, "centre", centre(scout(t, target, 1, nil).find(t)[0]), -15/(1+0.05*0.05), 0.02)
}

// One prior draw in 5,000 lies in the basin of the true mode, and the fit is poor on the plateau around it.
func TestTheSearchGoesOnWhileTheFitIsPoor(t *testing.T) {
	const basin = 4e-4
	gain := func(z []float64) float64 { return 100 * bump(z[0], 1, basin) }
	target := &densitytest.Density{
		Unknowns: 8, Rows: 1, PriorSD: 1, GradientCost: 2,
		Row:    func(z []float64, _ int) float64 { return gain(z) },
		Misfit: func(z []float64) float64 { return 101 - gain(z) },
	}
	for seed := range uint64(3) {
		within(t, "centre", centre(scout(t, target, seed, withoutScout).find(t)[0]), 1, basin)
	}
}

// Each unknown has a basin that one prior draw in thirty lies in, so no draw has all seven.
func TestLaterRoundsImproveThePeaksOneUnknownAtATime(t *testing.T) {
	target := &densitytest.Density{Unknowns: 7, Rows: 1, PriorSD: 1, GradientCost: 2, Row: func(z []float64, _ int) (total float64) {
		for _, x := range z {
			total += 30 * bump(x, 0.5, 0.05)
		}
		return total
	}}
	// Pilots that move would find the basins too.
	r := scout(t, target, 1, func(t *explore.Tuning) {
		t.MostScouted, t.PilotStages = 0, 0
		t.MostRounds, t.LeastGain = 20, math.Inf(-1)
	})
	r.find(t)
	for _, x := range r.BestPeaks[:target.Unknowns] {
		within(t, "the best peak", x, 0.5, 0.01)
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

// The first unknown is the log of an sd, with which the other two are seen to be zero. The density rises as the
// sd falls, and a fifth of its mass lies in the neck below −1.5, which the scout's own cloud hardly enters.
func TestTheScoutMapsTheNeckOfAFunnel(t *testing.T) {
	target := &densitytest.Density{Unknowns: 3, Rows: 1, PriorSD: 10, Row: func(z []float64, _ int) float64 {
		return z[0] - math.Exp(z[0]) + logNormal(0, z[1], math.Exp(z[0])) + logNormal(0, z[2], math.Exp(z[0]))
	}}
	// Pilots sometimes get there too, so no peak is let look wide enough for one.
	withoutPilots := func(t *explore.Tuning) { t.Climb.WidestScales = 1e-100 }
	for seed := range uint64(8) {
		findings := scout(t, target, seed, withoutPilots).find(t)
		if deepest := smc.Summarize(findings[len(findings)-1].Z[0]).Q05; deepest > -1.5 || len(findings) != 2 {
			t.Errorf("with the seed %d, the last of %d findings reaches down to %.2f", seed, len(findings), deepest)
		}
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

func TestAModeIsFoundOnlyOnce(t *testing.T) {
	target := &densitytest.Density{Unknowns: 2, Rows: 1, PriorSD: 1, Row: func(z []float64, _ int) float64 { return logNormal(z[0], 1, 0.1) }}
	r := scout(t, target, 1, nil)
	if findings := r.find(t); len(findings) != 1 || r.Pilots > 0 {
		t.Errorf("the scout's own mode gives %d findings and %d pilots", len(findings), r.Pilots)
	}
	r = scout(t, target, 1, func(t *explore.Tuning) { t.CoveredGap = math.Inf(-1) })
	if findings := r.find(t); len(findings) != 1 || r.Pilots == 0 {
		t.Errorf("a pilot to the scout's own mode gives %d findings and %d pilots", len(findings), r.Pilots)
	}
}

// The first row slopes towards the mode, and the last one levels that slope but for a narrow basin.
func TestClimbersTakeInTheRowsFromTheFirst(t *testing.T) {
	const mode, basin = 4, 0.01
	gain := func(z []float64) float64 { return 100 * bump(z[0], mode, basin) }
	target := &densitytest.Density{Unknowns: 2, Rows: 32, PriorSD: 1, GradientCost: 2, Misfit: func(z []float64) float64 { return 101 - gain(z) }}
	target.Row = func(z []float64, row int) float64 {
		switch row {
		case 0:
			return logNormal(z[0], mode, basin)
		case target.Rows - 1:
			return gain(z) - logNormal(z[0], mode, basin)
		}
		return 0
	}
	within(t, "centre, from the first round", centre(scout(t, target, 1, withoutScout).find(t)[0]), mode, basin)
	onlyLongSearch := func(t *explore.Tuning) { t.MostScouted, t.Halvings, t.LongSearchAbove, t.PoorRounds = 0, 0, 0, 4 }
	within(t, "centre, from the long search", centre(scout(t, target, 1, onlyLongSearch).find(t)[0]), mode, basin)
}

// The sum of eight rates is known well. That ridge is flat in the rates, and curved in their logarithms.
func TestAPilotTakesTheScalesOnWhichItsRidgeIsStraight(t *testing.T) {
	const d, spread, total = 8, 0.2, 8.1
	sum := func(z []float64) (rates float64) {
		for _, x := range z {
			rates += math.Exp(x)
		}
		return rates
	}
	target := &densitytest.Density{
		Unknowns: d, Rows: 1, PriorSD: spread, Transform: smc.Transform{Upper: math.Inf(1)}, GradientCost: 2,
		Row: func(z []float64, _ int) float64 { return logNormal(total, sum(z), 1e-2) },
	}
	// The evidence is the prior density of the sum, which is nearly normal.
	mean := math.Exp(spread * spread / 2)
	want := logNormal(total, d*mean, mean*math.Sqrt(d*math.Expm1(spread*spread)))
	found := scout(t, target, 1, func(t *explore.Tuning) { t.MostScouted, t.PilotStages = 0, 1 }).find(t)[0]
	within(t, "log evidence after one stage", found.LogEvidence, want, 0.25)
}

// withSpread says that its first unknown is a spread, with nothing that depends on it.
type withSpread struct {
	*densitytest.Density
	density.Evaluator
}

func (w withSpread) NewEvaluator(lanes int, tolerance float64) (density.Evaluator, error) {
	e, err := w.Density.NewEvaluator(lanes, tolerance)
	return withSpread{w.Density, e}, err
}

func (withSpread) Spreads() (spreads, dependents []int) { return []int{0}, nil }

func (withSpread) Rescale(moved smc.Block, logJacobian []float64, z, steps smc.Block) {
	floats.AddTo(moved[0], z[0], steps[0])
	clear(logJacobian)
}

// The peak at 1 is the higher, and has a tenth of the mass of that at −1.
func TestWhereThereAreSpreadsTheHeaviestPeakComesFirst(t *testing.T) {
	target := withSpread{Density: &densitytest.Density{Unknowns: 1, Rows: 1, PriorSD: 1, Row: func(z []float64, _ int) float64 {
		return floats.LogSumExp([]float64{logNormal(z[0], -1, 0.2), math.Log(0.1) + logNormal(z[0], 1, 0.01)})
	}}}
	frame, tempering, tuning := densitytest.NewFrame(t, target, smc.Options{}), tempered.DefaultTuning(1, 0), explore.DefaultTuning(1, 512)
	tuning.MostRounds, tuning.MostPilots = 1, 1
	s, err := tempered.NewSampler(t.Context(), frame, target, &tempering)
	if err != nil {
		t.Fatal(err)
	}
	within(t, "centre", centre(run{Search: explore.NewSearch(s, &tuning)}.find(t)[0]), -1, 0.15)
}
