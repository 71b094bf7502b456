package study

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/report"
	"github.com/smcctl/smcctl/internal/output/tables"
)

// These keep the page of a large study light; the CSV files have everything.
const mostCharts, mostIntervals, mostFailures = 160, 100, 200

func (s *Summary) page(shelf shelf) *report.Page {
	p := s.plan
	page := &report.Page{Title: "Study of " + p.Name, Subtitle: s.headline(), Warnings: s.Warnings}
	if len(s.Results) > 1 {
		page.Sections = append(page.Sections, s.comparison())
	}
	room := mostCharts
	for i, r := range s.Results {
		section := report.Section{Title: cmp.Or(p.label(i), "Results"), Text: []string{r.footnote() + "."}}
		if len(r.Parameters) > 0 {
			section.Tables = []*tables.Table{s.table(r)}
		}
		room -= len(r.Parameters)
		if room >= 0 {
			section.Figures = s.figures(i)
		}
		page.Sections = append(page.Sections, section)
	}
	if failures := s.failures(); len(failures.Text) > 0 {
		page.Sections = append(page.Sections, failures)
	}
	first := slices.IndexFunc(p.Settings[0].Runs, func(name string) bool { return name != "" })
	resolved, _ := os.ReadFile(shelf.input(p.Settings[0].Runs[max(first, 0)])) // The page can do without.
	page.Sections = append(page.Sections,
		report.Section{Title: "Time", Text: []string{"Seconds spent in the filter. Only this section depends on the machine."}, Tables: []*tables.Table{s.TimingTable()}},
		s.legend(room < 0),
		report.Section{
			Title: "Run file", Text: []string{"That of the first fit, with every default written out."}, Code: string(resolved),
			Facts: [][2]string{{"smcctl", p.Program}, {"Study seed", strconv.FormatUint(p.Seed, 10)}},
		})
	return page
}

// comparison sets the settings side by side.
func (s *Summary) comparison() report.Section {
	var names []string
	for _, r := range s.Results {
		for _, q := range r.Parameters {
			if !slices.Contains(names, q.Name) {
				names = append(names, q.Name)
			}
		}
	}
	text := "The rmse of each quantity, ± its standard error over data sets."
	if s.Source == FromFiles {
		text = "The posterior mean of each quantity, with the posterior sd in brackets."
	}
	t := &tables.Table{Header: slices.Concat(s.plan.Varied, names, []string{"log evidence", "failed"}), Labels: len(s.plan.Varied)}
	for i, r := range s.Results {
		cells := make([]string, len(names))
		for _, q := range r.Parameters {
			cell := tables.Rounded(q.RMSE, q.RMSE)
			if s.Source == FromFiles {
				cell = tables.Rounded(q.Mean, q.SD) + " (" + tables.Rounded(q.SD, q.SD) + ")"
			} else if finite(q.RMSEError) {
				cell += " ± " + tables.Rounded(q.RMSEError, q.RMSE)
			}
			cells[slices.Index(names, q.Name)] = cell
		}
		t.Add(slices.Concat(s.plan.Settings[i].Values, cells, []string{tables.Rounded(r.LogEvidence, 1), strconv.Itoa(r.Failed)})...)
	}
	return report.Section{Title: "Comparison", Text: []string{text}, Tables: []*tables.Table{t}}
}

func (s *Summary) figures(setting int) (figures []report.Figure) {
	r := s.Results[setting]
	for _, q := range r.Parameters {
		name := fmt.Sprintf("%d-%s", setting+1, q.Name)
		if q.Ranks != nil {
			figures = append(figures, report.Figure{Name: "ranks-" + name, Drawing: rankChart(q)})
		} else {
			figures = append(figures, report.Figure{Name: "intervals-" + name, Drawing: intervalChart(q, r.outcomes)})
		}
	}
	return figures
}

// rankChart shades where a bar lies 99 times in 100 if the ranks are uniform.
func rankChart(q Quantity) *chart.Chart {
	edges := []float64{0}
	var heights []float64
	n := 0.0
	for i, height := range q.Ranks.Histogram {
		edges = append(edges, float64(i+1)/rankBins)
		heights = append(heights, float64(height))
		n += float64(height)
	}
	quantile := func(p float64) (k float64) {
		for (distuv.Binomial{N: n, P: 1.0 / rankBins}).CDF(k) < p {
			k++
		}
		return k
	}
	lo, hi := quantile(0.005), quantile(0.995)
	band := chart.Layer{Mark: chart.Area, X: []float64{0, 1}, Y: []float64{hi, hi}, Floor: []float64{lo, lo}, Color: chart.Faded(chart.Grey, 0.2)}
	return &chart.Chart{
		Title: q.Name, Small: true,
		X: chart.Axis{Label: "rank of the truth", Max: 1}, Y: chart.Axis{Max: 1.08 * max(hi, slices.Max(heights))},
		Layers: []chart.Layer{band, chart.Bars(edges, heights, chart.Faded(chart.Blue, 0.65)), chart.Horizontal(n / rankBins)},
	}
}

// intervalChart draws each fit's mean and 90% interval, in the order of fits.csv.
func intervalChart(q Quantity, outcomes []*outcome) *chart.Chart {
	outcomes = outcomes[:min(len(outcomes), mostIntervals)]
	n := float64(len(outcomes))
	c := &chart.Chart{Title: q.Name, Small: true, X: chart.Axis{Label: "fit", Max: n + 1}}
	means := chart.Layer{Mark: chart.Dots, Color: chart.Ink, Width: min(max(60/n, 1.2), 3.6)}
	for k, o := range outcomes {
		if marginals := o.under(q.Name); len(marginals) > 0 {
			m := marginals[k%len(marginals)]
			x, colour := float64(k+1), chart.Faded(chart.Blue, 0.6)
			if m.covers() == 0 {
				colour = chart.Orange
			}
			c.Layers = append(c.Layers, chart.Layer{X: []float64{x, x}, Y: []float64{float64(m.Estimate.Q05), float64(m.Estimate.Q95)}, Color: colour, Width: min(80/n, 2)})
			means.X, means.Y = append(means.X, x), append(means.Y, float64(m.Estimate.Mean))
		}
	}
	c.Layers = append(c.Layers, means)
	if finite(q.Truth) {
		c.Layers = append(c.Layers, chart.Horizontal(float64(q.Truth)))
	}
	return c
}

func (s *Summary) failures() report.Section {
	section := report.Section{Title: "Failed fits"}
	for i, r := range s.Results {
		for _, f := range r.Failures {
			if len(section.Text) == mostFailures {
				section.Text = append(section.Text, "The rest are in "+fitsCSV+".")
				return section
			}
			section.Text = append(section.Text, s.plan.describeFit(i, f.Dataset, f.Replicate)+": "+f.Error)
		}
	}
	return section
}

func (s *Summary) legend(chartsLeftOut bool) report.Section {
	section := report.Section{Title: "How to read this", Text: []string{"Figures are means over the fits that succeeded, and each data set has the same weight."}}
	add := func(text string) { section.Text = append(section.Text, text) }
	intervals := fmt.Sprintf("A chart shows the posterior mean and central 90%% interval of each fit, up to %d.", mostIntervals)
	switch s.Source {
	case FromFiles:
		add(intervals)
	case FromTruth:
		add(intervals + " The dashed line is the truth, and orange intervals miss it.")
	case FromPrior:
		add("A histogram shows where the truth ranks among each fit's draws. For a right sampler it is flat, and a bar leaves the grey band once in a hundred times. " +
			"A U means that the posteriors are too narrow, a hump that they are too wide, and a slope that they are shifted. Rank p is the p-value of a test of flatness.")
	}
	if s.Source != FromFiles {
		add("A fit's error is its posterior mean less the truth, and bias is the mean error. The " + rmseLegend + ". Coverage is the share of 90% intervals that hold the truth.")
	}
	if slices.ContainsFunc(s.Results, Result.hasGroups) {
		add("A name with [*] sums up a quantity that each group has: its figures are means over the groups, and its chart takes one group from each fit, in turn. " + fitsCSV + " has every group.")
	}
	if s.Replicates > 1 {
		add("Replicate sd is the sd between seeds on the same data: the Monte Carlo error of one fit.")
	}
	if chartsLeftOut {
		add("Later settings have no charts, to keep the page small.")
	}
	return section
}
