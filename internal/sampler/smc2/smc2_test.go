package smc2

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
	"github.com/smcctl/smcctl/internal/sampler/pipeline"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

var within = densitytest.Within

var usual = Settings{Particles: 1024, MaxStateParticles: 4096}

func run(t *testing.T, w *densitytest.Walk, settings Settings, options smc.Options) (Outcome, error) {
	return Run(t.Context(), densitytest.NewFrame(t, w, options), w, settings)
}

func mustRun(t *testing.T, w *densitytest.Walk, settings Settings) Outcome {
	t.Helper()
	o, err := run(t, w, settings, smc.Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// exact returns the log evidence, the posterior mean and sd of the unknown, and the mean of the last state.
func exact(w *densitytest.Walk) (logEvidence, mean, sd, last float64) {
	const step = 0.01
	var zs, weights, lasts []float64
	for z := -6.0; z < 6; z += step {
		logLikelihood, states, _ := w.Kalman(z)
		zs = append(zs, z)
		weights = append(weights, step*math.Exp(logLikelihood+densitytest.LogNormal(z, 0, 1)))
		lasts = append(lasts, states[len(states)-1])
	}
	mean, sd = stat.PopMeanStdDev(zs, weights)
	return math.Log(floats.Sum(weights)), mean, sd, stat.Mean(lasts, weights)
}

func newTestEstimator(t *testing.T, w *densitytest.Walk) *estimator {
	tuning := DefaultTuning(1, usual.Particles)
	return newEstimator(densitytest.NewFrame(t, w, smc.Options{}), w, usual, &tuning)
}

// varianceAt measures that of the log-likelihood with 300 fresh filters.
func varianceAt(t *testing.T, e *estimator, z float64) float64 {
	const n = 300
	v := e.newValues(n)
	if err := e.Evaluate(t.Context(), smc.Block{slices.Repeat([]float64{z}, n)}, e.wholeSpan(), v); err != nil {
		t.Fatal(err)
	}
	return stat.Variance(v.Whole, nil)
}

func TestThePosteriorMatchesAKalmanFilter(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.8, SD: 1, Spread: 0.4}).Simulate(12)
	logEvidence, mean, sd, last := exact(w)
	o := mustRun(t, w, Settings{Particles: 4096, MaxStateParticles: 4096})
	within(t, "log evidence", o.LogEvidence, logEvidence, min(4*o.EvidenceError, 0.1))
	within(t, "mean", stat.Mean(o.Z[0], nil), mean, 0.12*sd)
	within(t, "sd", stat.StdDev(o.Z[0], nil), sd, 0.08*sd)
	within(t, "last state", stat.Mean(o.Last[0], nil), last, 0.08)
	if len(o.Warnings)+len(o.Noisiness) > 0 {
		t.Error(o.Warnings, o.Noisiness)
	}
}

func TestWithNothingUnknownFiltersAreAveraged(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.8, SD: 0.5}).Simulate(12)
	want, states, _ := w.Kalman(0)
	o, total := mustRun(t, w, usual), 0.0
	for _, step := range o.Steps {
		total += step.LogLikelihood
	}
	within(t, "log evidence", o.LogEvidence, want, min(4*o.EvidenceError, 0.1))
	within(t, "sum of the steps", total, o.LogEvidence, 1e-9)
	within(t, "last state", stat.Mean(o.Last[0], nil), states[len(states)-1], 0.08)
}

// The first filters give a variance of over ten.
func TestFiltersAreSizedForAVarianceOfOne(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.8, SD: 0.3, Spread: 1e-3}).Simulate(16)
	o, e := mustRun(t, w, Settings{Particles: 256, MaxStateParticles: 4096}), newTestEstimator(t, w)
	e.bank.Size = o.StateParticles
	within(t, "log of the variance", math.Log(varianceAt(t, e, 0)), 0, math.Log(1.8))
	within(t, "log of the reported one", math.Log(o.LikelihoodVariance), 0, math.Log(1.3))
}

func TestTheScoutsFiltersFollowTheNoise(t *testing.T) {
	for _, c := range []struct {
		sd           float64
		size, change int
	}{{0.2, 8, +1}, {0.7, 256, -1}} {
		w := (&densitytest.Walk{Decay: 0.8, SD: c.sd, Spread: 1e-3}).Simulate(16)
		e := newTestEstimator(t, w)
		e.bank.Size = c.size
		p, err := pipeline.New(t.Context(), e.frame, e, 1, &e.tuning.Search, &e.tuning.Tempering)
		for err == nil && p.Phase == pipeline.Scouting {
			err = p.Advance()
		}
		if err != nil {
			t.Fatal(err)
		}
		if cmp.Compare(e.bank.Size, c.size) != c.change {
			t.Errorf("with an sd of %g the size went from %d to %d", c.sd, c.size, e.bank.Size)
		}
	}
}

// The sd of the observations falls threefold in each unit of z, and with one size the variance would rise far faster.
// The data are not simulated, since a surprising row needs more particles in the tail than these settings allow.
func TestTheSizeRuleEvensOutTheVariance(t *testing.T) {
	w := &densitytest.Walk{Y: slices.Repeat([]float64{0.5, -0.5}, 5), Decay: 0.8, SD: 0.5, Spread: 1}
	e, z := newTestEstimator(t, w), smc.NewBlock(1, 256)
	w.DrawPrior(z, vec.NewStream(1))
	v := e.newValues(z.Len())
	e.bank.Size = 128
	err := e.Evaluate(t.Context(), z, e.wholeSpan(), v)
	if err == nil {
		_, err = e.Adapt(t.Context(), z, v.Carried, e.wholeSpan(), 1)
	}
	if err != nil {
		t.Fatal(err)
	}
	within(t, "log ratio of the variances in the tail and at the centre", math.Log(varianceAt(t, e, -1.5)/varianceAt(t, e, 0)), 0, math.Log(2.5))
}

// window is a walk without memory whose one observation only allows states within a distance of zero.
func window(distance, spread float64) *densitytest.Walk {
	return &densitytest.Walk{Y: []float64{0}, Spread: spread, Score: func(_, x float64) float64 {
		if math.Abs(x) < distance {
			return 0
		}
		return math.Inf(-1)
	}}
}

// Filters of one particle pass with a probability of 1/12,500, so all of a cloud's die at first.
func TestFiltersGrowWhileAllDie(t *testing.T) {
	w, tuning := window(1e-4, 1), DefaultTuning(1, 256)
	tuning.FirstSize = 1
	frame := densitytest.NewFrame(t, w, smc.Options{})
	e := newEstimator(frame, w, usual, &tuning)
	p, err := pipeline.New(t.Context(), frame, e, 1, &tuning.Search, &tuning.Tempering)
	if err == nil {
		err = p.Advance()
	}
	if err != nil || p.Phase != pipeline.Searching {
		t.Errorf("the scout ended in phase %d, with %v", p.Phase, err)
	}
}

func TestTheRowThatNoPathPassesIsNamed(t *testing.T) {
	for _, spread := range []float64{0, 1} {
		w := &densitytest.Walk{Y: []float64{0, 0, math.Inf(1), 0}, SD: 1, Spread: spread}
		var extinct *density.Extinct
		if _, err := run(t, w, Settings{Particles: 256, MaxStateParticles: 64}, smc.Options{}); !errors.As(err, &extinct) || extinct.Step != 2 {
			t.Errorf("with a spread of %g: %v", spread, err)
		}
	}
}

func TestANoisyLikelihoodIsWarnedOfWithItsRow(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.8, SD: 0.5, Spread: 1e-3}).Simulate(6)
	w.Y[3] += 8
	o := mustRun(t, w, Settings{Particles: 4096, MaxStateParticles: 64})
	if len(o.Noisiness) != 1 || !strings.Contains(o.Noisiness[0].Message, "with 64 state particles") || !strings.Contains(o.Noisiness[0].Message, "t = 4") {
		t.Error(o.Noisiness)
	}
	// More work would not mend it, so little is done.
	if evaluations := o.Snapshot.Arrays["filters"][0]; evaluations > 120 {
		t.Errorf("it took %g evaluations", evaluations)
	}
}

// A twentieth of the points have observations that are far too precise for the filters.
func TestANoisyEdgeIsWarnedOf(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.8, SD: 1, Spread: 1}).Simulate(10)
	for tail, warnings := range map[float64]int{0: 0, -4: 1} {
		e, z := newTestEstimator(t, w), smc.NewBlock(1, 500)
		vec.Fill(z[0][:25], tail)
		v := e.newValues(z.Len())
		if err := errors.Join(e.Evaluate(t.Context(), z, e.wholeSpan(), v), e.probeEdge(t.Context(), z, v.Carried)); err != nil {
			t.Fatal(err)
		}
		if got := e.checkNoisiness(); len(got) != warnings || warnings > 0 && !strings.Contains(got[0].Message, "edge") {
			t.Errorf("with a tail at %g: %v", tail, got)
		}
	}
}

func TestWarningsFollowTheDiagnostics(t *testing.T) {
	tuning := DefaultTuning(1, 4096)
	for diagnostics, want := range map[tempered.Diagnostics]string{
		{Gap: 1, Restarts: 6, Dependence: 0.75}: "", {Gap: 1.1}: "missed-mode", {Restarts: 7}: "moves-stalled", {Dependence: 0.8}: "moves-stalled",
	} {
		codes := ""
		for _, w := range tuning.warnings(diagnostics, false) {
			codes += w.Code
		}
		if codes != want || tuning.warnings(diagnostics, true) != nil {
			t.Errorf("%+v gives %q, want %q, and none beside a noisy likelihood", diagnostics, codes, want)
		}
	}
}

func TestADamagedSnapshotIsRefused(t *testing.T) {
	for _, spread := range []float64{0, 0.4} {
		w := (&densitytest.Walk{Decay: 0.8, SD: 1, Spread: spread}).Simulate(5)
		densitytest.CheckDamage(t, func(options smc.Options) error {
			_, err := run(t, w, usual, options)
			return err
		})
	}
}
