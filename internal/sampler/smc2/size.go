package smc2

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// noisiness is what the probes have shown of the variance of the log-likelihood.
type noisiness struct {
	// variance is that at a typical point, and edge that among the draws at which it is highest.
	variance, edge float64
	// largest is the largest size that calibration tried, and zero before it.
	largest int
	// bySteps has each step's part in a variance that is too large.
	bySteps []float64
}

func (e *estimator) isCalibrated() bool { return e.largest > 0 }

func (e *estimator) isUnreliable() bool { return e.variance > e.tuning.UnreliableVariance }

// resize multiplies the size of the filters, as far as the settings allow, and reports whether it changed.
func (e *estimator) resize(factor float64) bool {
	before, step := e.bank.Size, e.tuning.SizeStep
	if e.settings.StateParticles == 0 {
		e.bank.Size = min(max(step*int(math.Ceil(factor*float64(before)/float64(step))), step), e.settings.MaxStateParticles)
	}
	return e.bank.Size != before
}

// probe runs several filters at each of n of some points. It returns the variance of the tempered log-likelihood at
// each, and the filters' history.
func (e *estimator) probe(ctx context.Context, z smc.Block, n int, span density.Span, exponent float64) (variances []float64, h *history, err error) {
	replicates := e.tuning.Replicates
	points, v := smc.NewBlock(len(z), n*replicates), e.newValues(n*replicates)
	for j, column := range sampler.Thin(z, n) {
		for i := range points[j] {
			points[j][i] = column[i/replicates]
		}
	}
	if h, err = e.trace(ctx, points, span, v); err != nil {
		return nil, nil, err
	}
	for i, early := range v.Early {
		v.Whole[i] = (1-exponent)*early + exponent*v.Whole[i]
	}
	for same := range slices.Chunk(v.Whole, replicates) {
		variances = append(variances, e.tuning.varianceOfLogs(same))
	}
	return variances, h, nil
}

// varianceOfLogs counts an estimate of zero as one that is far below the best.
func (t *Tuning) varianceOfLogs(logs []float64) float64 {
	vec.Sanitize(logs)
	if allZero(logs) {
		return t.DeadVariance
	}
	top, gaps := vec.Largest(logs), make([]float64, len(logs))
	for i, l := range logs {
		gaps[i] = top - l
		if math.IsInf(l, -1) {
			gaps[i] = t.DeadGap
		}
	}
	return stat.Variance(gaps, nil)
}

// Adapt suits the filters to a typical particle of the scout, and fits the size rule to it.
func (e *estimator) Adapt(ctx context.Context, z, carried smc.Block, span density.Span, exponent float64) (bool, error) {
	t := e.tuning
	if e.settings.StateParticles > 0 {
		return false, nil
	}
	e.rule = t.fitRule(z, weightVariances(carried))
	variances, _, err := e.probe(ctx, z, t.ScoutProbes, span, exponent)
	if err != nil {
		return false, err
	}
	excess := smc.Summarize(variances).Q50 / t.MedianShare / t.ScoutVariance
	if excess < t.ShrinkBelow {
		e.resize(0.5)
	}
	return excess > t.GrowAbove && e.bank.Size < t.ModestSize && e.resize(min(excess, t.ScoutGrowth)), nil
}

// calibrate sizes the filters for a variance at equally weighted points, by the rule that it is inverse to the size.
func (e *estimator) calibrate(ctx context.Context, z smc.Block, aim float64, probes int) error {
	t := e.tuning
	var trace smc.Block
	for range t.SizingRounds {
		e.largest = e.bank.Size
		variances, h, err := e.probe(ctx, z, probes, e.wholeSpan(), 1)
		if err != nil {
			return err
		}
		trace = h.logLikelihood
		if len(z) == 0 && e.losesAllPaths() && allZero(trace[len(trace)-1]) {
			return e.extinction(ctx, z)
		}
		slices.Sort(variances)
		trimmed := variances[probes-1-probes/t.TrimEvery:]
		vec.Fill(trimmed, trimmed[0])
		e.variance = stat.Mean(variances, nil)
		excess := e.variance / aim
		resized := e.resize(min(excess, t.ExactGrowth))
		if !resized || excess < t.TrustedExcess {
			e.variance *= float64(e.largest) / float64(e.bank.Size)
			break
		}
	}
	if before := float64(e.bank.Size); e.bank.Size < t.FirstSize && e.variance > 0 {
		e.resize(float64(t.FirstSize) / before)
		e.variance *= before / float64(e.bank.Size)
	}
	if e.isUnreliable() {
		e.bySteps = t.varianceBySteps(trace)
	}
	if e.variance > t.HopelessVariance && len(z) > 0 {
		e.resize(min(float64(t.ModestSize)/float64(e.bank.Size), 1))
		e.rule = nil
	}
	return nil
}

// probeEdge measures the variance at the particles whose filters have the most uneven weights. Where those
// fail, the posterior is cut off, however well the rest of it is sampled.
func (e *estimator) probeEdge(ctx context.Context, z, carried smc.Block) error {
	t := e.tuning
	sizes, order := e.sizes(z, z.Len()), make([]int32, z.Len())
	for i := range order {
		order[i] = int32(i)
	}
	predicted := func(i int32) float64 { return weightVariances(carried)[i] / float64(sizes[i]) }
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(predicted(b), predicted(a)) })
	order = order[:len(order)/t.EdgeEvery]
	if e.isUnreliable() || predicted(order[len(order)/2]) < t.SuspectEdge {
		return nil
	}
	edge, typicalLosses := smc.NewBlock(len(z), len(order)), e.losses
	vec.GatherColumns(edge, z, order)
	variances, h, err := e.probe(ctx, edge, t.EdgeProbes, e.wholeSpan(), 1)
	if err != nil {
		return err
	}
	e.losses = typicalLosses
	e.edge = smc.Summarize(variances).Q50
	if e.edge > t.UnreliableEdge {
		e.bySteps = t.varianceBySteps(h.logLikelihood)
	}
	return nil
}

// varianceBySteps sums over a probe's points the variance of each step's term in the log-likelihood, among the filters that reach it.
func (t *Tuning) varianceBySteps(trace smc.Block) []float64 {
	sums, before := make([]float64, len(trace)), make([]float64, trace.Len())
	for step, after := range trace {
		for lo := 0; lo < len(after); lo += t.Replicates {
			var terms []float64
			for i := lo; i < lo+t.Replicates; i++ {
				if !math.IsInf(before[i], -1) {
					terms = append(terms, after[i]-before[i])
				}
			}
			if len(terms) > 1 {
				sums[step] += t.varianceOfLogs(terms)
			}
		}
		before = after
	}
	return sums
}
