package runfile

import (
	"slices"

	"github.com/smcctl/smcctl/internal/input/petab"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
)

// besideProblem are the keys that may stand beside petab.
var besideProblem = []string{"petab", "nominal", "version", "parameters", "initial", "observe", "integrator", "filter", "derived", "forecast", "simulate", "seed"}

func (l *loader) importPEtab(file *node, nominal bool) {
	before := len(l.mistakes)
	for _, n := range l.tree.children {
		onlyFile := n.key == "data" && len(n.children) == 1 && n.child("file") != nil
		if !onlyFile && !slices.Contains(besideProblem, n.key) {
			l.fail(n, "a PEtab problem says that itself; beside petab may stand %s", table.List(besideProblem[1:]))
		}
	}
	path := l.localFile(file)
	if len(l.mistakes) > before {
		return
	}
	p, err := petab.Read(path, petab.Options{Nominal: nominal, Read: l.readSource})
	if err != nil {
		l.failInData(err)
		return
	}
	l.Import = &Import{Document: p.Document, Problem: p, File: path, places: p.Places}
	l.checkReplaced(p)
	// All groups share one compiled program, and further data come in the columns of
	// observations.csv, so the run holds the conditions as covariates.
	lowered, err := p.Model.Lower()
	if err != nil {
		l.adopt(nil, err)
		return
	}
	l.startFrom(lowered)
	for _, o := range lowered.Observations {
		l.Import.Centres = append(l.Import.Centres, petab.Centre(o))
	}
	if lowered.IsGrouped() {
		l.dataOptions.Group = []string{"group"}
	}
	if l.tree.child("data").child("file") == nil {
		l.Import.rows = rowsOf(lowered)
	}
}

// rowsOf returns a model's data and covariates as a data file would give them.
func rowsOf(m *model.Model) (rows table.Rows) {
	for _, g := range m.Groups {
		covariates := map[string]float64{}
		for i, name := range m.Covariates {
			covariates[name] = g.Covariates[i]
		}
		rows = append(rows, table.Group{Label: g.Label, Data: g.Data, Covariates: covariates})
	}
	return rows
}

// inputs names the problem's inputs, each of which reads the column of its own name.
func (i *Import) inputs() (names []string) {
	if i.IsPEtab() {
		for _, input := range i.Problem.Model.Inputs {
			names = append(names, input.Name)
		}
	}
	return names
}

// checkReplaced refuses a parameter that would hide what differs between the problem's conditions.
func (l *loader) checkReplaced(p *petab.Problem) {
	for _, entry := range childrenOf(l.tree.child("parameters")) {
		if p.Document.IsComputed(entry.key) || slices.Contains(p.Targets, entry.key) {
			l.fail(entry, "a rule or a condition of the problem gives %s, so it takes no value here", entry.key)
		}
	}
}
