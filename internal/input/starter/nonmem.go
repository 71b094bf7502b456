package starter

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

const oneCompartment = `# A start for your own model. It runs as it is, but it is only a placeholder: one
# compartment that takes every dose, with priors scaled to the data. Replace
# both with what you know.
` + commands + `
model:
  equations:              # each state, and its rate of change
    central: -CL/V*central

data:                     # the path is relative to this file
%s
%sparameters:               # a number is fixed; a prior is estimated
%s
initial:                  # an expression of parameters, or a prior
  central: %s

observe:                  # each series, and how it arises
%s
` + defaults

// isNonmem reports whether a file is a pharmacometric one. t is the file as read with no layout, or nil if
// that failed.
func isNonmem(path string, content []byte, q table.Request, t *table.Table) bool {
	if t != nil && table.LooksLikeNonmem(append([]string{t.TimeColumn}, t.Others...)) {
		return true
	}
	// Comment lines in its own style may have hidden the header, so read it again with that layout.
	q.Layout, q.Clock = table.Nonmem, "none"
	t, err := table.Read(path, content, q)
	return err == nil && table.LooksLikeNonmem(t.Settled.Columns)
}

// forNonmem is ForData for a pharmacometric file.
func forNonmem(path, folder string, content []byte, q table.Request) (string, []smc.Warning, error) {
	q.Layout = table.Nonmem
	t, err := table.Read(path, content, q)
	if err != nil {
		return "", nil, err
	}
	if i := slices.IndexFunc(t.Others, func(name string) bool { return strings.EqualFold(name, "DVID") }); i >= 0 && q.Name == "" {
		q.Name = t.Others[i]
		if t, err = table.Read(path, content, q); err != nil {
			return "", nil, err
		}
	}
	q.Series = []string{"DV"}
	if q.Name != "" {
		q.Series = t.Others[:min(1, len(t.Others))]
	} else if !slices.ContainsFunc(t.Others, func(name string) bool { return strings.EqualFold(name, "DV") }) {
		if q.Series, err = numericColumns(path, content, q, t.Others); err != nil {
			return "", nil, err
		}
		q.Series = q.Series[:1]
	}
	q.Observations = true
	if t, err = table.Read(path, content, q); err != nil {
		return "", nil, err
	}
	if len(t.Data.Series) == 0 || len(present(t.Data.Series[0].Values)) == 0 {
		return "", nil, smc.Mistakef(nil, "%s: no row is an observation with a value", path)
	}
	return renderNonmem(t, relativeTo(folder, path), q.Options), t.Warnings, nil
}

func renderNonmem(t *table.Table, path string, options table.Options) string {
	var amounts, rates []float64
	for _, g := range t.Rows {
		for _, dose := range g.Doses {
			if dose.Amount > 0 {
				amounts, rates = append(amounts, dose.Amount), append(rates, dose.Rate)
			}
		}
	}
	series, span := t.Data.Series[0], usualSpan(t.Rows)
	values := present(series.Values)
	level := cmp.Or(max(slices.Max(values), -slices.Min(values)), 1)

	var doses, parameters, observe strings.Builder
	amount, initial := level, "0"
	if amounts == nil {
		initial = fmt.Sprintf("lognormal(log(%s), 1)", rounded(level, 2))
	} else {
		amount = slices.Max(amounts)
		doses.WriteString("doses:                    # or by CMT, as in {1: gut, 2: {to: central, lag: tlag}}\n  to: central\n")
	}
	prior := func(name string, median, sd float64) {
		fmt.Fprintf(&parameters, "  %s: lognormal(log(%s), %g)\n", name, rounded(median, 2), sd)
	}
	if slices.Contains(rates, smc.DurationOfRoute) {
		doses.WriteString("  duration: D             # of the doses with RATE = -2\n")
		prior("D", span/20, 1)
	}
	if slices.Contains(rates, smc.RateOfRoute) {
		doses.WriteString("  rate: R                 # of the doses with RATE = -1\n")
		prior("R", 20*amount/span, 1)
	}
	if doses.Len() > 0 {
		doses.WriteString("\n")
	}
	prior("sigma", level/10, 1.5)
	volume, suffix := amount/level, ""
	if t.Rows.Grouped() {
		suffix = "_pop"
	}
	prior("CL"+suffix, volume*2/span, 1.5)
	prior("V"+suffix, volume, 1.5)
	if t.Rows.Grouped() {
		parameters.WriteString("  omega_CL: halfnormal(0.5)\n  omega_V: halfnormal(0.5)\n\n" + perGroup)
		parameters.WriteString("  CL: lognormal(log(CL_pop), omega_CL)\n  V: lognormal(log(V_pop), omega_V)\n")
	}
	if amounts == nil && hasResets(t.Rows) {
		// A reset needs the initial state as an expression.
		fmt.Fprintf(&parameters, "  start: %s\n", initial)
		initial = "start"
	}
	fmt.Fprintf(&observe, "  %s: normal(central/V, sigma)\n", quoted(series.Name))
	if len(t.Others) > 0 {
		fmt.Fprintf(&observe, "  # not in use: %s\n", table.List(t.Others))
	}
	return fmt.Sprintf(oneCompartment, dataSection(path, options), &doses, &parameters, initial, &observe)
}

func hasResets(rows table.Rows) bool {
	return slices.ContainsFunc(rows, func(g table.Group) bool {
		return slices.ContainsFunc(g.Doses, func(d table.Dose) bool { return d.Reset })
	})
}

// usualSpan is the median time from a group's start to its last row, and never zero.
func usualSpan(rows table.Rows) float64 {
	var spans []float64
	for _, g := range rows {
		if n := len(g.Data.Times); n > 0 && g.Data.Times[n-1] > g.Start() {
			spans = append(spans, g.Data.Times[n-1]-g.Start())
		}
	}
	if spans == nil {
		return 1
	}
	return smc.Summarize(spans).Q50
}
