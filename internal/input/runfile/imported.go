package runfile

import (
	"bytes"
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/petab"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/input/table"
)

// An Import is what SBML or PEtab has brought to a run. Either is written into the run file's
// sections before those are read, so that the run is like any other.
type Import struct {
	// Model is the SBML model, and Problem the PEtab problem around it, or nil.
	Model   *sbml.Model
	Problem *petab.Problem
	// File is the one that the run file names.
	File string
	// rows is the problem's data as a clean file, while the run reads those.
	rows []byte
}

// HasMeasurements reports a run whose data are those of its PEtab problem.
func (i *Import) HasMeasurements() bool { return i != nil && i.rows != nil }

func (i *Import) withOtherData() *Import {
	if i == nil {
		return nil
	}
	return &Import{Model: i.Model, Problem: i.Problem, File: i.File}
}

// asRunFile makes a run file that names itself out of the tree of a PEtab problem.
func (l *loader) asRunFile() {
	if l.tree.child(petab.VersionKey) != nil {
		l.tree = &node{place: place{source: l.Path}, kind: mapping}
		l.tree.add("petab", &node{place: l.tree.place, kind: scalar, text: filepath.Base(l.Path)})
	}
}

// loadImport reports whether the tree can be read on.
func (l *loader) loadImport() bool {
	before, problem, nominal, model := len(l.mistakes), l.tree.child("petab"), l.tree.child("nominal"), l.tree.child("model")
	fixed := false
	if nominal.given() {
		fixed, _ = l.boolean(nominal)
	}
	switch file := model.childFold("sbml"); {
	case problem.given():
		l.importProblem(problem, fixed)
	case fixed:
		l.fail(nominal, "only a PEtab problem has nominal values")
	case file != nil:
		if l.fields(model, "sbml", "let", "equations", "reactions", "diffusion"); len(l.mistakes) == before {
			l.importModel(file)
		}
	}
	return len(l.mistakes) == before
}

// localFile returns the path that a node names, or "" after a mistake.
func (l *loader) localFile(n *node) string {
	switch {
	case n.kind != scalar || n.text == "-":
		l.fail(n, "expected a path, not %s", n.describe())
	case strings.Contains(n.text, "://"):
		l.fail(n, "smcctl reads only local files; download this one first")
	default:
		return l.filePath(n)
	}
	return ""
}

func (l *loader) importModel(file *node) {
	path := l.localFile(file)
	if path == "" {
		return
	}
	content, err := l.readSource(path, sbml.MaxBytes)
	if err != nil {
		l.fail(file, "cannot read %s: %v%s", path, err, neighbourHint(path, err))
		return
	}
	model, err := sbml.Read(path, content)
	if l.failInData(err); err != nil {
		return
	}
	l.Import = &Import{Model: model, File: path}
	l.tree.child("model").remove(file.key)
	if !l.tree.child("t0").given() {
		l.tree.put("t0", &node{place: file.place, kind: scalar, text: "0"})
	}
	translation := model.Translate(l.changesTo(model))
	for _, entry := range l.eventChanges() {
		if amount, compartment := translation.Amount(entry.key); amount != "" && entry.kind == scalar {
			entry.key, entry.text = amount, "("+entry.text+")*"+compartment
		}
	}
	system, err := translation.Finish()
	if l.failInData(err); err == nil {
		l.merge(system)
	}
}

// changesTo finds what the run file says of a model's names, and moves each entry to the section
// where it belongs: a state's to initial, and a constant's to parameters.
func (l *loader) changesTo(model *sbml.Model) sbml.Changes {
	c := sbml.Changes{Given: map[string]bool{}, Moving: map[string]bool{}, Assigned: map[string]bool{}, Starts: map[string]*expr.Tree{}}
	if start, err := parseNumber(l.tree.child("t0").text); err == nil {
		c.Start = expr.Value(start)
	}
	for _, entry := range l.eventChanges() {
		c.Assigned[entry.key] = true
	}
	for _, input := range childrenOf(l.tree.child("inputs")) {
		c.Moving[input.key] = true
	}
	sort := model.Translate(sbml.Changes{Assigned: c.Assigned})
	for _, section := range []string{"parameters", "per_group", "inputs", "covariates", "initial"} {
		entries := childrenOf(l.tree.child(section))
		if section == "covariates" {
			entries = items(l.tree.child(section))
		}
		for _, entry := range slices.Clone(entries) {
			name := entry.key
			if section == "covariates" {
				name = entry.text
			}
			switch {
			case model.Name(name) != name:
				l.fail(entry, "the model's %s is called %s here", name, model.Name(name))
			case !model.Has(name):
				model.Reserve(name)
			case model.IsComputed(name):
				l.fail(entry, "a rule or a kinetic law of the model gives %s at all times, so it takes no value", name)
			case section != "initial" && !sort.Moves(name):
				c.Given[name] = true
			case section == "initial" || section == "parameters":
				l.replaceStart(entry, model, sort.IsState(name), c)
			default:
				l.fail(entry, "%s changes in the model; give its starting value under initial", name)
			}
		}
	}
	return c
}

func (l *loader) eventChanges() (entries []*node) {
	for _, event := range items(l.tree.child("events")) {
		entries = slices.Concat(entries, childrenOf(event.childFold("set")), childrenOf(event.childFold("add")))
	}
	return entries
}

func childrenOf(n *node) []*node {
	if !n.given() || n.kind != mapping {
		return nil
	}
	return n.children
}

// replaceStart leaves a state's entry to the section initial. Any other prior becomes the parameter init_x.
func (l *loader) replaceStart(entry *node, model *sbml.Model, isState bool, c sbml.Changes) {
	name := entry.key
	entry.parent.remove(name)
	tree := l.parseExpression(entry)
	switch {
	case tree == nil:
	case isState:
		c.Starts[name] = expr.Value(0)
		l.section(l.tree, "initial").put(name, entry)
	case tree.IsDistribution():
		c.Starts[name] = expr.Named(model.Fresh("init_" + name))
		l.section(l.tree, "parameters").put(c.Starts[name].Name, entry)
	default:
		c.Starts[name] = tree
	}
}

// section returns the mapping under a key, which it adds if need be.
func (l *loader) section(parent *node, key string) *node {
	if !parent.child(key).given() {
		parent.put(key, &node{place: parent.place, kind: mapping})
	}
	if n := parent.child(key); n.kind != mapping {
		l.entries(n)
		return &node{kind: mapping}
	}
	return parent.child(key)
}

func importedNode(at sbml.Place, kind kind, text string) *node {
	return &node{place: place{source: at.File, line: at.Line}, kind: kind, text: text}
}

// fill puts formulas before the entries of a section, but for those that it or the parameters have already.
func (l *loader) fill(parent *node, key string, formulas []sbml.Formula) {
	if len(formulas) == 0 {
		return
	}
	section, own := l.section(parent, key), map[string]*node{}
	written := section.children
	for _, entry := range written {
		own[entry.key] = entry
	}
	section.children = nil
	for _, f := range formulas {
		if key != "let" || l.tree.child("parameters").child(f.Name) == nil {
			section.add(f.Name, cmp.Or(own[f.Name], importedNode(f.Place, scalar, f.Text)))
			delete(own, f.Name)
		}
	}
	section.children = append(section.children, slices.DeleteFunc(written, func(entry *node) bool { return own[entry.key] == nil })...)
	if len(section.children) > maxKeys {
		l.fail(section, "with what is imported, it has more entries than the limit of %d", maxKeys)
	}
}

func (l *loader) merge(system *sbml.System) {
	model := l.section(l.tree, "model")
	l.fill(model, "let", system.Lets)
	l.fill(model, "equations", system.Equations)
	l.fill(l.tree, "parameters", system.Parameters)
	l.fill(l.tree, "initial", system.Initial)
	l.Warnings = append(l.Warnings, l.Import.Model.Warnings...)
	events := &node{place: l.tree.place, kind: list}
	for _, own := range items(l.tree.child("events")) {
		events.add("", own)
	}
	for _, e := range system.Events {
		n := importedNode(e.Place, mapping, "")
		events.add("", n)
		if !e.Strict {
			n.add("observed", importedNode(e.Place, scalar, "after"))
		}
		if e.At != "" {
			n.add("at", importedNode(e.Place, scalar, e.At))
		} else {
			n.add("when", importedNode(e.Place, scalar, e.When))
			n.add("may_pile_up", importedNode(e.Place, scalar, "true"))
		}
		if l.fill(n, "set", e.Set); e.Equilibrates && e.Held == nil {
			n.add("equilibrate", importedNode(e.Place, scalar, "true"))
		}
		l.fill(n, "equilibrate", e.Held)
	}
	l.tree.put("events", events)
}

// besideProblem are the keys that may stand beside petab.
var besideProblem = []string{"petab", "nominal", "version", "parameters", "initial", "observe", "integrator", "filter", "derived", "forecast", "simulate", "seed"}

func (l *loader) importProblem(file *node, nominal bool) {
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
	if l.failInData(err); err != nil {
		return
	}
	l.Import = &Import{Model: p.Model, Problem: p, File: path}
	l.checkReplaced(p)
	l.merge(p.System)
	l.fill(l.tree, "observe", p.Observe)
	at := sbml.Place{File: path}
	if p.Start != nil {
		l.tree.put("t0", importedNode(at, scalar, table.FormatNumber(*p.Start)))
	}
	l.tree.put("covariates", importedNode(at, list, ""))
	for _, name := range p.Covariates {
		l.tree.child("covariates").add("", importedNode(at, scalar, name))
	}
	for _, name := range p.Inputs {
		l.section(l.section(l.tree, "inputs"), name).add("column", importedNode(at, scalar, name))
	}
	data := l.section(l.tree, "data")
	if p.Rows.Grouped() {
		data.add("group", importedNode(at, scalar, "group"))
	}
	if data.child("file") != nil {
		return
	}
	var rows bytes.Buffer
	l.failInData(table.WriteClean(&rows, p.Rows, table.Request{Covariates: p.Covariates}))
	l.Import.rows = rows.Bytes()
	data.add("file", file)
	l.tree.remove("petab")
}

// checkReplaced refuses a parameter that would hide what differs between the problem's conditions.
func (l *loader) checkReplaced(p *petab.Problem) {
	for _, entry := range childrenOf(l.tree.child("parameters")) {
		if p.Model.IsComputed(entry.key) || slices.Contains(p.Targets, entry.key) {
			l.fail(entry, "a rule or a condition of the problem gives %s, so it takes no value here", entry.key)
		}
	}
}
