package report

import (
	"image/color"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/smc"
)

// A path is a band ready to draw.
type path struct{ times, low, median, high []float64 }

// A pick selects one kind of band.
type pick func(*smc.Bands) []smc.Band

func states(b *smc.Bands) []smc.Band    { return b.States }
func fitted(b *smc.Bands) []smc.Band    { return b.Fitted }
func inputs(b *smc.Bands) []smc.Band    { return b.Inputs }
func predicted(b *smc.Bands) []smc.Band { return b.Predicted }

// findPath takes the named band from the first source that has it.
func findPath(kind pick, name string, sources ...*smc.Bands) (p path) {
	for _, source := range sources {
		if source == nil {
			continue
		}
		for _, band := range kind(source) {
			if band.Name != name {
				continue
			}
			for i, s := range band.At {
				p = p.with(source.Times[i], s)
			}
			return p
		}
	}
	return p
}

func (p path) with(t float64, s smc.Summary) path {
	return path{append(p.times, t), append(p.low, s.Q05), append(p.median, s.Q50), append(p.high, s.Q95)}
}

// after starts a forecast where the past ends, so that no gap shows.
func (p path) after(past path) path {
	i := len(past.times) - 1
	if i < 0 || len(p.times) > 0 && p.times[0] < past.times[i] {
		return p
	}
	join := func(a, b []float64) []float64 { return slices.Concat(a[i:], b) }
	return path{join(past.times, p.times), join(past.low, p.low), join(past.median, p.median), join(past.high, p.high)}
}

// smoothed takes the Monte Carlo noise out of the edges of a predictive band on
// a fine grid, by averaging their distance from the centre over nearby times.
// No distance changes by more than 15%, about three standard errors, so a jump
// stays a jump.
func (p path) smoothed(centre []float64) path {
	const reach = 8
	smooth := func(edge []float64) []float64 {
		out := make([]float64, len(edge))
		for i := range edge {
			var sum, weights float64
			for j := max(i-reach, 0); j <= min(i+reach, len(edge)-1); j++ {
				weight := float64(reach + 1 - max(i-j, j-i))
				sum, weights = sum+weight*(edge[j]-centre[j]), weights+weight
			}
			own := edge[i] - centre[i]
			limit := 0.15 * math.Abs(own)
			out[i] = edge[i] + min(max(sum/weights-own, -limit), limit)
			if edge[i] >= 0 {
				out[i] = max(out[i], 0) // counts and concentrations
			}
		}
		return out
	}
	return path{p.times, smooth(p.low), p.median, smooth(p.high)}
}

func (p path) area(c color.NRGBA, opacity float64, label string) chart.Layer {
	return chart.Layer{Mark: chart.Area, Label: label, X: p.times, Y: p.high, Floor: p.low, Color: chart.Faded(c, opacity)}
}

func (p path) line(c color.NRGBA, label string) chart.Layer {
	return chart.Layer{Label: label, X: p.times, Y: p.median, Color: c}
}

const innerOpacity, outerOpacity = 0.32, 0.14

const wideSlack = 5

// pastSlack is how far a chart's axis extends to show the bands. It is small for filtered bands, whose first
// ones are as wide as the prior and would flatten everything else.
func (r fitReport) pastSlack() float64 {
	if r.filtered() {
		return 0.5
	}
	return wideSlack
}

// timeChart shows all lines and dots, and bands up to slack times their range
// beyond it.
func (r fitReport) timeChart(name string, slack float64, layers ...chart.Layer) *chart.Chart {
	var centres, edges, widths [][]float64
	for _, l := range layers {
		if l.Mark == chart.Area {
			edges, widths = append(edges, l.Y, l.Floor), append(widths, []float64{typicalWidth(l)})
		} else {
			centres = append(centres, l.Y)
		}
	}
	lo, hi := chart.Span(centres...)
	bottom, top := chart.Span(append(edges, centres...)...)
	_, width := chart.Span(widths...)
	room := max(slack*(hi-lo), 1.5*width)
	c := &chart.Chart{Title: name, X: r.timeAxis(), Layers: layers}
	c.Y.Min, c.Y.Max = chart.Widen(max(bottom, lo-room), min(top, hi+room), 0.04)
	if lo > 0 && hi > 300*lo && r.lognormal(name) {
		c.Y = chart.Axis{Log: true, Min: max(bottom, lo/30) / 1.3, Max: min(top, hi*30) * 1.3}
	}
	return c
}

func typicalWidth(area chart.Layer) float64 {
	widths := make([]float64, len(area.Y))
	for i := range widths {
		widths[i] = area.Y[i] - area.Floor[i]
	}
	return smc.Summarize(widths).Q50
}

func (r fitReport) lognormal(series string) bool {
	return slices.ContainsFunc(r.Run.Model.Observations, func(o model.Observation) bool { return o.Series == series && o.Family == "lognormal" })
}

func (r fitReport) filtered() bool { return r.Result.Fit != nil && r.Result.Fit.Filtered }

// given says what the bands of the past are conditioned on.
func (r fitReport) given() string {
	switch {
	case !r.filtered():
		return "Each band is given all the data."
	case r.Summary.Passes > 1:
		return "The bands are filtered: each time is given only the data up to it, and the parameters of the previous pass."
	}
	return "The bands are filtered: each time is given only the data up to it, so the early ones are wide."
}
