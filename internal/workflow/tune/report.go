package tune

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/output/chart"
	"github.com/smcctl/smcctl/internal/output/folder"
	"github.com/smcctl/smcctl/internal/output/report"
	"github.com/smcctl/smcctl/internal/output/tables"
)

// The files of a tuning. Their names differ from a run's, so both can share a
// folder.
const (
	ReportFile = "tune.html"
	JSONFile   = "tune.json"
	plotsDir   = "tune-plots"
)

// WriteText writes the evidence and the recommendation for a terminal.
func (t *Tuning) WriteText(w io.Writer) error {
	var text string
	for _, table := range t.tables() {
		text += table.String() + "\n"
	}
	_, err := fmt.Fprintf(w, "%s%s\n\n%s\n", text, t.key(), t.advice())
	return err
}

func (t *Tuning) key() string {
	return fmt.Sprintf("disagreement: between %d replicates; shift: on doubling the substeps.\nBoth are the largest gap between two distribution functions; up to %g is accepted.", t.Replicates, t.Tolerance)
}

func (t *Tuning) advice() string {
	var flags string
	if r := t.Recommended.Relaxation; len(r) == 1 {
		flags += " --set filter.relaxation=" + r.String()
	} else if r != nil {
		flags += " --set 'filter.relaxation=" + r.String() + "'"
	}
	if t.Recommended.Substeps > 0 {
		flags += fmt.Sprint(" --set integrator.substeps=", t.Recommended.Substeps)
	}
	if flags == "" {
		return "no recommendation"
	}
	return "recommended:" + flags
}

func (t *Tuning) tables() (shown []*tables.Table) {
	ladder := &tables.Table{Header: []string{"relaxation", "verdict", "worst", "disagreement"}, Labels: 3}
	for _, trial := range t.Ladder {
		ladder.Add(trial.Relaxation.String(), trial.verdict(), trial.Worst, distanceCell(&trial.Disagreement))
	}
	refinement := &tables.Table{Header: []string{"substeps", "verdict", "shift", "disagreement"}, Labels: 2}
	for _, trial := range t.Refinement {
		verdict := "too coarse"
		switch {
		case trial.failure != nil:
			verdict = "failed"
		case trial.Substeps == t.Recommended.Substeps:
			verdict = "enough"
		case slices.Contains(trial.Warnings, stepTooLarge):
			verdict = stepTooLarge
		case trial.Shift == nil:
			verdict = ""
		}
		refinement.Add(strconv.Itoa(trial.Substeps), verdict, distanceCell(trial.Shift), distanceCell(&trial.Disagreement))
	}
	if len(t.Ladder) > 0 {
		shown = append(shown, withMeans(ladder, t.Ladder))
	}
	if len(t.Refinement) > 0 {
		shown = append(shown, withMeans(refinement, t.Refinement))
	}
	return shown
}

// withMeans adds the first few posterior means, which show what a setting costs
// in bias.
func withMeans(table *tables.Table, trials []*Trial) *tables.Table {
	fixed := len(table.Header)
	for i, trial := range trials {
		names := trial.names[:min(len(trial.names), 6)]
		for j := range names {
			e := trial.Parameters[j]
			table.Header = append(table.Header[:fixed], names...)
			table.Rows[i] = append(table.Rows[i], e.Format(e.Mean))
		}
	}
	return table
}

func (t *Trial) verdict() string {
	switch {
	case t.failure != nil:
		return "failed"
	case t.Stable:
		return "stable"
	}
	return "unstable"
}

func distanceCell(x *tables.Number) string {
	if x == nil || math.IsNaN(float64(*x)) {
		return ""
	}
	return fmt.Sprintf("%.3f", *x)
}

// Save writes the tuning and its report, under the run's name, to a folder.
func (t *Tuning) Save(to *folder.Folder, name string) error {
	page := &report.Page{Title: "Tuning " + name, Subtitle: t.advice(), Warnings: t.Warnings, Sections: []report.Section{
		{Title: "Evidence", Text: []string{t.key() + " The last columns are posterior means."}, Tables: t.tables()},
	}}
	for _, trial := range t.Ladder {
		page.Sections = append(page.Sections, trial.section())
	}
	if figures := t.refinementFigures(); figures != nil {
		page.Sections = append(page.Sections, report.Section{Title: "Substeps", Text: []string{"The posterior for each number of substeps, with the replicates pooled."}, Figures: figures})
	}
	files, err := page.Files(ReportFile, plotsDir)
	if err != nil {
		return err
	}
	files = append(files, folder.File{Name: JSONFile, Write: func(w io.Writer) error { return tables.WriteJSON(w, t) }})
	return to.Commit(files, func(name string) bool { return !strings.HasPrefix(name, plotsDir+"/") })
}

func (t *Trial) section() report.Section {
	section := report.Section{Title: "u² = " + t.Relaxation.String(), Text: []string{"Failed: " + t.Failure}}
	if t.failure == nil {
		section.Text[0] = fmt.Sprintf("One curve for each replicate. They disagree by %.3f, which is %s.", t.Disagreement, t.verdict())
	}
	for j, name := range t.names {
		section.Figures = append(section.Figures, report.Figure{Name: fmt.Sprintf("relaxation-%s-%s", t.Relaxation, name), Drawing: overlay(name, t.samples[j], nil)})
	}
	return section
}

func (t *Tuning) refinementFigures() (figures []report.Figure) {
	if len(t.Refinement) == 0 {
		return nil
	}
	for j, name := range t.Refinement[len(t.Refinement)-1].names {
		var samples []chart.Sample
		var labels []string
		for _, trial := range t.Refinement {
			if trial.failure == nil {
				samples, labels = append(samples, trial.pooled(j)), append(labels, strconv.Itoa(trial.Substeps))
			}
		}
		figures = append(figures, report.Figure{Name: "substeps-" + name, Drawing: overlay(name, samples, labels)})
	}
	return figures
}

func overlay(title string, samples []chart.Sample, labels []string) *chart.Chart {
	var ends []float64
	for _, sample := range samples {
		lo, hi := sample.Bulk()
		ends = append(ends, lo, hi)
	}
	lo, hi := chart.Span(ends)
	c := &chart.Chart{Title: title, Small: true, Y: chart.Axis{Hidden: true}}
	for i, sample := range samples {
		curve := sample.Density(lo, hi, math.Inf(-1), math.Inf(1), chart.Hue(i))
		curve.Width = 1.1
		if labels != nil {
			curve.Label = labels[i]
		}
		_, peak := chart.Span(curve.Y)
		c.Layers = append(c.Layers, curve)
		c.Y.Max = max(c.Y.Max, 1.05*peak)
	}
	return c
}
