package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// A Trial is the replicates of one setting.
type Trial struct {
	Relaxation Relaxation `json:"relaxation,omitempty"`
	Substeps   int        `json:"substeps,omitempty"`
	// Disagreement is the mean distance between two replicates, for the
	// quantity where that is largest, which is Worst.
	Disagreement tables.Number `json:"disagreement"`
	Worst        string        `json:"worst,omitempty"`
	Stable       bool          `json:"stable"`
	// Shift is the largest distance from the posterior with twice the substeps.
	Shift *tables.Number `json:"shift,omitempty"`
	// Parameters summarises the replicates together.
	Parameters tables.Estimates `json:"parameters"`
	// Warnings has the codes that any replicate raised.
	Warnings []string `json:"warnings"`
	Failure  string   `json:"failure,omitempty"`

	failure error
	names   []string
	samples [][]chart.Sample // by quantity, then replicate
}

func (t *Trial) add(quantities []smc.Quantity, warnings []smc.Warning) {
	for j, q := range quantities {
		if j == len(t.names) {
			t.names, t.samples = append(t.names, q.Name), append(t.samples, nil)
		}
		t.samples[j] = append(t.samples[j], chart.NewSample(q.Draws))
	}
	for _, w := range warnings {
		if !slices.Contains(t.Warnings, w.Code) {
			t.Warnings = append(t.Warnings, w.Code)
		}
	}
}

func (t *Trial) fail(err error) {
	t.failure = err
	t.Failure = err.Error()
	t.Disagreement = tables.Number(math.NaN())
	t.names, t.samples = nil, nil
}

func (t *Trial) judge(tolerance float64) {
	for j, replicates := range t.samples {
		var sum, pairs float64
		for i, a := range replicates {
			for _, b := range replicates[:i] {
				sum, pairs = sum+distance(a, b), pairs+1
			}
		}
		if mean := tables.Number(sum / pairs); mean > t.Disagreement {
			t.Disagreement, t.Worst = mean, t.names[j]
		}
		t.Parameters = append(t.Parameters, tables.NewEstimate(t.names[j], smc.Summarize(t.pooled(j))))
	}
	t.Stable = float64(t.Disagreement) <= tolerance
}

func (t *Trial) pooled(quantity int) chart.Sample {
	all := slices.Concat(t.samples[quantity]...)
	slices.Sort(all)
	return all
}

func shift(a, b *Trial) *tables.Number {
	var largest tables.Number
	for j := range a.samples {
		largest = max(largest, tables.Number(distance(a.pooled(j), b.pooled(j))))
	}
	return &largest
}

// distance is Kolmogorov's: the largest gap between two distribution
// functions. For two normals, 0.1 is a shift of a quarter of an sd.
func distance(a, b chart.Sample) float64 { return stat.KolmogorovSmirnov(a, nil, b, nil) }
