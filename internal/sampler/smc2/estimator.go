package smc2

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/pfilter"
	"github.com/smcctl/smcctl/smc"
)

// An estimator is a process as a [density.Noisy], and its own evaluator. A point carries the last states of one of its
// filter's particles, and then [pfilter.Batch.WeightVariance].
type estimator struct {
	density.Process
	frame    *sampler.Frame
	settings Settings
	tuning   *Tuning
	bank     *pfilter.Bank
	// evaluations counts the calls so far, each of which has its own random streams. losses are those of the latest.
	evaluations int
	losses      density.Losses
	rule        sizeRule
	noisiness
}

var _ density.Noisy = (*estimator)(nil)

func newEstimator(frame *sampler.Frame, process density.Process, settings Settings, tuning *Tuning) *estimator {
	bank := pfilter.NewBank(process, frame.Pool, cmp.Or(settings.StateParticles, min(tuning.FirstSize, settings.MaxStateParticles)))
	bank.Tuning = tuning.Filter
	return &estimator{Process: process, frame: frame, settings: settings, tuning: tuning, bank: bank}
}

func (e *estimator) NewEvaluator(int, float64) (density.Evaluator, error) { return e, nil }

func (e *estimator) Carried() int { return e.States() + 1 }

// newValues returns room for n points.
func (e *estimator) newValues(n int) *density.Values {
	v := density.NewValues(n)
	v.Carried = smc.NewBlock(e.Carried(), n)
	return v
}

// wholeSpan is all the data.
func (e *estimator) wholeSpan() density.Span { return density.Span{Steps: len(e.frame.Times)} }

// Evaluate runs a filter for each point.
func (e *estimator) Evaluate(ctx context.Context, z smc.Block, span density.Span, v *density.Values) error {
	if span.Trace == nil {
		return e.filter(ctx, z, span, v, nil)
	}
	h, err := e.trace(ctx, z, span, v)
	if err != nil {
		return err
	}
	if span.Early > 0 {
		span.Trace(span.Early-1, h.logLikelihood[span.Early-1], 0, 0)
	}
	lost := 0
	for step := span.Early; step < span.Steps; step++ {
		lost += int(h.lost[step].Load())
		span.Trace(step, h.logLikelihood[step], lost, int(h.capped[step].Load()))
	}
	return nil
}

// A history has each point's log-likelihood after each step, and counts the paths of all filters that each step lost.
type history struct {
	logLikelihood smc.Block
	lost, capped  []atomic.Int64
}

// trace is filter with a history.
func (e *estimator) trace(ctx context.Context, z smc.Block, span density.Span, v *density.Values) (*history, error) {
	first := max(span.Early-1, 0)
	h := &history{
		logLikelihood: append(make(smc.Block, first), smc.NewBlock(span.Steps-first, len(v.Prior))...),
		lost:          make([]atomic.Int64, span.Steps), capped: make([]atomic.Int64, span.Steps),
	}
	return h, e.filter(ctx, z, span, v, h)
}

// filter writes the values of the points z. A history, if there is one, gets the steps that it has room for.
func (e *estimator) filter(ctx context.Context, z smc.Block, span density.Span, v *density.Values, h *history) error {
	n := len(v.Prior)
	constrained := smc.NewBlock(len(z), n)
	if err := e.Constrain(constrained, v.Prior, z); err != nil {
		return err
	}
	clear(v.Early)
	e.evaluations++
	// Each batch notes its losses at its first member, so that their sum has one order on any number of goroutines.
	losses := make([]density.Losses, n)
	err := e.bank.BySize(e.sizes(z, n), func(b *pfilter.Batch, members []int32, size int) error {
		var lost, capped float64
		b.AfterStep = func(step int) {
			if step == span.Early-1 {
				scatter(v.Early, b.LogLikelihood, members)
			}
			if h != nil && h.logLikelihood[step] != nil {
				scatter(h.logLikelihood[step], b.LogLikelihood, members)
				h.lost[step].Add(int64(math.Round((b.Lost - lost) * float64(size))))
				h.capped[step].Add(int64(math.Round((b.Capped - capped) * float64(size))))
			}
			lost, capped = b.Lost, b.Capped
		}
		values := smc.NewBlock(len(z), len(members))
		vec.GatherColumns(values, constrained, members)
		if err := b.Run(ctx, values, len(members), size, span.Steps, e.frame.Options.Seed, sampler.StepStream, uint64(e.evaluations), uint64(members[0])); err != nil {
			return err
		}
		for f, lane := range b.Pick(nil) {
			for j, column := range b.States() {
				v.Carried[j][members[f]] = column[lane]
			}
		}
		scatter(v.Whole, b.LogLikelihood, members)
		scatter(weightVariances(v.Carried), b.WeightVariance, members)
		losses[members[0]] = density.Losses{Diverged: b.Lost - b.Capped, Capped: b.Capped}
		return nil
	})
	e.losses = density.Losses{}
	for _, l := range losses {
		e.losses.Diverged += l.Diverged / float64(n)
		e.losses.Capped += l.Capped / float64(n)
	}
	return err
}

func scatter(dst, values []float64, places []int32) {
	for i, place := range places {
		dst[place] = values[i]
	}
}

func weightVariances(carried smc.Block) []float64 { return carried[len(carried)-1] }

// Refine makes the filters larger.
func (e *estimator) Refine() bool { return !e.losesAllPaths() && e.resize(e.tuning.Revival) }

// losesAllPaths reports whether the latest filters died of lost paths, as larger ones would too.
func (e *estimator) losesAllPaths() bool {
	return e.losses.Diverged+e.losses.Capped > e.tuning.HopelessLoss
}

// extinction returns the error that names the first step which the filters of some points do not pass.
func (e *estimator) extinction(ctx context.Context, z smc.Block) error {
	n := e.tuning.ExtinctionProbes
	h, err := e.trace(ctx, sampler.Thin(z, n), e.wholeSpan(), e.newValues(n))
	if err != nil {
		return err
	}
	step := slices.IndexFunc(h.logLikelihood, allZero)
	if step < 0 {
		step = len(h.logLikelihood) - 1
	}
	return &density.Extinct{Step: step, Losses: e.losses}
}

// allZero reports whether every one of some likelihoods is, given their logs.
func allZero(logLikelihoods []float64) bool { return math.IsInf(vec.Largest(logLikelihoods), -1) }
