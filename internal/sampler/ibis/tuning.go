package ibis

import (
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/explore"
	"github.com/smcctl/smcctl/internal/sampler/pipeline"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
)

// Tuning has the sampler's constants.
type Tuning struct {
	// Search and Tempering are those of its two parts. The search's clouds have an eighth as many particles as there
	// are draws, and the exact one a quarter, but both enough to fit a mixture to.
	Search    explore.Tuning
	Tempering tempered.Tuning
	// The scout's record of the steps is left as it is if it adds up to within MostScoutError of the log evidence.
	MostScoutError float64

	// MostGap is how far the two estimates of the log evidence may differ beyond their errors, without a warning.
	MostGap float64
	// An unbiased estimate exceeds the evidence by MostExcess, on the log scale, less than once in e⁵ runs,
	// and in practice only if a mode is missing.
	MostExcess float64
	// MostLeftOut is the share of the evidence that may lie in modes that were dropped: that of the smallest that is reported.
	MostLeftOut float64
	// The moves have stalled if they leave more than MostDependence, the loosest limit of their goal.
	MostDependence float64
}

// DefaultTuning returns the constants for d unknowns and that many draws.
func DefaultTuning(d, draws int) Tuning {
	return Tuning{
		Search:         explore.DefaultTuning(d, pipeline.CloudSize(max(min(draws/8, 16384), 384))),
		Tempering:      tempered.DefaultTuning(d, pipeline.CloudSize(max(draws/4, min(max(draws, 512), 1024)))),
		MostScoutError: 1, MostGap: 2, MostExcess: 5, MostLeftOut: sampler.LeastModeShare, MostDependence: 0.5,
	}
}
