package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/internal/output/chart"
)

const (
	// mostHues is the most groups that one chart tells apart by colour, and mostLines the most that it shows.
	mostHues, mostLines = 6, 40
)

func (r fitReport) fit() Section {
	section := Section{Title: "Fit", Text: []string{
		"The dark band holds the model's value with 90% probability. The light band adds the observation noise, and should hold about nine in ten of the data. " + r.given(),
	}}
	if r.Summary.Data.Censored > 0 {
		section.Text = append(section.Text, "A triangle is a censored observation: it stands at the limit, and points to where the value lies.")
	}
	var slots []slot
	for _, c := range r.courses {
		for _, series := range c.data.Series {
			centre, dots := c.past(fitted, series.Name), c.dots(series.Name)
			if len(centre.times) == 0 || r.isGrouped() && len(dots) == 0 {
				continue
			}
			slots = append(slots, slot{c, "fit-" + series.Name, func() *chart.Chart {
				return r.timeChart(series.Name, r.pastSlack(), append([]chart.Layer{
					c.predictive(series.Name).area(chart.Blue, outerOpacity, "90% predictive"),
					centre.area(chart.Blue, innerOpacity, "90% fitted"), centre.line(chart.Blue, "median"),
				}, dots...)...)
			}})
		}
	}
	r.addPanels(&section, slots, fitBytes)
	return section
}

func (r fitReport) hiddenStates() Section {
	section := Section{Title: "Hidden states", Text: []string{"The states that no series shows directly. " + r.given()}}
	shown := slices.DeleteFunc(slices.Clone(r.courses), func(c course) bool { return c.Fit == nil })
	if n := len(shown); n > mostHues {
		section.Text[0] = "The states that no series shows directly. Each line is the median of one group."
		if n > mostLines {
			shown = shown[:mostLines]
			section.Text = append(section.Text, fmt.Sprintf("These are the first %d of %d groups.", mostLines, n))
		}
	}
	for _, name := range r.hidden() {
		var layers []chart.Layer
		for i, c := range shown {
			switch p := c.past(states, name); {
			case !r.isGrouped():
				layers = append(layers, p.area(chart.Green, innerOpacity, "90% band"), p.line(chart.Green, "median"))
			case len(shown) <= mostHues:
				layers = append(layers, p.area(chart.Hue(i), outerOpacity, ""), p.line(chart.Hue(i), c.Label))
			default:
				layers = append(layers, chart.Layer{X: p.times, Y: p.median, Color: chart.Faded(chart.Green, 0.55), Width: 0.8})
			}
		}
		section.Figures = append(section.Figures, Figure{"state-" + name, r.timeChart(name, r.pastSlack(), layers...)})
	}
	return section
}

func (r fitReport) estimatedInputs() Section {
	section := Section{Title: "Estimated inputs", Text: []string{"Inputs whose values are estimated with the parameters. " + r.given()}}
	for _, name := range r.names(inputs) {
		if p := r.inputPath(func(c course) path { return c.past(inputs, name) }); len(p.times) > 0 {
			section.Figures = append(section.Figures, Figure{"input-" + name,
				r.timeChart(name, r.pastSlack(), p.area(chart.Green, innerOpacity, "90% band"), p.line(chart.Green, "median"))})
		}
	}
	return section
}

// inputPath pieces together an input that all groups share from the stretches that each has seen.
func (r fitReport) inputPath(of func(course) path) (whole path) {
	var pieces []path
	for _, c := range r.courses {
		if p := of(c); len(p.times) > 0 {
			pieces = append(pieces, p)
		}
	}
	slices.SortStableFunc(pieces, func(a, b path) int { return cmp.Compare(a.times[0], b.times[0]) })
	for _, p := range pieces {
		from := 0
		for n := len(whole.times); n > 0 && from < len(p.times) && p.times[from] <= whole.times[n-1]; {
			from++
		}
		whole = path{append(whole.times, p.times[from:]...), append(whole.low, p.low[from:]...), append(whole.median, p.median[from:]...), append(whole.high, p.high[from:]...)}
	}
	return whole
}
