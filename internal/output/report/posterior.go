package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// maxPairs is the most quantities that a triangle of scatter plots can show.
const maxPairs = 8

// A prior is what a density plot needs of one. Without a name it only has bounds.
type prior struct {
	name         string
	logDensity   func(float64) float64
	lower, upper float64
}

func priorOf(m *model.Model, quantity string) prior {
	var p *smc.Prior
	quantity, _ = tables.SplitName(quantity)
	for _, v := range m.Parameters {
		if v.Name == quantity && v.Prior != nil {
			p = v.Prior.Fixed
		}
	}
	for _, v := range m.Initial {
		if "init_"+v.Name == quantity && v.Prior != nil {
			p = v.Prior.Fixed
		}
	}
	if p != nil {
		lower, upper := p.Support()
		return prior{shortened(p.String()), p.LogDensity, lower, upper}
	}
	// A Gamma prior on a precision is an inverse Gamma one on the variance.
	var noise struct{ Shape, Rate float64 }
	if strings.HasPrefix(quantity, "sigma2") && !isDerived(m, quantity) {
		if settings, err := json.Marshal(m.Noise); err == nil && json.Unmarshal(settings, &noise) == nil && noise.Shape > 0 && noise.Rate > 0 {
			law := distuv.InverseGamma{Alpha: noise.Shape, Beta: noise.Rate}
			return prior{fmt.Sprintf("inv_gamma(%g, %g)", noise.Shape, noise.Rate), law.LogProb, 0, math.Inf(1)}
		}
	}
	return prior{lower: math.Inf(-1), upper: math.Inf(1)}
}

// shortened rounds the long numbers that come of arguments such as log(4).
func shortened(call string) string {
	return regexp.MustCompile(`\d+\.\d{6,}`).ReplaceAllStringFunc(call, func(number string) string {
		x, _ := strconv.ParseFloat(number, 64)
		return strconv.FormatFloat(x, 'g', 4, 64)
	})
}

func isDerived(m *model.Model, quantity string) bool {
	stem, _ := tables.SplitName(quantity)
	return slices.ContainsFunc(m.Derived, func(f model.Formula) bool { return f.Name == stem }) ||
		slices.ContainsFunc(m.Parameters, func(v model.Variable) bool { return v.Name == stem && v.Formula != nil })
}

// plottedAlone returns the quantities that get plots of their own. The values of an estimated input, and those of
// many groups, are shown in other sections.
func (r fitReport) plottedAlone() []smc.Quantity {
	return slices.DeleteFunc(slices.Clone(r.Result.Quantities), func(q smc.Quantity) bool {
		if q.Group != "" {
			return r.Summary.Data.Groups > tables.FewGroups
		}
		stem, _ := tables.SplitName(q.Name)
		return slices.ContainsFunc(r.Run.Model.Inputs, func(in model.Input) bool { return in.Name == stem })
	})
}

func (r fitReport) densities() Section {
	section := Section{Title: "Prior and posterior", Text: []string{
		"The posterior is filled and the prior dashed, on one scale. A prior that lies flat under the posterior had little say; where the two are alike, the data had little.",
	}}
	if slices.ContainsFunc(r.Run.Model.ParametersAt(model.Shared), func(v model.Variable) bool { return v.Prior != nil && v.Prior.Fixed == nil }) {
		section.Text[0] += " A prior that reads other parameters has no one curve, and is not drawn."
	}
	for _, q := range r.plottedAlone() {
		p, sample := priorOf(r.Run.Model, q.Name), chart.NewSample(q.Draws)
		lo, hi := sample.Bulk()
		outline := sample.Density(lo, hi, p.lower, p.upper, chart.Blue)
		area := outline
		area.Mark, area.Color = chart.Area, chart.Faded(chart.Blue, 0.25)
		_, peak := chart.Span(outline.Y)
		c := &chart.Chart{Title: q.Name, Small: true, Y: chart.Axis{Hidden: true, Max: 1.1 * peak}, Layers: []chart.Layer{area, outline}}
		// One line of legend each keeps the panels level.
		if p.name == "" {
			c.Layers[0].Label = "posterior"
		} else {
			curve := chart.Layer{Mark: chart.Dashes, Label: "prior " + p.name, X: outline.X, Color: chart.Orange, Width: 1.3}
			for _, x := range curve.X {
				curve.Y = append(curve.Y, math.Exp(p.logDensity(x)))
			}
			_, top := chart.Span(curve.Y)
			c.Y.Max = 1.1 * min(max(peak, top), 2*peak)
			c.Layers = append(c.Layers, curve)
		}
		section.Figures = append(section.Figures, Figure{"posterior-" + q.Name, c})
	}
	return section
}

func (r fitReport) pairs() Section {
	quantities := slices.DeleteFunc(r.plottedAlone(), func(q smc.Quantity) bool { return isDerived(r.Run.Model, q.Name) })
	if len(quantities) < 2 {
		return Section{}
	}
	text := "A sample of the draws, with their correlation r. A thin ridge means that the data fix a combination of two quantities better than either."
	if len(quantities) > maxPairs {
		text += fmt.Sprintf(" These are the %d most correlated of %d.", maxPairs, len(quantities))
		quantities = mostCorrelated(quantities)
	}
	return Section{Title: "Pairs", Text: []string{text}, Figures: []Figure{{"pairs", chart.Pairs(quantities)}}}
}

// mostCorrelated keeps maxPairs of the quantities, in their order.
func mostCorrelated(quantities []smc.Quantity) []smc.Quantity {
	strongest := map[string]float64{}
	for i, a := range quantities {
		for _, b := range quantities[:i] {
			if r := math.Abs(chart.Correlation(a, b)); !math.IsNaN(r) {
				strongest[a.Name], strongest[b.Name] = max(strongest[a.Name], r), max(strongest[b.Name], r)
			}
		}
	}
	ranked := slices.Clone(quantities)
	slices.SortStableFunc(ranked, func(a, b smc.Quantity) int { return cmp.Compare(strongest[b.Name], strongest[a.Name]) })
	return slices.DeleteFunc(quantities, func(q smc.Quantity) bool {
		return !slices.ContainsFunc(ranked[:maxPairs], func(kept smc.Quantity) bool { return kept.Name == q.Name })
	})
}
