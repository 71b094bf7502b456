package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

// maxFigures keeps a section readable for a model with hundreds of states.
const maxFigures = 24

type fitReport struct {
	*tables.Fit
	// courses has the groups that have bands or a forecast, or else the one path of the run.
	courses []course
}

// Fit returns the report of a run, given the version of smcctl and the resolved
// run file.
func Fit(fit *tables.Fit, program string, resolved []byte) *Page {
	r, data := fitReport{fit, coursesOf(fit)}, fit.Summary.Data
	span := fmt.Sprintf("%s to %s", data.First, data.Last)
	if fit.Run.Calendar == nil {
		span = fit.Run.TimeColumn + " = " + span
	}
	page := &Page{
		Title:    fit.Run.Name,
		Subtitle: fmt.Sprintf("%s, %s · %s posterior by %s", data.Counts(), span, fit.Summary.Kind(), fit.Summary.Filter),
		Warnings: fit.Summary.Warnings,
		Sections: []Section{r.summary()},
	}
	for _, s := range []Section{
		r.modes(), r.fit(), r.perGroup(), r.predictiveCheck(), r.estimatedInputs(), r.hiddenStates(), r.forecast(), r.densities(), r.pairs(), r.residuals(), r.sampleSize(),
	} {
		if n := len(s.Figures); n > maxFigures {
			s.Figures = s.Figures[:maxFigures]
			s.Text = append(s.Text, fmt.Sprintf("These are the first %d of %d; the CSV files have them all.", maxFigures, n))
		}
		if len(s.Figures)+len(s.Tables) > 0 {
			page.Sections = append(page.Sections, s)
		}
	}
	page.Sections = append(page.Sections, Section{
		Title: "Settings",
		Facts: [][2]string{{"smcctl", program}, {"Seed", strconv.FormatUint(fit.Run.Seed, 10)}, {"Data SHA-256", data.SHA256}},
		Code:  string(resolved),
	})
	return page
}

func (r fitReport) summary() Section {
	s, section := r.Summary, Section{Title: "Summary"}
	if len(s.Parameters) == 0 {
		section.Text = []string{fmt.Sprintf("Nothing is estimated. The log-likelihood is %s (%s).", s.Evidence(), s.Kind())}
		return section
	}
	meaning := "as particles are added, the draws converge to the posterior of the stated model itself."
	if !s.Exact {
		meaning = "more particles reduce its noise but not its bias, and its intervals may be too wide or too narrow. The filter ibis gives the exact one, or smc2 with process noise."
	}
	section.Text = []string{fmt.Sprintf("This posterior is %s: %s", s.Kind(), meaning)}
	if r.Refitted {
		section.Text = append(section.Text, "An earlier release made this run, so it was refitted for the forecast. The table is that of summary.json and draws.csv; the plots are of the refit, and differ by Monte Carlo error.")
	}
	if s.Passes > 1 {
		section.Text = append(section.Text, fmt.Sprintf("The data were used %d times, once in each pass, which narrows the intervals. The log evidence is that of the first pass.", s.Passes))
	}
	listed := s.Table()
	section.Facts = [][2]string{{"Log evidence", s.Evidence()}, {"Draws", strconv.Itoa(s.Draws)}}
	if s.StateParticles > 0 {
		section.Facts = append(section.Facts, [2]string{"State particles", fmt.Sprintf("%d in a typical filter, whose log-likelihood has a variance of about %.2g", s.StateParticles, s.LikelihoodVariance)})
	}
	if best := s.BestFit; best != nil {
		section.Facts = append(section.Facts, [2]string{"Best fit", fmt.Sprintf("log-likelihood %.2f, the highest that was found within the priors' support; it does not fix a parameter that only priors read", best.LogLikelihood)})
		listed.Header = append(listed.Header, "best fit")
		for i, e := range s.Listed() {
			gap := make([]string, len(listed.Header)-1-len(listed.Rows[i]))
			listed.Rows[i] = slices.Concat(listed.Rows[i], gap, []string{e.Format(best.Parameters[e.Name])})
		}
	}
	section.Tables = slices.DeleteFunc([]*tables.Table{listed, s.GroupTable()}, func(t *tables.Table) bool { return t == nil || len(t.Rows) == 0 })
	if slices.Contains(listed.Header, "mcse") {
		section.Facts = append(section.Facts, [2]string{"mcse and ±", "Monte Carlo standard errors: how far another seed would move the figure"})
	}
	return section
}

func (r fitReport) sampleSize() Section {
	c := &chart.Chart{Title: "Effective sample size", X: r.timeAxis(), Y: chart.Axis{Label: "particles", Max: 1}}
	pass := math.MinInt
	var diverged, capped int
	var counted, unreached bool
	for _, step := range r.Result.Steps {
		if step.Pass != pass {
			pass = step.Pass
			c.Layers = append(c.Layers, chart.Layer{Color: chart.Hue(len(c.Layers)), Width: 1.1})
		}
		line := &c.Layers[len(c.Layers)-1]
		// At steps that no particle reached in order, ibis records no likelihood, or the rest of the evidence.
		unreached = unreached || r.Summary.Filter == "ibis" && step.LogLikelihood == 0 && r.observedAt(step.Time)
		if !unreached && step.ESS > 0 {
			line.X = append(line.X, step.Time)
			line.Y = append(line.Y, step.ESS)
			counted = true
		}
		if r.Summary.Passes > 1 {
			line.Label = fmt.Sprint("pass ", pass)
		}
		if step.ESS > c.Y.Max/1.05 {
			c.Y.Max = 1.05 * step.ESS
		}
		diverged, capped = diverged+step.Diverged, capped+step.Capped
	}
	if !counted || len(r.Result.Quantities) == 0 && r.Result.Exact {
		return Section{}
	}
	section := Section{
		Title:   "Effective sample size",
		Text:    []string{"How many particles carried weight at each data time. A dip marks an observation that surprised the model; after a dip to a handful, the posterior is too narrow."},
		Figures: []Figure{{"ess", c}},
	}
	if r.Summary.Filter == "ibis" || r.Summary.Filter == "smc2" {
		section.Text = []string{"How many particles of the small scouting cloud carried weight at each data time that it reached. A dip marks an observation that surprised the model. The draws come from a later stage, which weighs all the data anew."}
	}
	if diverged+capped > 0 {
		section.Text = append(section.Text, fmt.Sprintf("Solutions that diverged: %d. Solutions that ran out of solver steps: %d. Both get weight zero.", diverged, capped))
	}
	return section
}

// observedAt reports whether any cell at that time has a value.
func (r fitReport) observedAt(t float64) bool {
	return slices.ContainsFunc(r.courses, func(c course) bool {
		for row, _ := slices.BinarySearch(c.data.Times, t); row < len(c.data.Times) && c.data.Times[row] == t; row++ {
			if slices.ContainsFunc(c.data.Series, func(s smc.Series) bool { return !math.IsNaN(s.Values[row]) }) {
				return true
			}
		}
		return false
	})
}

func (r fitReport) timeAxis() chart.Axis {
	return chart.Axis{Label: r.Run.TimeColumn, Calendar: r.Run.Calendar}
}
