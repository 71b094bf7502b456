package conformance

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/smc"
)

// GammaUpdater checks that a γ-updater's closed form is Bayes' rule. It does not
// need to know the prior: the marginal M and the draws of σ² must satisfy
//
//	M(n + m, s + r) / M(n, s) = E[(2πσ²)^(−m/2) exp(−r/2σ²) | n, s],   M(0, 0) = 1.
func GammaUpdater(updater smc.GammaUpdater) Findings {
	var f Findings
	f.run("pools", func() error { return checkPools(updater) })
	f.run("initial variance", func() error {
		if c := updater.InitialVariance(); !(c > 0 && finite(c)) {
			return fmt.Errorf("it is %g", c)
		}
		return nil
	})
	f.run("closed form", func() error {
		// Tempering makes counts fractional.
		return checkBayes(updater, []residuals{{count: 4, more: 2}, {count: 2.5, more: 0.75}, {count: 200, more: 10}})
	})
	f.run("missing cells", func() error {
		logMarginal := []float64{math.NaN()}
		updater.LogMarginal(logMarginal, 0, []float64{0})
		if !(math.Abs(logMarginal[0]) < 1e-9) {
			return fmt.Errorf("with nothing observed the log marginal is %g, not 0", logMarginal[0])
		}
		return checkBayes(updater, []residuals{{count: 0, more: 1}, {count: 1, more: 1}, {count: 3, more: 1}})
	})
	f.run("concurrent calls", func() error { return checkUpdaterConcurrency(updater) })
	return f
}

func checkPools(updater smc.GammaUpdater) error {
	for _, columns := range [][]string{{"a"}, {"a", "b", "c"}} {
		var covered []int
		names := map[string]bool{}
		for _, pool := range updater.Pools(slices.Clone(columns)) {
			switch {
			case !(pool.Known >= 0 && finite(pool.Known)):
				return fmt.Errorf("a pool has the known variance %g", pool.Known)
			case pool.Known == 0 && (pool.Name == "" || names[pool.Name]):
				return fmt.Errorf("an estimated variance needs a name of its own, and has %q", pool.Name)
			}
			names[pool.Name] = true
			covered = append(covered, pool.Columns...)
		}
		slices.Sort(covered)
		if !slices.Equal(covered, indices(0, len(columns))) {
			return fmt.Errorf("each of %d columns must be in one pool, but the pools hold %v", len(columns), covered)
		}
	}
	return nil
}

// residuals is a number of them already seen, and a number that follow.
type residuals struct{ count, more float64 }

// typicalVariance returns a variance that the prior expects, by feeding the
// updater its own answer. Residuals of that size keep the Monte Carlo error small.
func typicalVariance(updater smc.GammaUpdater, r random) float64 {
	scale, draws := 1.0, make([]float64, 101)
	for range 30 {
		updater.Draw(draws, 2, slices.Repeat([]float64{2 * scale}, len(draws)), r)
		scale = smc.Summarize(draws).Q50
	}
	return scale
}

func checkBayes(updater smc.GammaUpdater, cases []residuals) error {
	const draws = 20000
	r := newRandom()
	scale := typicalVariance(updater, r)
	for _, c := range cases {
		// Neighbours differ, so that each must get the posterior of its own squares.
		kinds := []float64{0.8 * scale * c.count, 1.7 * scale * c.count}
		squares, extra := slices.Repeat(kinds, draws), scale*c.more
		variance := make([]float64, len(squares))
		updater.Draw(variance, c.count, squares, r)
		before, after := make([]float64, 2), make([]float64, 2)
		updater.LogMarginal(before, c.count, squares[:2])
		updater.LogMarginal(after, c.count+c.more, []float64{kinds[0] + extra, kinds[1] + extra})
		if !slices.Equal(squares, slices.Repeat(kinds, draws)) {
			return errors.New("the updater wrote to the sums of squares")
		}
		for k := range kinds {
			ratios := make([]float64, draws)
			for i := range ratios {
				// A vague prior may overflow, but a posterior may not.
				v := variance[2*i+k]
				if !(v > 0) || math.IsInf(v, 1) && c.count > 0 {
					return fmt.Errorf("after %g residuals it drew the variance %g", c.count, v)
				}
				ratios[i] = math.Exp(-c.more/2*math.Log(2*math.Pi*v) - extra/(2*v) - (after[k] - before[k]))
			}
			mean, sd := stat.MeanStdDev(ratios, nil)
			if stderr := sd / math.Sqrt(draws); !(math.Abs(mean-1) <= sigmas*stderr+1e-9) {
				return fmt.Errorf("after %g residuals, the draws make the next %g %.4g ± %.1g times as likely as LogMarginal does", c.count, c.more, mean, stderr)
			}
		}
	}
	return nil
}

func checkUpdaterConcurrency(updater smc.GammaUpdater) error {
	call := func(worker int) smc.Block {
		out, count := smc.NewBlock(2, probeSize), float64(worker+1)
		squares := slices.Repeat([]float64{count}, probeSize)
		updater.Draw(out[0], count, squares, newRandom())
		updater.LogMarginal(out[1], count, squares)
		return out
	}
	var alone [workers]smc.Block
	for w := range alone {
		alone[w] = call(w)
	}
	return together(raceWindow, func(w int) error {
		if !sameBlocks(call(w), alone[w]) {
			return errors.New("the same call gave another result; look for a buffer that calls share, or random numbers that are not from rng")
		}
		return nil
	})
}
