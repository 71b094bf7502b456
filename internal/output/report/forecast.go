package report

import (
	"fmt"
	"math"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/tables"
)

func (r fitReport) forecast() Section {
	var slots []slot
	end := math.Inf(-1)
	series := r.names(fitted)
	hidden := r.hidden()
	if len(r.Forecast) > tables.FewGroups {
		hidden = nil
	}
	for _, c := range r.courses {
		if c.forecast == nil || len(c.forecast.Times) == 0 {
			continue
		}
		end = max(end, c.forecast.Times[len(c.forecast.Times)-1])
		for _, name := range series {
			slots = append(slots, slot{c, "forecast-" + name, func() *chart.Chart { return r.seriesAhead(c, name) }})
		}
		for _, name := range hidden {
			slots = append(slots, slot{c, "forecast-state-" + name, func() *chart.Chart {
				return r.pathAhead(name+" (hidden)", c.past(states, name), findPath(states, name, c.forecast))
			}})
		}
	}
	if len(slots) == 0 {
		return Section{}
	}
	span := fmt.Sprintf("From %s to %s", r.Summary.Data.Last, r.Run.Calendar.Format(end))
	if r.isGrouped() {
		span = "From the end of each group's data, or from its start if it has none"
	}
	section := Section{Title: "Forecast", Text: []string{span +
		", given all the data, and provided that the model goes on holding. The dark band is for the model's value and the light band for a new observation. Straight lines join the forecast's times."}}
	var ofInputs []Figure
	for _, name := range r.names(inputs) {
		past := r.inputPath(func(c course) path { return c.past(inputs, name) })
		ahead := r.inputPath(func(c course) path { return findPath(inputs, name, c.forecast) })
		c := r.pathAhead(name+" (input)", past, ahead)
		if r.isGrouped() && len(slots) > mostLarge {
			shrink(c)
		}
		ofInputs = append(ofInputs, Figure{"forecast-input-" + name, c})
	}
	r.addPanels(&section, slots, forecastBytes)
	section.Figures = append(ofInputs, section.Figures...)
	return section
}

func (r fitReport) seriesAhead(c course, name string) *chart.Chart {
	centre := c.past(fitted, name)
	ahead := findPath(fitted, name, c.forecast).after(centre)
	layers := []chart.Layer{
		findPath(predicted, name, c.forecast).after(c.predictive(name)).area(chart.Orange, outerOpacity, "90% predictive"),
		ahead.area(chart.Orange, innerOpacity, "90% model"), ahead.line(chart.Orange, "median"),
	}
	if n := len(c.data.Times); n > 0 {
		layers = append(layers, chart.Vertical(c.data.Times[n-1]), centre.line(chart.Blue, "fit"))
	}
	return r.timeChart(name, wideSlack, append(layers, c.dots(name)...)...)
}

func (r fitReport) pathAhead(title string, past, ahead path) *chart.Chart {
	ahead = ahead.after(past)
	layers := []chart.Layer{ahead.area(chart.Orange, innerOpacity, "90% model"), ahead.line(chart.Orange, "median")}
	if n := len(past.times); n > 0 {
		layers = append(layers, past.area(chart.Green, outerOpacity, ""), chart.Vertical(past.times[n-1]), past.line(chart.Green, "fit"))
	}
	return r.timeChart(title, wideSlack, layers...)
}
