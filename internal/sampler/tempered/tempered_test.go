package tempered

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
	"github.com/smcctl/smcctl/internal/sampler/kernel"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

var within, logNormal = densitytest.Within, densitytest.LogNormal

// withPosterior returns a density whose prior times likelihood is a given function, so that its evidence is that function's integral.
func withPosterior(d int, logDensity func(z []float64) float64) *densitytest.Density {
	target := &densitytest.Density{Unknowns: d, Rows: 1, PriorSD: 1}
	target.Row = func(z []float64, _ int) float64 { return logDensity(z) - target.LogPrior(z) }
	return target
}

// independent returns the joint log density of coordinates that each have the same one.
func independent(logDensity func(z float64) float64) func([]float64) float64 {
	return func(z []float64) (total float64) {
		for _, x := range z {
			total += logDensity(x)
		}
		return total
	}
}

func normal(d int) *densitytest.Density {
	return withPosterior(d, independent(func(z float64) float64 { return logNormal(z, 0, 1) }))
}

// around returns a finding of normal points.
func around(d int, mean, sd float64) Finding {
	z, rng := smc.NewBlock(d, 512), vec.NewStream(7)
	for _, column := range z {
		rng.Normals(column)
		floats.Scale(sd, column)
		floats.AddConst(mean, column)
	}
	return Finding{Z: z}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// launch begins a stage of 1,024 particles and 4,096 draws. change may alter its tuning.
func launch(t *testing.T, target density.Density, seed uint64, change func(*Tuning), findings ...Finding) *Stage {
	t.Helper()
	frame := densitytest.NewFrame(t, target, smc.Options{Seed: seed})
	tuning := DefaultTuning(len(frame.Unknowns), 1024)
	if change != nil {
		change(&tuning)
	}
	s, err := NewSampler(t.Context(), frame, target, &tuning)
	check(t, err)
	stage := s.NewStage(4 * tuning.Particles)
	check(t, stage.Launch(findings))
	return stage
}

func advanceUntil(t *testing.T, s *Stage, done func() bool) {
	t.Helper()
	for !done() {
		check(t, s.Advance())
	}
}

func finish(t *testing.T, s *Stage) *Stage {
	t.Helper()
	advanceUntil(t, s, s.IsFinished)
	return s
}

func checkMoments(t *testing.T, values []float64, mean, sd float64) {
	t.Helper()
	within(t, "mean", stat.Mean(values, nil), mean, 0.1*sd)
	within(t, "sd", stat.StdDev(values, nil), sd, 0.07*sd)
}

func TestAPoorReferenceLeadsToThePosterior(t *testing.T) {
	s := launch(t, normal(3), 1, nil, around(3, 20, 4))
	advanceUntil(t, s, s.IsDrawing)
	p := s.Path
	within(t, "the tempering's log evidence", p.LogEvidence, 0, 4*math.Sqrt(p.islands.Variance(p.Island)))
	checkMoments(t, finish(t, s).Draws.Z[0], 0, 1)
	within(t, "log evidence", s.Draws.LogEvidence, 0, 0.03)
	if s.Launches != 1 || s.Restarts != 0 || s.Gap != 0 || s.Dependence > 0.25 {
		t.Errorf("a sound run has the diagnostics %+v", s.Diagnostics)
	}
}

// Normal log weights with the sd σ leave an ESS of exp(−σ²) of the particles, however many others are impossible.
func TestARiseKeepsItsShareOfTheESS(t *testing.T) {
	const n, sd = 20_000, 1e6
	tuning, logRatios := DefaultTuning(1, 0), make([]float64, n)
	vec.NewStream(1).Normals(logRatios)
	floats.Scale(sd, logRatios)
	rise, err := tuning.ChooseRise(make([]float64, n), logRatios, 0, 0.5)
	check(t, err)
	within(t, "log of the rise", math.Log(rise), math.Log(math.Sqrt(math.Ln2)/sd), 0.12)
	vec.Fill(logRatios[n/4:], math.Inf(-1))
	rise, err = tuning.ChooseRise(make([]float64, n), logRatios, 0, 0.5)
	check(t, err)
	within(t, "log of the rise of a quarter", math.Log(rise), math.Log(math.Sqrt(-math.Log(tuning.KeptESS))/sd), 0.12)
	vec.Fill(logRatios, math.NaN())
	if _, err := tuning.ChooseRise(make([]float64, n), logRatios, 0, 0.5); !errors.Is(err, ErrExtinct) {
		t.Errorf("a dead cloud gives %v", err)
	}
}

// The way is long enough for the islands to be founded anew several times.
func TestIslandsGiveTheErrorOfTheEvidence(t *testing.T) {
	var estimates, variances []float64
	for seed := range uint64(40) {
		s := launch(t, normal(2), seed, func(t *Tuning) { t.Particles = 256 }, around(2, 0, 1e15))
		advanceUntil(t, s, s.IsDrawing)
		estimates = append(estimates, s.Path.LogEvidence)
		variances = append(variances, s.Path.islands.Variance(s.Path.Island))
		if left := len(slices.Compact(slices.Clone(s.Path.Island))); left < 12 {
			t.Errorf("only %d islands are left", left)
		}
	}
	within(t, "log of the spread over the reported error", math.Log(stat.Variance(estimates, nil)/stat.Mean(variances, nil))/2, 0, math.Log(1.5))
}

func TestTheBridgeMendsAWrongTemperingEstimate(t *testing.T) {
	s := launch(t, normal(3), 1, func(t *Tuning) { t.MostLaunches = 1 }, around(3, 0, 2))
	advanceUntil(t, s, s.IsDrawing)
	s.Path.LogEvidence -= 3
	finish(t, s)
	within(t, "log evidence", s.Draws.LogEvidence, 0, min(4*s.Draws.EvidenceError, 0.03))
	within(t, "gap", s.Gap, 2.8, 0.3)
	within(t, "excess", s.Excess, 0, 0.05)
}

// lateModes has 5% of its mass where the reference is, and the rest far beyond it.
func lateModes() *densitytest.Density {
	return withPosterior(1, func(z []float64) float64 {
		return floats.LogSumExp([]float64{math.Log(0.05) + logNormal(z[0], 0, 1), math.Log(0.95) + logNormal(z[0], 16, 1)})
	})
}

func TestACloudThatOutgrowsItsReferenceIsLaunchedAgain(t *testing.T) {
	s := launch(t, lateModes(), 1, nil, around(1, 0, 1))
	advanceUntil(t, s, s.IsDrawing)
	// Some particles find the far mode only now, when the tempering has counted the near one alone.
	floats.AddConst(16, s.Path.Z[0][:2*sampler.BlockSize])
	check(t, s.Path.Evaluate(nil))
	finish(t, s)
	if s.Launches < 2 || s.Gap > s.Tuning.RelaunchGrowth {
		t.Errorf("the two estimates of the evidence were not brought to agree: %+v", s.Diagnostics)
	}
	within(t, "share of the far mode", densitytest.Share(s.Draws.Z[0], 8, 30), 0.95, 0.015)
	within(t, "log evidence", s.Draws.LogEvidence, 0, 0.03)
}

func TestAnUncertainTemperingIsLaunchedAgain(t *testing.T) {
	s := launch(t, normal(3), 1, func(t *Tuning) { t.RelaunchError, t.Settling = 0.05, t.Drawing }, around(3, 20, 4))
	advanceUntil(t, s, s.IsDrawing)
	within(t, "the tempering's log evidence", s.Path.LogEvidence, 0, 0.05)
	within(t, "its error", math.Sqrt(s.Path.islands.Variance(s.Path.Island)), 0, 0.05)
}

func TestDrawsWaitForACloudThatIsStillSpreading(t *testing.T) {
	s := launch(t, normal(2), 1, func(t *Tuning) { t.Drawing.MostWork = 4 }, around(2, 0, 1))
	advanceUntil(t, s, s.IsDrawing)
	floats.Scale(0.02, s.Path.Z[0])
	check(t, s.Path.Evaluate(nil))
	checkMoments(t, finish(t, s).Draws.Z[0], 0, 1)
}

func TestEveryFindingGetsItsTrueShare(t *testing.T) {
	// The findings' rough evidence is far off, and the light one's weight in the reference is only its floor.
	near, far := around(1, 0, 1), around(1, 1000, 1)
	far.LogEvidence = -12
	target := withPosterior(1, func(z []float64) float64 {
		return floats.LogSumExp([]float64{math.Log(0.7) + logNormal(z[0], 0, 1), math.Log(0.3) + logNormal(z[0], 1000, 1)})
	})
	s := launch(t, target, 1, nil, near, far)
	advanceUntil(t, s, s.IsDrawing)
	within(t, "the tempering's log evidence", s.Path.LogEvidence, 0, 0.2)
	// Even if the cloud then loses a mode, the moves bring it back.
	copy(s.Path.Z[0], slices.Repeat(near.Z[0], 2))
	check(t, s.Path.Evaluate(nil))
	_, err := s.Path.Move(Goal{MostWork: 30})
	check(t, err)
	finish(t, s).LabelModes(0)
	within(t, "share of the far mode", densitytest.Share(s.Draws.Z[0], 500, 1500), 0.3, 0.04)
	for i, z := range s.Draws.Z[0] {
		if (s.Draws.Mode[i] == s.Draws.Mode[0]) != (math.Abs(z-s.Draws.Z[0][0]) < 500) {
			t.Fatalf("the draw %g has the wrong mode", z)
		}
	}
}

// logGamma is the density of z = log x, where x ~ Gamma(6, 1). It is skewed, and x less so.
func logGamma(z float64) float64 { return 6*z - math.Exp(z) - math.Log(120) }

// logLogistic is the density of the logit of a uniform value.
func logLogistic(z float64) float64 { return -math.Abs(z) - 2*math.Log1p(math.Exp(-math.Abs(z))) }

// warped launches a stage on a density of three unknowns that calls for a warp: of rates, or else of boxes.
func warped(t *testing.T, boxes bool) *Stage {
	target, z, rng := withPosterior(3, independent(logGamma)), smc.NewBlock(3, 512), vec.NewStream(1)
	target.Transform = smc.Transform{Upper: math.Inf(1)}
	if boxes {
		target = withPosterior(3, independent(logLogistic))
		target.Transform = smc.Transform{Log: true}
	}
	target.GradientCost = 2
	for _, column := range z {
		rng.Gammas(column, 6)
		for i, x := range column {
			column[i] = math.Log(x)
			if boxes {
				// The logit of a normal about ½, so that the box is the more normal scale.
				u := 0.5 + 0.49*math.Tanh(math.Log(x/6))
				column[i] = math.Log(u / (1 - u))
			}
		}
	}
	s := launch(t, target, 1, func(t *Tuning) { t.WarpAbove = 0 }, Finding{Z: z})
	if boxes {
		s.Path.Warp = warp.Warp{math.Inf(-1), math.Inf(-1), math.Inf(-1)}
		check(t, s.Path.Launch(s.Kernels.Fit(0, s.Path.Warp.Forth(z), 1)))
	}
	if s.Path.Warp.IsNone() {
		t.Fatal("nothing is warped")
	}
	return s
}

func TestAWarpChangesNeitherTheDrawsNorTheEvidence(t *testing.T) {
	rates, boxes := finish(t, warped(t, false)), finish(t, warped(t, true))
	// The log of a gamma variable has the digamma function as its mean, and the trigamma as its variance.
	checkMoments(t, rates.Draws.Z[0], 1.7061, math.Sqrt(0.18132))
	checkMoments(t, boxes.Draws.Z[0], 0, math.Pi/math.Sqrt(3))
	within(t, "log evidence of the rates", rates.Draws.LogEvidence, 0, 0.03)
	within(t, "log evidence of the boxes", boxes.Draws.LogEvidence, 0, 0.03)
	within(t, "the last cloud's density", rates.Final.To[0], independent(logGamma)(densitytest.Point(make([]float64, 3), rates.Final.Z, 0)), 1e-6)
}

func TestTheGradientIsThatOfTheTemperedWarpedDensity(t *testing.T) {
	p := warped(t, false).Path
	p.Exponent = 0.6
	target, z, one := p.target(), p.Z.Window(nil, 0, 16), kernel.NewCloud(3, 0, 1)
	got, want := smc.NewBlock(3, 16), smc.NewBlock(3, 16)
	check(t, target.Gradient(0, z, got))
	densitytest.Differentiate(want, z, func(point []float64) float64 {
		for j, x := range point {
			one.Z[j][0] = x
		}
		check(t, target.Evaluate(0, one))
		return one.LogTarget(0, p.Exponent)
	})
	if !floats.EqualApprox(slices.Concat(got...), slices.Concat(want...), 1e-4) {
		t.Errorf("the gradient is %v, want %v", got[0], want[0])
	}
}

// The density is flat in its box, so a trajectory that bounces is accepted however long its steps are.
func TestTrajectoriesCrossABox(t *testing.T) {
	s := warped(t, true)
	advanceUntil(t, s, s.IsDrawing)
	p := s.Path
	// These start where the density falls off, and its gradient would throw them across the box.
	vec.Fill(p.Z[0][:p.Size()/4], 4)
	check(t, p.Evaluate(nil))
	before := slices.Clone(p.Z[0])
	p.hamiltonian.Reset()
	p.hamiltonian.StepSize = 1
	_, err := p.hamiltonian.Sweep(p.target(), p.Cloud, kernel.Key{}, make([]float64, p.Size()))
	check(t, err)
	floats.Sub(before, p.Z[0])
	within(t, "share that stayed", densitytest.Share(before, -1e-9, 1e-9), 0, 0.1)
}

// Curved ridges in more dimensions than a mixture can bend: a ~ N(0, 1) and b ~ N(a²/2, ½²), so b has the variance ¾.
func TestGradientsJoinInWhereTheMixtureIsSlow(t *testing.T) {
	const d = 14
	target := withPosterior(d, func(z []float64) (total float64) {
		for j := 0; j < d; j += 2 {
			total -= z[j]*z[j]/2 + 2*(z[j+1]-z[j]*z[j]/2)*(z[j+1]-z[j]*z[j]/2)
		}
		return total
	})
	target.GradientCost = 2
	s := launch(t, target, 1, func(t *Tuning) { t.Particles = 256 }, around(d, 0, 1))
	advanceUntil(t, s, s.IsDrawing)
	moves, err := s.Path.Move(Goal{Limits: []Limit{{Dependence: 0.1}}, MostWork: 1000})
	check(t, err)
	if moves.Sweeps > 12 {
		t.Errorf("the particles needed %d sweeps to forget their parents", moves.Sweeps)
	}
	within(t, "variance of b", stat.Variance(slices.Concat(finish(t, s).Draws.Z[1], s.Draws.Z[3], s.Draws.Z[5], s.Draws.Z[7]), nil), 0.75, 0.15)
}

// funnel is Neal's: the first unknown is the log sd of the others. It is its own evaluator's rescaler.
type funnel struct {
	*densitytest.Density
	density.Evaluator
}

func (f funnel) NewEvaluator(lanes int, tolerance float64) (density.Evaluator, error) {
	e, err := f.Density.NewEvaluator(lanes, tolerance)
	return funnel{f.Density, e}, err
}

func (f funnel) Spreads() (spreads, dependents []int) {
	for j := 1; j < f.Unknowns; j++ {
		dependents = append(dependents, j)
	}
	return []int{0}, dependents
}

func (funnel) Rescale(moved smc.Block, logJacobian []float64, z, steps smc.Block) {
	for i, step := range steps[0] {
		moved[0][i], logJacobian[i] = z[0][i]+step, float64(len(z)-1)*step
		for j := 1; j < len(z); j++ {
			moved[j][i] = z[j][i] * math.Exp(step)
		}
	}
}

func TestRescalingFillsAFunnel(t *testing.T) {
	const d, spread = 14, 3
	target := funnel{Density: withPosterior(d, func(z []float64) float64 {
		return logNormal(z[0], 0, spread) - (d-1)*z[0] - floats.Dot(z[1:], z[1:])*math.Exp(-2*z[0])/2
	})}
	s := finish(t, launch(t, target, 1, func(t *Tuning) { t.Particles, t.MostLaunches = 512, 1 }, around(d, 0, 1)))
	within(t, "share of the neck", densitytest.Share(s.Draws.Z[0], -100, -spread), 0.159, 0.05)
}

func TestATemperingThatGetsNowhereEnds(t *testing.T) {
	s := launch(t, withPosterior(1, func(z []float64) float64 { return z[0] * z[0] }), 1, func(t *Tuning) { t.Particles, t.MostStages = 256, 10 }, around(1, 0, 1))
	var err error
	for err == nil && !s.IsDrawing() {
		err = s.Advance()
	}
	if err == nil || !strings.Contains(err.Error(), "improper") {
		t.Errorf("an improper posterior gives %v", err)
	}
}

func TestOnlyACloudThatNeededFewRisesGetsTheQuickGoal(t *testing.T) {
	quick := func(t *Tuning) { t.Quick, t.QuickRises = Goal{MostWork: 0}, 2 }
	within(t, "dependence from a good reference", finish(t, launch(t, normal(2), 1, quick, around(2, 0, 1))).Dependence, 1, 0)
	within(t, "dependence from a poor one", finish(t, launch(t, normal(2), 1, quick, around(2, 0, 100))).Dependence, 0, 0.25)
}
