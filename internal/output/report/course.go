package report

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// A course is all that is known of one group, or of a run without groups.
type course struct {
	smc.GroupResult
	data     smc.Data
	doses    []smc.Dose
	forecast *smc.Bands
}

// coursesOf returns a course for each group. Those that only the forecast has come first.
func coursesOf(fit *tables.Fit) (courses []course) {
	forecasts := map[string]*smc.Bands{}
	for _, ahead := range fit.Forecast {
		forecasts[ahead.Label] = ahead.Bands
	}
	results := slices.Clone(fit.Groups())
	for g, group := range fit.Run.Model.Groups {
		results[g].Label = group.Label
		courses = append(courses, course{results[g], group.Data, group.Doses, forecasts[group.Label]})
		delete(forecasts, group.Label)
	}
	for _, ahead := range slices.Backward(fit.Forecast) {
		if forecasts[ahead.Label] != nil {
			courses = slices.Insert(courses, 0, course{GroupResult: smc.GroupResult{Label: ahead.Label}, forecast: ahead.Bands})
		}
	}
	return courses
}

func (c course) past(kind pick, name string) path { return findPath(kind, name, c.Curve, c.Fit) }

func (c course) predictive(series string) path {
	p, centre := c.past(predicted, series), c.past(fitted, series)
	if c.Curve == nil || len(p.times) != len(centre.times) {
		return p
	}
	return p.smoothed(centre.median)
}

// series returns the course's data of that name, which are empty if it has none.
func (c course) series(name string) smc.Series {
	if j := slices.IndexFunc(c.data.Series, func(s smc.Series) bool { return s.Name == name }); j >= 0 {
		return c.data.Series[j]
	}
	return smc.Series{}
}

// dots draws the data of a series.
func (c course) dots(name string) []chart.Layer {
	var cells scatter
	series := c.series(name)
	for row, y := range series.Values {
		cells.add(c.data.Times[row], y, tables.Censoring(series, row))
	}
	return cells.layers("data")
}

// A scatter holds points by their censoring: below, none and above.
type scatter [3]struct{ x, y []float64 }

func (s *scatter) add(x, y float64, censoring int8) {
	points := &s[1+censoring]
	if !math.IsNaN(y) {
		points.x, points.y = append(points.x, x), append(points.y, y)
	}
}

func (s *scatter) layers(label string) (layers []chart.Layer) {
	size := min(max(40/math.Sqrt(float64(len(s[0].x)+len(s[1].x)+len(s[2].x))), 1.6), 4.4)
	marks, labels := [...]chart.Mark{chart.Below, chart.Dots, chart.Above}, [...]string{"below this", label, "above this"}
	for _, i := range [...]int{1, 0, 2} {
		if len(s[i].x) > 0 {
			layers = append(layers, chart.Layer{Mark: marks[i], Label: labels[i], X: s[i].x, Y: s[i].y, Color: chart.Ink, Width: size})
		}
	}
	return layers
}

// names lists the bands of one kind that any course has.
func (r fitReport) names(kind pick) (names []string) {
	for _, c := range r.courses {
		for _, bands := range []*smc.Bands{c.Fit, c.forecast} {
			if bands == nil {
				continue
			}
			for _, band := range kind(bands) {
				if !slices.Contains(names, band.Name) {
					names = append(names, band.Name)
				}
			}
		}
	}
	return names
}

// hidden names the states that no fitted band already shows.
func (r fitReport) hidden() []string {
	alike := func(a, b smc.Summary) bool { return math.Abs(a.Q50-b.Q50) <= 1e-9*math.Abs(a.Q50) }
	return slices.DeleteFunc(r.names(states), func(name string) bool {
		return !slices.ContainsFunc(r.courses, func(c course) bool {
			return c.Fit != nil && slices.ContainsFunc(c.Fit.States, func(state smc.Band) bool {
				return state.Name == name && len(state.At) > 0 && !slices.ContainsFunc(c.Fit.Fitted, func(b smc.Band) bool { return slices.EqualFunc(b.At, state.At, alike) })
			})
		})
	})
}

func (r fitReport) isGrouped() bool { return r.Summary.Data.Groups > 0 }
