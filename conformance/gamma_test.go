package conformance

import (
	"math"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/smcctl/smcctl/filters/gamma"
	"github.com/smcctl/smcctl/smc"
)

// A faultyUpdater spoils one thing in a sound one.
type faultyUpdater struct {
	smc.GammaUpdater
	fault  string
	shared atomic.Uint64
}

func (u *faultyUpdater) Pools(columns []string) []smc.Pool {
	switch u.fault {
	case "drops a column":
		return u.GammaUpdater.Pools(columns[:1])
	case "one name":
		return u.GammaUpdater.Pools(make([]string, len(columns)))
	}
	return u.GammaUpdater.Pools(columns)
}

func (u *faultyUpdater) InitialVariance() float64 {
	if u.fault == "no initial variance" {
		return 0
	}
	return 1
}

func (u *faultyUpdater) Draw(variance []float64, count float64, squares []float64, rng smc.Rand) {
	switch u.fault {
	case "whole counts":
		count = math.Round(count)
	case "counts an empty cell":
		count = max(count, 2)
	case "first particle":
		first := squares[0]
		squares = make([]float64, len(squares))
		for i := range squares {
			squares[i] = first
		}
	case "shares a buffer":
		u.shared.Store(math.Float64bits(count))
		runtime.Gosched()
		count = math.Float64frombits(u.shared.Load())
	}
	u.GammaUpdater.Draw(variance, count, squares, rng)
	for i := range variance {
		if u.fault == "draws precision" {
			variance[i] = 1 / variance[i]
		}
	}
}

func (u *faultyUpdater) LogMarginal(dst []float64, count float64, squares []float64) {
	u.GammaUpdater.LogMarginal(dst, count, squares)
	for i := range dst {
		switch u.fault {
		case "no 2π":
			dst[i] += count / 2 * math.Log(2*math.Pi)
		case "not normalised":
			dst[i] += 0.01
		}
	}
}

func TestGammaUpdater(t *testing.T) {
	for fault, check := range map[string]string{
		"none": "", "drops a column": "pools", "one name": "pools", "no initial variance": "initial variance",
		"draws precision": "closed form", "no 2π": "closed form", "whole counts": "closed form", "first particle": "closed form",
		"not normalised": "missing cells", "counts an empty cell": "missing cells", "shares a buffer": "concurrent calls",
	} {
		t.Run(fault, func(t *testing.T) {
			expect(t, GammaUpdater(&faultyUpdater{GammaUpdater: gamma.SeriesPrecision(2, 3, 1), fault: fault}), check)
		})
	}
}

func TestGammaUpdaterTakesAnyPrior(t *testing.T) {
	for _, updater := range []smc.GammaUpdater{
		gamma.SharedPrecision(1e-3, 1e-3, 1), gamma.SharedPrecision(50, 1e6, 1), gamma.SharedPrecision(3, 1e-6, 1), gamma.Known(1e-8, 1),
	} {
		expect(t, GammaUpdater(updater), "")
	}
}
