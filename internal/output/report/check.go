package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/smc"
)

const (
	// The check pools its cells in up to mostBins stretches of time, each with at least leastInBin.
	mostBins, leastInBin = 12, 3
	// quantilesPerCell is how many evenly spaced quantiles stand for one cell's predictive law.
	quantilesPerCell = 20
)

func (r fitReport) predictiveCheck() Section {
	if !r.isGrouped() {
		return Section{}
	}
	section := Section{Title: "Predictive check", Text: []string{
		"All groups together. In the first plot of each series, the points should scatter evenly about the diagonal. In the second, the observations are pooled in stretches of time: " +
			"the lines are their 5%, 50% and 95% points, and should follow the band and the median of new observations of the same groups at the same times. " +
			"That band is approximated from the quantiles in states.csv, and with few groups the outer lines fall inside it.",
	}}
	for _, name := range r.names(predicted) {
		if cells := r.cells(name); len(cells) > 0 {
			section.Figures = append(section.Figures, Figure{"check-" + name, r.againstPredicted(name, cells)}, Figure{"check-over-time-" + name, r.pooled(name, cells)})
		}
	}
	return section
}

func (r fitReport) againstPredicted(name string, cells []cell) *chart.Chart {
	var values []float64
	for _, c := range cells {
		values = append(values, c.value, c.median)
	}
	var axis chart.Axis
	lo, hi := chart.Span(values)
	axis.Min, axis.Max = chart.Widen(lo, hi, 0.04)
	if lo > 0 && hi > 30*lo && r.lognormal(name) {
		axis = chart.Axis{Log: true, Min: lo / 1.3, Max: hi * 1.3}
	}
	ends := []float64{axis.Min, axis.Max}
	c := &chart.Chart{Title: name, X: axis, Y: axis, Layers: append([]chart.Layer{{X: ends, Y: ends, Color: chart.Grey, Width: 0.6}},
		scatterOf(cells, func(c cell) (x, y float64) { return c.median, c.value })...)}
	c.X.Label, c.Y.Label = "predictive median", "observed"
	return c
}

func (r fitReport) pooled(name string, cells []cell) *chart.Chart {
	var seen, expected path
	for _, bin := range binned(cells) {
		var times, values, replicas []float64
		for _, c := range bin {
			times = append(times, c.time)
			values = append(values, c.value)
			replicas = c.appendQuantiles(replicas)
		}
		t := smc.Summarize(times).Q50
		seen, expected = seen.with(t, smc.Summarize(values)), expected.with(t, smc.Summarize(replicas))
	}
	edge := func(y []float64, label string) chart.Layer {
		return chart.Layer{Mark: chart.Dashes, Label: label, X: seen.times, Y: y, Color: chart.Ink}
	}
	return r.timeChart(name, wideSlack, expected.area(chart.Blue, outerOpacity, "90% predictive"), expected.line(chart.Blue, "median"),
		seen.line(chart.Ink, "data: median"), edge(seen.low, "5% and 95%"), edge(seen.high, ""))
}

// binned cuts cells into stretches of time with about as many in each, and never parts a time.
func binned(cells []cell) (bins [][]cell) {
	rest := slices.SortedStableFunc(slices.Values(cells), func(a, b cell) int { return cmp.Compare(a.time, b.time) })
	for size := max(len(rest)/mostBins, leastInBin); len(rest) > 0; {
		n := min(size, len(rest))
		for n < len(rest) && (rest[n].time == rest[n-1].time || len(rest)-n < leastInBin) {
			n++
		}
		bins = append(bins, rest[:n])
		rest = rest[n:]
	}
	return bins
}

// appendQuantiles appends evenly spaced quantiles of the cell's predictive distribution, taking each half of it
// as normal. It censors them as the observation was.
func (c cell) appendQuantiles(values []float64) []float64 {
	for k := range quantilesPerCell {
		z := distuv.UnitNormal.Quantile((float64(k)+0.5)/quantilesPerCell) / z95
		x := c.median + z*(c.high-c.median)
		if z < 0 {
			x = c.median + z*(c.median-c.low)
		}
		if c.low >= 0 {
			x = math.Max(x, 0)
		}
		if float64(c.censoring)*(x-c.value) > 0 {
			x = c.value
		}
		values = append(values, x)
	}
	return values
}
