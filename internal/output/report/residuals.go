package report

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// z95 is the 95% point of the standard normal.
const z95 = 1.6448536269514722

// A cell is an observation beside its predictive band.
type cell struct {
	time, value, low, median, high float64
	censoring                      int8
	// misfit says that a warning names it.
	misfit bool
}

// cells returns the observations of a series, from all groups.
func (r fitReport) cells(name string) (cells []cell) {
	for _, c := range r.courses {
		band := findPath(predicted, name, c.Fit)
		series := c.series(name)
		named := map[smc.Misfit]bool{}
		for _, misfit := range c.Misfits {
			named[misfit] = true
		}
		for row, y := range series.Values {
			t := c.data.Times[row]
			if i, found := slices.BinarySearch(band.times, t); found && !math.IsNaN(y) {
				// Rows on either side of a dose share a time, and each side has its band.
				i += min(c.dosedBefore(row), sort.SearchFloat64s(band.times, math.Nextafter(t, math.Inf(1)))-1-i)
				cells = append(cells, cell{t, y, band.low[i], band.median[i], band.high[i], tables.Censoring(series, row), named[smc.Misfit{Series: name, Row: row}]})
			}
		}
	}
	return cells
}

// dosedBefore counts the places where doses part a row from earlier rows of its time.
func (c course) dosedBefore(row int) (places int) {
	for ; row > 0 && c.data.Times[row-1] == c.data.Times[row]; row-- {
		if slices.ContainsFunc(c.doses, func(d smc.Dose) bool { return d.Row == row }) {
			places++
		}
	}
	return places
}

// isInside reports whether the band holds the observation, or for a censored one a value that it allows.
func (c cell) isInside() bool {
	return (c.value >= c.low || c.censoring > 0) && (c.value <= c.high || c.censoring < 0)
}

// scatterOf draws cells at the places that at gives, and marks those that a warning names.
func scatterOf(cells []cell, at func(cell) (x, y float64)) []chart.Layer {
	var points scatter
	marks := chart.Layer{Mark: chart.Dots, Color: chart.Orange, Width: 6}
	for _, c := range cells {
		x, y := at(c)
		points.add(x, y, c.censoring)
		if c.misfit {
			marks.X = append(marks.X, x)
			marks.Y = append(marks.Y, y)
			marks.Label = "named in a warning"
		}
	}
	return append(points.layers(""), marks)
}

func (r fitReport) residuals() Section {
	section := Section{Title: "Residuals"}
	inside, total := 0, 0
	for _, name := range r.names(predicted) {
		cells, reach := r.cells(name), 2.5
		if len(cells) == 0 {
			continue
		}
		for _, c := range cells {
			total++
			if c.isInside() {
				inside++
			}
			// A limit far out on the side that it allows says nothing.
			if z := residual(c.value, c.low, c.median, c.high); tables.Finite(z) && z*float64(c.censoring) >= 0 {
				reach = max(reach, math.Abs(z))
			}
		}
		zero := chart.Horizontal(0)
		zero.Mark = chart.Line
		points := scatterOf(cells, func(c cell) (x, y float64) {
			return c.time, min(max(residual(c.value, c.low, c.median, c.high), -reach), reach)
		})
		section.Figures = append(section.Figures, Figure{"residuals-" + name, &chart.Chart{
			Title: name, X: r.timeAxis(), Y: chart.Axis{Label: "scaled residual", Min: -1.1 * reach, Max: 1.1 * reach},
			Layers: append([]chart.Layer{zero, chart.Horizontal(-z95), chart.Horizontal(z95)}, points...),
		}})
	}
	section.Text = []string{fmt.Sprintf("Data minus the predictive median, scaled so that the dashed lines are the 90%% predictive band; it holds %d of the %d observations. "+
		"Long runs on one side, or a spread that changes with time, point to something that the model lacks.", inside, total)}
	if r.filtered() {
		section.Text[0] += " A filtered band has already seen its own observation, so these residuals may run small."
	}
	if r.Summary.Data.Censored > 0 {
		section.Text[0] += " A censored observation counts as held if the band reaches the side of the limit on which it lies."
	}
	return section
}

// residual is a z-score if the predictive law is normal. Each side has its own
// scale, since counts and lognormal data are skewed.
func residual(y, low, median, high float64) float64 {
	half := high - median
	if y < median {
		half = median - low
	}
	if half == 0 {
		half = 0.5 // a count whose quantiles coincide
	}
	return z95 * (y - median) / half
}
