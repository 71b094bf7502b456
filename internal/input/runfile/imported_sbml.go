package runfile

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/model"
)

// An amount is the state that holds a species' concentration times the size of its compartment.
type amount struct{ state, compartment string }

func (l *loader) importSBML(file *node) {
	path := l.localFile(file)
	if path == "" {
		return
	}
	content, err := l.readSource(path, sbml.MaxBytes)
	if err != nil {
		l.fail(file, "cannot read %s: %v%s", path, err, neighbourHint(path, err))
		return
	}
	document, err := sbml.Read(path, content)
	if err != nil {
		l.failInData(err)
		return
	}
	translation := document.Translate(l.changesTo(document))
	amounts := map[string]amount{}
	for _, entry := range l.eventChanges() {
		if state, compartment := translation.Amount(entry.key); state != "" {
			amounts[entry.key] = amount{state, compartment}
		}
	}
	for _, entry := range childrenOf(file.parent.childFold("equations")) {
		if state, compartment := translation.Amount(entry.key); state != "" {
			l.fail(entry, "%s is a concentration, and the size of %s changes; give the equation of its amount, %s", entry.key, compartment, state)
		}
	}
	system, err := translation.Finish()
	if err != nil {
		l.failInData(err)
		return
	}
	l.Import = &Import{Document: document, File: path, places: system.Places, amounts: amounts, firstEvent: len(items(l.tree.child("events")))}
	l.startFrom(system.Model)
}

// changes reads an event's add or set. A concentration that is solved as an amount changes that amount.
func (l *loader) changes(n *node) []model.Formula {
	formulas := l.formulas(n)
	for i := 0; l.Import != nil && i < len(formulas); i++ {
		if a, found := l.Import.amounts[formulas[i].Name]; found {
			formulas[i] = model.Formula{Name: a.state, Tree: formulas[i].Tree.Times(a.compartment)}
			n.children[i].key = a.state // Later mistakes find the entry by its path.
		}
	}
	return formulas
}

// changesTo finds what the run file says of a model's names, and moves each entry to the section
// where it belongs: a state's to initial, and a constant's to parameters.
func (l *loader) changesTo(document *sbml.Document) sbml.Changes {
	c := sbml.Changes{Given: map[string]bool{}, Moving: map[string]bool{}, Assigned: map[string]bool{}, Starts: map[string]sbml.Assignment{}}
	// A t0 that is a date is time zero.
	if t0 := l.tree.child("t0"); t0.given() {
		start, _ := parseNumber(t0.text)
		c.Start = expr.Value(start)
	}
	for _, entry := range l.eventChanges() {
		c.Assigned[entry.key] = true
	}
	for _, input := range childrenOf(l.tree.child("inputs")) {
		c.Moving[input.key] = true
	}
	plain := document.Translate(sbml.Changes{Assigned: c.Assigned})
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
			case document.Name(name) != name:
				l.fail(entry, "the model's %s is called %s here", name, document.Name(name))
			case !document.Has(name):
				document.Reserve(name)
			case document.IsComputed(name):
				l.fail(entry, "a rule or a kinetic law of the model gives %s at all times, so it takes no value", name)
			case section != "initial" && !plain.Moves(name):
				c.Given[name] = true
			case section == "initial" || section == "parameters":
				l.replaceStart(entry, document, plain.IsState(name), c)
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
func (l *loader) replaceStart(entry *node, document *sbml.Document, isState bool, c sbml.Changes) {
	name := entry.key
	entry.parent.remove(name)
	tree := l.parseExpression(entry)
	switch {
	case tree == nil:
		return
	case isState:
		tree = expr.Value(0)
		l.section(l.tree, "initial").put(name, entry)
	case tree.IsDistribution():
		tree = expr.Named(document.Fresh("init_" + name))
		l.section(l.tree, "parameters").put(tree.Name, entry)
	default:
		tree = l.checked(entry, tree)
	}
	c.Starts[name] = sbml.Assignment{Place: sbml.Place{File: entry.source, Line: entry.line}, Value: tree}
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
