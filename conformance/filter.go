package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/smc"
)

// Filter checks a filter, with its settings, on a problem whose posterior and
// evidence are known. It reads only Quantities, LogEvidence and Exact.
//
// The errors are averaged over several seeds. A filter that claims to be exact
// may be off by no more than its Monte Carlo error. Any other must be good enough
// to draw the same conclusions from: a mean within half a posterior sd, an sd
// within a factor of 1.5, and a log evidence within 1, the least difference that
// counts in comparing models.
func Filter(ctx context.Context, filter smc.Filter) Findings {
	var f Findings
	c := &filtering{ctx: ctx, filter: filter}
	if !f.run("result", c.runSeeds) {
		return f
	}
	truth := driftAnswer()
	f.run("posterior", func() error {
		return errors.Join(
			c.judge("the mean, in posterior sds,", 0.5, func(a answer) float64 { return (a.mean - truth.mean) / truth.sd }),
			c.judge("the log of the sd", math.Log(1.5), func(a answer) float64 { return math.Log(a.sd / truth.sd) }))
	})
	f.run("evidence", func() error {
		return c.judge("the log evidence", 1, func(a answer) float64 { return a.logEvidence - truth.logEvidence })
	})
	f.run("inputs untouched", c.checkProblem)
	f.run("reproducibility", c.checkReproducibility)
	f.run("cancellation", c.checkCancellation)
	return f
}

const (
	filterSeeds = 12
	// filterSigmas is wider than sigmas because the standard error is estimated
	// from few seeds: Student's t with 11 degrees exceeds it once in 10,000.
	filterSigmas = 6
)

type filtering struct {
	ctx    context.Context
	filter smc.Filter
	// first is the result of seed 1, on one thread.
	first   *smc.Result
	answers []answer
}

func (c *filtering) runSeeds() error {
	for seed := range uint64(filterSeeds) {
		result, err := c.filter.Run(c.ctx, driftProblem(&drift{}), smc.Options{Seed: seed + 1, Threads: 1})
		if err != nil {
			return err
		}
		if err := checkResult(result); err != nil {
			return err
		}
		if seed == 0 {
			c.first = result
		}
		mean, sd := stat.MeanStdDev(result.Quantity("rate").Draws, nil)
		c.answers = append(c.answers, answer{mean, sd, result.LogEvidence})
	}
	return nil
}

func checkResult(result *smc.Result) error {
	if result == nil || result.Quantity("rate") == nil {
		return errors.New("the result lacks the estimated parameter")
	}
	n := len(result.Quantity("rate").Draws)
	for _, q := range result.Quantities {
		if len(q.Draws) != n || n < 2 {
			return fmt.Errorf("%s has %d draws; all quantities need the same number, and more than one", q.Name, len(q.Draws))
		}
		if i := slices.IndexFunc(q.Draws, func(x float64) bool { return !finite(x) }); i >= 0 {
			return fmt.Errorf("%s has the draw %g", q.Name, q.Draws[i])
		}
	}
	return nil
}

// judge holds one kind of error to the limit for approximate filters and, if
// the filter is exact, to its Monte Carlo error too.
func (c *filtering) judge(what string, limit float64, errorOf func(answer) float64) error {
	errs := make([]float64, len(c.answers))
	for i, a := range c.answers {
		errs[i] = errorOf(a)
	}
	bias, sd := stat.MeanStdDev(errs, nil)
	if rms := math.Hypot(bias, sd); !(rms <= limit) {
		return fmt.Errorf("%s is off by %.3g in a typical run, and by %.3g on average; the limit is %.3g", what, rms, bias, limit)
	}
	// A consistent method still has a bias of order 1/particles.
	stderr := sd / math.Sqrt(filterSeeds)
	if c.first.Exact && math.Abs(bias) > filterSigmas*stderr+limit/25 {
		return fmt.Errorf("the filter claims to be exact, but %s is off by %.3g ± %.1g on average", what, bias, stderr)
	}
	return nil
}

func (c *filtering) checkProblem() error {
	problem, pristine := driftProblem(&drift{}), driftProblem(&drift{})
	pristine.Model, pristine.Integrator, pristine.Noise = problem.Model, problem.Integrator, problem.Noise
	// A prior cannot be changed, only replaced.
	pristine.Parameters, pristine.Initial = slices.Clone(problem.Parameters), slices.Clone(problem.Initial)
	if _, err := c.filter.Run(c.ctx, problem, smc.Options{Seed: 1}); err != nil {
		return err
	}
	// An empty cell is NaN, which DeepEqual takes for a change.
	sameData := slices.EqualFunc(problem.Data.Series, pristine.Data.Series, func(a, b smc.Series) bool {
		return a.Name == b.Name && sameValues(a.Values, b.Values)
	})
	problem.Data.Series, pristine.Data.Series = nil, nil
	if !sameData || !reflect.DeepEqual(problem, pristine) {
		return errors.New("the filter changed the problem")
	}
	return nil
}

func (c *filtering) checkReproducibility() error {
	for _, threads := range []int{1, 3} {
		again, err := c.filter.Run(c.ctx, driftProblem(&drift{}), smc.Options{Seed: 1, Threads: threads})
		if err != nil {
			return err
		}
		same := slices.EqualFunc(again.Quantities, c.first.Quantities, func(a, b smc.Quantity) bool {
			return a.Name == b.Name && sameValues(a.Draws, b.Draws)
		})
		if !same || !identical(again.LogEvidence, c.first.LogEvidence) {
			return fmt.Errorf("the same seed gave another result, with Threads 1 and then %d", threads)
		}
	}
	return nil
}

// checkCancellation ends the context at the model's first call. Promptness is
// judged by the work done after that, so a slow machine cannot fail it.
func (c *filtering) checkCancellation() error {
	var whole, cancelled tally
	if _, err := c.filter.Run(c.ctx, driftProblem(&drift{whole.add}), smc.Options{Seed: 1, Threads: 1}); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(c.ctx)
	defer cancel()
	if whole.calls.Load() == 0 {
		cancel()
	}
	problem := driftProblem(&drift{func(particles int) {
		cancel()
		cancelled.add(particles)
	}})
	outcome := make(chan error, 1)
	go func() {
		outcome <- guard(func() error {
			_, err := c.filter.Run(ctx, problem, smc.Options{Seed: 1, Threads: 1})
			return err
		})
	}()
	select {
	case <-time.After(time.Minute):
		return errors.New("a minute after its context ended, the filter had not returned")
	case err := <-outcome:
		if !errors.Is(err, context.Canceled) {
			return fmt.Errorf("after its context ended the filter returned the error %q, which does not wrap the context's", fmt.Sprint(err))
		}
	}
	// A step that has begun may be finished, and takes a few calls.
	const stepCalls = 8
	if done, all := cancelled.particles.Load(), whole.particles.Load(); cancelled.calls.Load() > stepCalls && 2*done > all {
		return fmt.Errorf("after its context ended the filter went on to do %d%% of a whole run's work", 100*done/all)
	}
	return nil
}

// A tally counts a model's work.
type tally struct{ calls, particles atomic.Int64 }

func (t *tally) add(particles int) {
	t.calls.Add(1)
	t.particles.Add(int64(particles))
}
