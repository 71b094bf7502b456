package pfilter_test

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/density/densitytest"
	"github.com/smcctl/smcctl/internal/sampler/pfilter"
	"github.com/smcctl/smcctl/smc"
)

var within = densitytest.Within

// estimates returns n likelihoods of a walk with nothing unknown, each from a filter of that size, relative to the true one.
func estimates(t *testing.T, w *densitytest.Walk, n, size int, lookAhead bool) []float64 {
	bank := pfilter.NewBank(w, densitytest.NewFrame(t, w, smc.Options{}).Pool, size)
	bank.Tuning.LookAhead = lookAhead
	ratios, err := bank.LogLikelihoods(t.Context(), nil, n, 1)
	if err != nil {
		t.Fatal(err)
	}
	want, _, _ := w.Kalman(0)
	for i, logLikelihood := range ratios {
		ratios[i] = math.Exp(logLikelihood - want)
	}
	return ratios
}

func TestTheLikelihoodIsUnbiasedHoweverSmallTheFilter(t *testing.T) {
	const n = 100_000
	for _, c := range []struct {
		size              int
		defers, lookAhead bool
	}{{2, false, true}, {3, true, false}, {2, true, true}} {
		w := &densitytest.Walk{Y: []float64{2, 4, 6}, Decay: 1, SD: 2.5, Defers: c.defers}
		mean, sd := stat.MeanStdDev(estimates(t, w, n, c.size, c.lookAhead), nil)
		within(t, fmt.Sprintf("%+v: mean ratio to the Kalman filter's", c), mean, 1, 4*sd/math.Sqrt(n))
		within(t, "its standard error", sd/math.Sqrt(n), 0, 0.01)
	}
}

// Each particle's deferred noise has its own sd, so it must follow the particle through a resampling.
func TestLookingAheadAgreesWithABlindFilter(t *testing.T) {
	w := &densitytest.Walk{Y: []float64{0, 0, 0, 60, 0, 0}, Decay: 1, SD: 10, Volatility: 3, Defers: true}
	ahead, blind := estimates(t, w, 1, 200_000, true), estimates(t, w, 1, 200_000, false)
	within(t, "log of their ratio", math.Log(ahead[0]/blind[0]), 0, 0.06)
}

// A blind particle would come within an observation's sd of it about once in a hundred times.
func TestLookingAheadTamesPreciseObservations(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.9, SD: 0.01, Defers: true}).Simulate(20)
	for _, ratio := range estimates(t, w, 50, 8, true) {
		within(t, "ratio to the Kalman filter's", ratio, 1, 0.1)
	}
}

func TestResamplingKeepsALongSeriesPrecise(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.9, SD: 1}).Simulate(100)
	for _, ratio := range estimates(t, w, 20, 1000, true) {
		within(t, "log ratio to the Kalman filter's", math.Log(ratio), 0, 2)
	}
}

// smoothed returns n paths of a walk, from a bank of that size.
func smoothed(t *testing.T, w *densitytest.Walk, n, size int, variance float64, mostSize, mostHistory int) []smc.Block {
	bank := pfilter.NewBank(w, densitytest.NewFrame(t, w, smc.Options{}).Pool, size)
	bank.Tuning.MostHistory = mostHistory
	paths, err := bank.Smooth(t.Context(), nil, n, variance, mostSize, 1)
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func TestAShortSeriesGetsThePathsOfLargerFilters(t *testing.T) {
	w := (&densitytest.Walk{Decay: 0.9, SD: 1.5}).Simulate(8)
	replayed := smoothed(t, w, 100, 32, 1, 1024, 0)
	for _, c := range []struct {
		size     int
		variance float64
		mostSize int
	}{{8, 1, 1024}, {8, 9, 1024}, {16, 0.5, 1024}, {32, 0.1, 1024}, {16, 1, 32}, {32, 1, 8}} {
		if kept := smoothed(t, w, 100, c.size, c.variance, c.mostSize, 1<<19); !reflect.DeepEqual(kept, replayed) {
			t.Errorf("%+v: the paths are not those of filters of 32 that run twice", c)
		}
	}
}

func TestPathsMatchAKalmanSmoother(t *testing.T) {
	const n = 1500
	for _, defers := range []bool{false, true} {
		w := (&densitytest.Walk{Decay: 0.9, SD: 1.5, Defers: defers}).Simulate(8)
		_, means, variances := w.Kalman(0)
		for step, states := range smoothed(t, w, n, 256, 1, 1024, 1<<19) {
			mean, sd := stat.MeanStdDev(states[0], nil)
			within(t, fmt.Sprint("mean ", step), mean, means[step], 0.1*sd)
			within(t, fmt.Sprint("sd ", step), sd, math.Sqrt(variances[step]), 0.07*sd)
		}
	}
}

// absorbed loses the paths that fall below zero.
type absorbed struct{ *densitytest.Walk }

func (a absorbed) NewSimulator(lanes int) (density.Simulator, error) {
	simulator, err := a.Walk.NewSimulator(lanes)
	return absorbing{simulator}, err
}

type absorbing struct{ density.Simulator }

func (a absorbing) Advance(ctx context.Context, step int, paths smc.Block) (capped int, deferred bool, err error) {
	capped, deferred, err = a.Simulator.Advance(ctx, step, paths)
	for i, x := range paths[0] {
		if x < 0 {
			paths[0][i] = math.NaN()
		}
	}
	return capped, deferred, err
}

// The observations say nothing, so the likelihood is the probability of staying above zero: a half in each of three steps.
func TestLostPathsLowerTheLikelihoodAndAreCounted(t *testing.T) {
	const size = 20_000
	w := &densitytest.Walk{Y: make([]float64, 3), Score: func(_, _ float64) float64 { return 0 }}
	b, err := pfilter.NewBatch(absorbed{w}, size, pfilter.DefaultTuning())
	if err == nil {
		err = b.Run(t.Context(), nil, 1, size, len(w.Y), 1)
	}
	if err != nil {
		t.Fatal(err)
	}
	within(t, "log-likelihood", b.LogLikelihood[0], 3*math.Log(0.5), 0.05)
	within(t, "lost shares", b.Lost, 1.5, 0.025)
	within(t, "variance of the weights", b.WeightVariance[0], 3, 0.1)
}
