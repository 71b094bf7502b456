package starter

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

const aroundModel = `# A run file around an SBML model: %s.
# Its ids can be read in any expression. The priors and the noise are placeholders.
#
#   smcctl solve FILE       prints the path, to look at before you fit
#   smcctl validate FILE    shows what was imported
#   smcctl run FILE         fits the model to the data
#
model:
  sbml: %s

%s

parameters:               # an entry replaces the model's value; a prior is estimated
%s
# initial: {%s: 1}        # and so does one here

observe:                  # each column of the data, and how it arises
%s
` + defaults

const withoutData = `# data: measured.csv      # run needs data; smcctl simulate FILE --from-prior makes some up
simulate:
  times: {from: 0, to: 10, step: 0.5}`

// The first few parameters get priors, and the first few species are observed.
const mostEstimated, mostObserved = 4, 2

// ForSBML returns a run file for a folder around a model, and around data unless that path is empty.
func ForSBML(path, dataPath, folder string, options table.Options) (string, []smc.Warning, error) {
	content, err := table.ReadFile(path, nil, sbml.MaxBytes)
	if err != nil {
		return "", nil, smc.Mistakef(nil, "cannot read %s: %v", path, err)
	}
	document, err := sbml.Read(path, content)
	if err != nil {
		return "", nil, err
	}
	system, err := document.Translate(sbml.Changes{}).Finish()
	if err != nil {
		return "", nil, err
	}
	states := system.Model.Equations.States
	shown := append(document.Shown(states), document.Names()...)
	if len(shown) == 0 {
		return "", nil, smc.Mistakef(nil, "%s defines no species or parameter", path)
	}
	data := withoutData
	observed := []smc.Series{}
	warnings := document.Warnings
	for _, name := range slices.Compact(shown[:min(len(shown), len(states), mostObserved)]) {
		observed = append(observed, smc.Series{Name: name, Values: []float64{0, 1}})
	}
	if dataPath != "" {
		t, err := seriesNamedIn(document, dataPath, options)
		if err != nil {
			return "", nil, err
		}
		data = "data:                     # the path is relative to this file\n" + dataSection(relativeTo(folder, dataPath), options)
		observed = t.Data.Series
		warnings = append(warnings, t.Warnings...)
	}
	parameters, observe := valuesOf(document, system), ""
	for _, series := range observed {
		sd, values := document.Fresh("sd_"+series.Name), append(present(series.Values), 0)
		parameters += fmt.Sprintf("  %s: halfnormal(%s)\n", sd, rounded(cmp.Or(slices.Max(values)-slices.Min(values), 1)/4, 2))
		observe += fmt.Sprintf("  %s: normal(%s, %s)\n", quoted(series.Name), series.Name, sd)
	}
	return fmt.Sprintf(aroundModel, document.Summary, quoted(relativeTo(folder, path)), strings.TrimSpace(data), parameters, shown[0], observe), warnings, nil
}

func seriesNamedIn(document *sbml.Document, path string, options table.Options) (*table.Table, error) {
	content, err := table.ReadFile(path, nil, table.MaxBytes)
	if err != nil {
		return nil, smc.Mistakef(nil, "cannot read %s: %v", path, err)
	}
	t, err := table.Read(path, content, table.Request{Options: options, Key: "data"})
	if err != nil {
		return nil, err
	}
	named := slices.DeleteFunc(slices.Clone(t.Others), func(name string) bool { return !document.Has(name) })
	if len(named) == 0 {
		return nil, smc.Mistakef(nil, "no column of %s (%s) is named like an id of the model; leave out --data, and then say under observe what each measures", path, table.List(t.Others))
	}
	return table.Read(path, content, table.Request{Options: options, Key: "data", Series: named, Observations: true})
}

// valuesOf lists the model's constants, the first few positive ones with a prior around their value.
func valuesOf(document *sbml.Document, system *sbml.System) string {
	var lines strings.Builder
	estimated := 0
	for _, p := range system.Model.Parameters {
		if value := p.Value; estimated < mostEstimated && value > 0 && !document.IsCompartment(p.Name) {
			fmt.Fprintf(&lines, "  %s: lognormal(log(%s), 1)\n", quoted(p.Name), rounded(value, 4))
			estimated++
		} else {
			fmt.Fprintf(&lines, "  # %s: %g\n", p.Name, p.Value)
		}
	}
	return lines.String()
}
