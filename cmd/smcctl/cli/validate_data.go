package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

func explainData(w io.Writer, run *runfile.Run) {
	data, grouped := run.Data, run.Rows().Grouped()
	rows := describeTimes(run, data.Times, "row")
	if distinct := len(slices.Compact(slices.Clone(run.Plan.Times))); distinct < len(data.Times) && !grouped {
		rows += ", with replicates: " + countOf(distinct, "distinct time")
	}
	explain(w, "data", run.DataFile, rows)
	unit := ""
	if run.Calendar != nil {
		unit = ", in days from t0"
	}
	start := run.Calendar.Format(run.Model.T0)
	if grouped && run.Model.T0Assumed {
		var starts []float64
		for _, group := range run.Model.Groups {
			starts = append(starts, group.T0)
		}
		start = "each group's first row (" + span(starts, run.Calendar.Format) + ")"
		if run.Calendar != nil {
			unit = ", in days from " + run.Calendar.Format(0)
		}
	}
	explain(w, "time", fmt.Sprintf("column %q%s", run.TimeColumn, unit))
	explain(w, "t0", start)
	if grouped {
		explainGroups(w, run)
		explainReaders(w, run.Model)
	}
	explainCovariates(w, run)
	explainDoses(w, run)

	var observed []string
	for c, column := range run.Plan.Columns {
		line := column.Series + " ~ " + column.Law()
		for _, pool := range run.Plan.Pools {
			if slices.Contains(pool.Columns, c) {
				line += " + Gaussian noise"
			}
		}
		series := data.Series[slices.IndexFunc(data.Series, func(s smc.Series) bool { return s.Name == column.Series })]
		observed = append(observed, line+": "+describeValues(series))
	}
	explain(w, "observed", observed...)
	explain(w, "ignored", table.List(run.Ignored))
}

// span gives the least and the greatest of some values.
func span(values []float64, format func(float64) string) string {
	least, greatest := format(slices.Min(values)), format(slices.Max(values))
	if least == greatest {
		return least
	}
	return least + " to " + greatest
}

func sixDigits(x float64) string { return fmt.Sprintf("%.6g", x) }

// someLabels lists the first few labels and the last.
func someLabels(labels []string) string {
	const most = 8
	if len(labels) > most {
		labels = append(labels[:most-2:most-2], "…", labels[len(labels)-1])
	}
	return table.List(labels)
}

func explainGroups(w io.Writer, run *runfile.Run) {
	var labels, unobserved []string
	var sizes []float64
	for _, group := range run.Model.Groups {
		labels, sizes = append(labels, group.Label), append(sizes, float64(len(group.Data.Times)))
		if !slices.ContainsFunc(group.Data.Series, func(s smc.Series) bool { return group.HasCells(s.Name) }) {
			unobserved = append(unobserved, group.Label)
		}
	}
	lines := []string{
		fmt.Sprintf("%d by %s: %s", len(labels), strings.Join(run.GroupColumns, table.LabelJoint), someLabels(labels)),
		"rows in each: " + span(sizes, table.FormatNumber),
	}
	if unobserved != nil {
		lines = append(lines, fmt.Sprintf("%d with no observations: %s", len(unobserved), someLabels(unobserved)))
	}
	explain(w, "groups", lines...)
}

// explainReaders lists the shared unknowns that not every group reads. Those that the same groups read share a line.
func explainReaders(w io.Writer, m *model.Model) {
	readers := map[string][]string{}
	for g, group := range m.Groups {
		for _, name := range m.Reads(g) {
			readers[name] = append(readers[name], group.Label)
		}
	}
	var alike [][]string
	for _, v := range m.ParametersAt(model.Shared) {
		if v.Prior == nil || len(readers[v.Name]) == len(m.Groups) {
			continue
		}
		if i := slices.IndexFunc(alike, func(names []string) bool { return slices.Equal(readers[names[0]], readers[v.Name]) }); i >= 0 {
			alike[i] = append(alike[i], v.Name)
		} else {
			alike = append(alike, []string{v.Name})
		}
	}
	var lines []string
	for _, names := range alike {
		who := "no group"
		if labels := readers[names[0]]; labels != nil {
			who = fmt.Sprintf("%s (%s)", countOf(len(labels), "group"), someLabels(labels))
		}
		lines = append(lines, who+": "+strings.Join(names, ", "))
	}
	explain(w, "read by", lines...)
}

func explainCovariates(w io.Writer, run *runfile.Run) {
	var lines []string
	for _, name := range run.Covariates {
		var values []float64
		for _, group := range run.Rows() {
			values = append(values, group.Covariates[name])
		}
		lines = append(lines, name+": "+span(values, sixDigits))
	}
	explain(w, "covariates", lines...)
}

func explainDoses(w io.Writer, run *runfile.Run) {
	routes := run.Model.Routes
	byRoute, resets := make([][]smc.Dose, len(routes)), 0
	for _, group := range run.Model.Groups {
		for _, dose := range group.Doses {
			if dose.Amount != 0 {
				byRoute[dose.Route] = append(byRoute[dose.Route], dose)
			}
			if dose.Reset {
				resets++
			}
		}
	}
	var lines []string
	for k, route := range routes {
		lines = append(lines, describeRoute(route)+": "+describeDoses(byRoute[k]))
	}
	if resets > 0 {
		lines = append(lines, countOf(resets, "reset")+" to the initial state")
	}
	explain(w, "doses", lines...)
}

func describeRoute(route model.Route) string {
	text := "to " + route.State
	if route.Name != "" {
		text = "CMT " + route.Name + " " + text
	}
	for _, f := range route.Formulas() {
		text += ", " + f.Name + " " + f.Tree.String()
	}
	return text
}

func describeDoses(doses []smc.Dose) string {
	if len(doses) == 0 {
		return "none"
	}
	var amounts []float64
	var infused, steady, additional int
	for _, dose := range doses {
		amounts = append(amounts, dose.Amount)
		additional += dose.Additional
		if dose.Rate != 0 {
			infused++
		}
		if dose.SteadyState {
			steady++
		}
	}
	return countOf(len(doses), "dose") + " of " + span(amounts, sixDigits) + ifAny(infused, "infused") + ifAny(steady, "at steady state") + ifAny(additional, "more by ADDL")
}

func ifAny(n int, words string) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf(", %d %s", n, words)
}

// describeValues gives the range, in which a misread mark or a -999 stands out.
func describeValues(series smc.Series) string {
	byTail, missing := map[int8][]float64{}, 0
	for row, x := range series.Values {
		switch {
		case math.IsNaN(x):
			missing++
		case series.Censored == nil:
			byTail[0] = append(byTail[0], x)
		default:
			byTail[series.Censored[row]] = append(byTail[series.Censored[row]], x)
		}
	}
	exact, below, above := byTail[0], byTail[-1], byTail[1]
	text := countOf(len(exact), "value")
	if exact != nil {
		text += fmt.Sprintf(" from %.6g to %.6g", slices.Min(exact), slices.Max(exact))
	}
	if below != nil {
		text += fmt.Sprintf(", %d censored below %s", len(below), span(below, sixDigits))
	}
	if above != nil {
		text += fmt.Sprintf(", %d censored above %s", len(above), span(above, sixDigits))
	}
	return fmt.Sprintf("%s, %d missing", text, missing)
}
