package study

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/output/tables"
)

// A Quantity sums up the posteriors of one quantity over a setting's fits. What
// needs a true value is NaN without one.
type Quantity struct {
	Name string `json:"-"`
	// Truth is NaN unless it is the same for all data sets.
	Truth tables.Number `json:"truth"`
	// These are means over the fits.
	Mean tables.Number `json:"mean"`
	SD   tables.Number `json:"sd"`
	Q05  tables.Number `json:"q05"`
	Q50  tables.Number `json:"q50"`
	Q95  tables.Number `json:"q95"`
	// With e = posterior mean − truth, these are the means of e, of |e|, and of
	// √(e² + sd²), which is the rmse of Lee, Lee and Dass.
	Bias    tables.Number `json:"bias"`
	AbsBias tables.Number `json:"abs_bias"`
	RMSE    tables.Number `json:"rmse"`
	// RMSEError is the standard error of RMSE, over data sets.
	RMSEError tables.Number `json:"rmse_se"`
	// RMSEOfMean is the usual rmse: the root of the mean of e².
	RMSEOfMean tables.Number `json:"rmse_of_mean"`
	// Coverage is the share of central 90% intervals that hold the truth.
	Coverage tables.Number `json:"coverage90"`
	// ReplicateSD is the sd of the posterior mean between seeds on the same data.
	ReplicateSD tables.Number `json:"replicate_sd"`
	Ranks       *Ranks        `json:"ranks,omitempty"`
}

// Quantities are a JSON object by name that keeps its order.
type Quantities []Quantity

// MarshalJSON implements [json.Marshaler].
func (qs Quantities) MarshalJSON() ([]byte, error) {
	var members [][]byte
	for _, q := range qs {
		member, err := json.Marshal(map[string]Quantity{q.Name: q})
		if err != nil {
			return nil, err
		}
		members = append(members, member[1:len(member)-1])
	}
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}")), nil
}

// A sample has a group for each data set, with a member for each replicate that
// succeeded. No group is empty.
type sample[T any] [][]T

func (s sample[T]) values(f func(T) tables.Number) sample[float64] {
	values := make(sample[float64], len(s))
	for i, group := range s {
		for _, member := range group {
			values[i] = append(values[i], float64(f(member)))
		}
	}
	return values
}

func groupMeans(s sample[float64]) (means []float64) {
	for _, group := range s {
		means = append(means, stat.Mean(group, nil))
	}
	return means
}

// average gives each data set the same weight. It is NaN for none.
func average(s sample[float64]) tables.Number { return tables.Number(stat.Mean(groupMeans(s), nil)) }

// withinSD pools the variance between replicates. It is NaN without any.
func withinSD(s sample[float64]) tables.Number {
	var squares, freedom float64
	for _, group := range s {
		if n := float64(len(group) - 1); n > 0 {
			squares, freedom = squares+n*stat.Variance(group, nil), freedom+n
		}
	}
	return tables.Number(math.Sqrt(squares / freedom))
}

// newQuantity averages over replicates, then over groups, and then over data sets.
func newQuantity(name string, datasets []sample[marginal]) Quantity {
	type number = tables.Number
	byDataset := func(f func(marginal) number) (means []float64) {
		for _, s := range datasets {
			means = append(means, float64(average(s.values(f))))
		}
		return means
	}
	mean := func(f func(marginal) number) number { return number(stat.Mean(byDataset(f), nil)) }
	miss := func(m marginal) float64 { return float64(m.Estimate.Mean - m.Truth) }
	centre, s := func(m marginal) number { return m.Estimate.Mean }, slices.Concat(datasets...)
	rmse := byDataset(func(m marginal) number { return number(math.Hypot(miss(m), float64(m.Estimate.SD))) })
	q := Quantity{
		Name: name, Truth: s[0][0].Truth, Mean: mean(centre), ReplicateSD: withinSD(s.values(centre)),
		SD:         mean(func(m marginal) number { return m.Estimate.SD }),
		Q05:        mean(func(m marginal) number { return m.Estimate.Q05 }),
		Q50:        mean(func(m marginal) number { return m.Estimate.Q50 }),
		Q95:        mean(func(m marginal) number { return m.Estimate.Q95 }),
		Bias:       mean(func(m marginal) number { return number(miss(m)) }),
		AbsBias:    mean(func(m marginal) number { return number(math.Abs(miss(m))) }),
		RMSE:       number(stat.Mean(rmse, nil)),
		RMSEError:  number(stat.StdErr(stat.StdDev(rmse, nil), float64(len(rmse)))),
		RMSEOfMean: number(math.Sqrt(float64(mean(func(m marginal) number { return number(miss(m) * miss(m)) })))),
		Coverage:   mean(marginal.covers),
	}
	if slices.ContainsFunc(s, func(group []marginal) bool { return group[0].Truth != q.Truth }) {
		q.Truth = number(math.NaN())
	}
	return q
}

// covers is 1 if the 90% interval holds the truth, 0 if not, and NaN without a truth.
func (m marginal) covers() tables.Number {
	switch {
	case math.IsNaN(float64(m.Truth)):
		return m.Truth
	case m.Estimate.Q05 <= m.Truth && m.Truth <= m.Estimate.Q95:
		return 1
	}
	return 0
}
