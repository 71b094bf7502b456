package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/filters"
	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/plugins/models"
	"github.com/smcctl/smcctl/smc"
)

// population has two modes, at ± root, an estimated input, censored cells, and in its
// last group an outlier.
func population(t *testing.T, groups int) *model.Model {
	dynamics, err := models.Equations([]smc.Formula{{Name: "x", Expression: "-root^2*x"}, {Name: "lost", Expression: "root^2*x"}}, nil)
	must(t, err)
	p := &smc.Problem{
		Model: dynamics, Covariates: []string{"dose"},
		Parameters: []smc.Parameter{{Name: "root", Prior: smc.Normal(0, 1)}, {Name: "spread", Prior: smc.Uniform(0.1, 1)}, {Name: "size", Law: "lognormal(0, spread)"}},
		PerGroup:   []smc.Parameter{{Name: "start", Expression: "size*dose"}},
		Initial:    []smc.Initial{{State: "x", Expression: "start"}, {State: "lost", Expression: "0"}},
		Inputs:     []smc.Input{{Name: "drift", Times: []float64{0, 3, 6}, First: "normal(0, 0.05)", Next: "normal(previous, 0.1)"}},
		Observe:    []smc.Formula{{Name: "conc", Expression: "normal(x + drift, 0.3)"}},
	}
	random := rand.New(rand.NewPCG(1, 2))
	for g := range groups {
		dose, times := 4+6*random.Float64(), []float64{0.5, 1, 2, 3, 4, 6, 8}
		series := smc.Series{Name: "conc", Censored: make([]int8, len(times))}
		for row, at := range times {
			y := dose*math.Exp(-0.3*at) + 0.3*random.NormFloat64()
			if g == groups-1 && row == 3 {
				y += 4
			}
			series.Values = append(series.Values, max(y, 1))
			if y < 1 {
				series.Censored[row] = -1
			}
		}
		p.Groups = append(p.Groups, smc.Group{Label: fmt.Sprint("site ", g+1), Covariates: []float64{dose}, Data: smc.Data{Times: times, Series: []smc.Series{series}}})
	}
	m, err := problem.Read(p)
	must(t, err)
	return m
}

// writeGroupedReport forecasts every group, and returns the folder of the report.
func writeGroupedReport(t *testing.T, groups int) string {
	run, err := (&runfile.Run{Name: "population", FilterName: "ibis", TimeColumn: "hour"}).WithModel(population(t, groups))
	must(t, err)
	result, err := (&filters.IBIS{Particles: 512}).Run(t.Context(), problem.Export(run.Model), smc.Options{Seed: 1, Bands: true})
	must(t, err)
	ahead, err := predict.Forecast(t.Context(), run.Plan, result, slices.Repeat([][]float64{{9, 10, 11, 12, 13}}, groups), 1, nil)
	must(t, err)
	fit := tables.NewFit(run, result)
	for g, bands := range ahead {
		fit.Forecast = append(fit.Forecast, tables.GroupBands{Label: run.Model.Groups[g].Label, Bands: bands})
	}
	return save(t, t.TempDir(), Fit(fit, "v9.9.9", nil))
}

func TestGroupedReportInABrowser(t *testing.T) {
	browser := startBrowser(t)
	for _, groups := range []int{3, 12, 40} {
		dir := writeGroupedReport(t, groups)
		for _, width := range []int64{1280, 360} {
			page := inspect(browser, t, dir, width)
			want := "Summary, Modes, Fit, Per-group parameters, Predictive check, Estimated inputs, Hidden states, Forecast, Prior and posterior, Pairs, Residuals"
			if len(page.Faults) > 0 || !strings.Contains(page.Headings, want) {
				t.Errorf("%d groups at %dpx: the sections are %s, with the faults %q", groups, width, page.Headings, page.Faults)
			}
			for _, phrase := range []string{"mode 2 (", "best fit", "below this", "named in a warning", "prior normal(0, 1)", "drift (input)"} {
				if !strings.Contains(page.Text, phrase) {
					t.Errorf("%d groups: the page lacks %q", groups, phrase)
				}
			}
			if strings.Contains(page.Text, "prior lognormal") {
				t.Error("a prior that reads another parameter is drawn")
			}
			titles := slices.DeleteFunc(page.FitLabels, func(s string) bool { return !strings.HasPrefix(s, "site ") })
			if len(titles) != groups || groups > maxFigures && titles[0] != fmt.Sprint("site ", groups) {
				t.Errorf("the panels are %q; want %d, and where they are many the outlier's first", titles, groups)
			}
		}
	}
}

// repeated has one group's result many times over, as a fit of them all would take too long.
func repeated(t *testing.T, groups int) *tables.Fit {
	run := &runfile.Run{FilterName: "ibis", Model: population(t, 2)}
	result, err := (&filters.IBIS{Particles: 512}).Run(t.Context(), problem.Export(run.Model), smc.Options{Seed: 1, Bands: true})
	must(t, err)
	for g := 2; g < groups; g++ {
		group, own := run.Model.Groups[0], result.Groups[0]
		group.Label, own.Label = fmt.Sprint("site ", g+1), fmt.Sprint("site ", g+1)
		run.Model.Groups, result.Groups = append(run.Model.Groups, group), append(result.Groups, own)
	}
	fit := tables.NewFit(run, result)
	for _, group := range result.Groups {
		fit.Forecast = append(fit.Forecast, tables.GroupBands{Label: group.Label, Bands: group.Curve})
	}
	return fit
}

func TestAReportOfManyGroupsStaysSmall(t *testing.T) {
	dir := save(t, t.TempDir(), Fit(repeated(t, 500), "v9.9.9", nil))
	page, err := os.ReadFile(filepath.Join(dir, "report.html"))
	must(t, err)
	plots, err := os.ReadDir(filepath.Join(dir, "plots"))
	must(t, err)
	// These curves are as fine as those of two groups, so not all can be shown.
	if len(page) > 10_000_000 || len(plots) > 100 || !strings.Contains(string(page), "of the 500 panels") {
		t.Errorf("the page has %d bytes and %d plot files, or does not say what it leaves out", len(page), len(plots))
	}
}
