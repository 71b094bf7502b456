package smc2

import (
	"math"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/explore"
	"github.com/smcctl/smcctl/internal/sampler/pfilter"
	"github.com/smcctl/smcctl/internal/sampler/pipeline"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
)

// Tuning has the sampler's constants. A variance is that of a filter's log-likelihood.
type Tuning struct {
	// Search and Tempering are those of the scout and of the exact stage. Since each evaluation is costly, both have
	// fewer particles and looser goals than under ibis. The filters' noise alone leaves an ESS of 1/e.
	Search    explore.Tuning
	Tempering tempered.Tuning
	// Filter is that of the particle filters.
	Filter pfilter.Tuning

	// FirstSize is that of the scout's first filters, below which smaller ones save little time.
	// Sizes are multiples of SizeStep, a vector's width.
	FirstSize, SizeStep int
	// Revival multiplies the size while every filter dies, unless they lose HopelessLoss of their paths, which no size can mend.
	Revival, HopelessLoss float64
	// Replicates is the number of filters at each point of a probe. The median of their sample variance is MedianShare of its mean.
	Replicates  int
	MedianShare float64
	// A filter that died counts in a variance as DeadGap below the best, and all dying as DeadVariance: noisy, but finite.
	DeadGap, DeadVariance float64

	// The scout's filters aim at ScoutVariance, as measured at ScoutProbes points. It need not be exact.
	ScoutVariance float64
	ScoutProbes   int
	// They grow, by at most ScoutGrowth and up to ModestSize, once the variance is GrowAbove times the aim. They are halved once it
	// is below ShrinkBelow times that. The band between is wide, because a probe is noisy and growing costs an evaluation.
	ScoutGrowth, GrowAbove, ShrinkBelow float64
	ModestSize                          int

	// The exact stage's filters aim at ExactVariance, which is about the cheapest (Doucet and others 2015), at ExactProbes points.
	ExactVariance float64
	ExactProbes   int
	// The noisiest of each TrimEvery points is trimmed, since it may be so far out that no size would do.
	TrimEvery int
	// Sizing takes up to SizingRounds, each growing by at most ExactGrowth. Within TrustedExcess times the aim, the variance is
	// taken to be inverse to the size, and is not measured again.
	SizingRounds               int
	ExactGrowth, TrustedExcess float64
	// Above UnreliableVariance the sampler is unreliable. It then makes only UnreliableWork sweeps at a time, with a cloud of SmallCloud, so
	// as to get to its warning soon. Above HopelessVariance the filters go back to ModestSize for the same reason.
	UnreliableVariance, HopelessVariance, UnreliableWork float64
	SmallCloud                                           int
	// Filters above CostlySize get the small cloud too, which bounds the time.
	CostlySize int

	// The size rule may double a filter up to ScoutDoublings times in the scout, where tails matter less, and ExactDoublings after it.
	ScoutDoublings, ExactDoublings float64
	// RuleRidge shrinks its coefficients, which have little data. RuleFloor is added to a variance of the weights before its log is taken.
	RuleRidge, RuleFloor float64
	// Its squares go on straight beyond RuleEdge sds, where the scout says nothing.
	RuleEdge float64
	// RuleSteepness makes up for a variance of the weights that levels off once a few particles carry them all.
	RuleSteepness float64

	// The posterior's edge is the noisiest of each EdgeEvery particles. If its weights suggest a variance above SuspectEdge, that is measured
	// at EdgeProbes points. Above UnreliableEdge, a part of the posterior may be out of reach.
	EdgeEvery, EdgeProbes       int
	SuspectEdge, UnreliableEdge float64

	// With nothing to estimate, filters are sized for LoneVariance by LoneProbes probes, so that their mean is nearly normal.
	LoneVariance float64
	LoneProbes   int
	// Their number gives WorkPerDraw steps of a state particle for each draw asked for, but is at least LeastFilters, from which
	// an error can be told, and at most MostFilters.
	WorkPerDraw, LeastFilters, MostFilters int

	// MostGap is how far the two estimates of the log evidence may differ beyond their errors, without a warning.
	// MostDependence is what the moves may leave, well above their goal.
	MostGap, MostDependence float64
	// A warning of noise names up to NamedSteps rows, until they give NamedShare of the variance.
	NamedSteps int
	NamedShare float64
	// ExtinctionProbes is the number of filters that are run to find the row at which all die.
	ExtinctionProbes int
}

// DefaultTuning returns the constants for d unknowns and that many draws.
func DefaultTuning(d, draws int) Tuning {
	goal := func(dependence float64, mostWork int) tempered.Goal {
		return tempered.Goal{Limits: []tempered.Limit{{Dependence: dependence}}, MostWork: float64(mostWork)}
	}
	const rounds = 4
	settling := goal(0.15, 30+3*d)

	search := explore.DefaultTuning(d, pipeline.CloudSize(max(min(draws/16, 4096), 64*min(d, 16), 1)))
	search.ESS = 0.4
	search.BatchGrowth, search.BatchRounding = 1.5, 0.5
	search.FirstStages, search.LaterStages = 61, 61
	search.Scouting = goal(0.45, 4+d)
	// Fresh estimates for each batch wear the scout away where the likelihood is noisiest, and these moves bring it back.
	search.Settling = settling

	tempering := tempered.DefaultTuning(d, pipeline.CloudSize(max(draws/rounds, min(draws, 512))))
	// Two variances that can stand in for each other make a ridge that is long and bent in their logarithms, and short in themselves.
	tempering.WarpAbove = 0
	tempering.ESS = 0.2
	tempering.RefitFirst, tempering.RefitMost = 3, 3
	tempering.Tempering, tempering.Drawing = goal(0.35, 30+3*d), goal(0.35, 30+3*d)
	tempering.Quick, tempering.QuickRises = goal(0.58, 30+3*d), 2
	tempering.MostStages = 200
	tempering.MostRounds = rounds
	tempering.MostRestarts = 6
	// A relaunch is costly, so there is at most one, and before any draws are made.
	tempering.MostLaunches = 2
	tempering.RelaunchGrowth = math.Inf(1)
	tempering.RelaunchError, tempering.Settling = 0.15, settling

	return Tuning{
		Search: search, Tempering: tempering, Filter: pfilter.DefaultTuning(),
		FirstSize: 32, SizeStep: 8, Revival: 4, HopelessLoss: 0.99, Replicates: 4, MedianShare: 0.8, DeadGap: 5, DeadVariance: 8,
		ScoutVariance: 2, ScoutProbes: 12, ScoutGrowth: 3, GrowAbove: 1.5, ShrinkBelow: 0.4, ModestSize: 512,
		ExactVariance: 1, ExactProbes: 32, TrimEvery: 16, SizingRounds: 8, ExactGrowth: 8, TrustedExcess: 2.5,
		UnreliableVariance: 3, HopelessVariance: 12, UnreliableWork: 4, SmallCloud: 2 * sampler.BlockSize, CostlySize: 1024,
		ScoutDoublings: 3, ExactDoublings: 5, RuleRidge: 4, RuleFloor: 0.1, RuleEdge: 2.5, RuleSteepness: 1.3,
		EdgeEvery: 25, EdgeProbes: 8, SuspectEdge: 1.5, UnreliableEdge: 5,
		LoneVariance: 0.3, LoneProbes: 6, WorkPerDraw: 2000, LeastFilters: 32, MostFilters: 4096,
		MostGap: 1, MostDependence: 0.75, NamedSteps: 5, NamedShare: 0.8, ExtinctionProbes: 32,
	}
}
