package sbml

import (
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/smc"
)

// A Document is what a file holds. Its formulas are trees of run-file expressions, with functions
// written out, and read each id by its [Document.Name].
type Document struct {
	// Summary says what the file holds.
	Summary  string
	Warnings []smc.Warning

	symbols []*symbol
	byName  map[string]*symbol
	events  []event
	// renamed has the ids that are reserved words here, and taken every name in use.
	renamed map[string]string
	taken   map[string]bool
}

// A symbol is anything with a value.
type symbol struct {
	Place
	name string
	// kind is the name of its element.
	kind string
	// start is its initial value, rule its value at all times and rate its derivative. Any may be nil.
	start, rule, rate *expr.Tree
	// isAssigned says that some event sets it.
	isAssigned bool
	// compartment is the compartment of a species whose id means a concentration.
	compartment *symbol
	// flux is the amount of a species that reactions make in unit time, or nil.
	flux *expr.Tree
	// rateOf is the symbol whose derivative this one is.
	rateOf *symbol
}

type event struct {
	Place
	name    string
	trigger *expr.Tree
	// These are the attributes initialValue, persistent and useValuesFromTriggerTime.
	startsTrue, persists, readsEarly bool
	assignments                      []Assignment
}

// An Assignment gives a symbol, by its name, a value in the symbol's own meaning.
type Assignment struct {
	Place
	Name  string
	Value *expr.Tree
}

// Name returns the name under which formulas read an id.
func (d *Document) Name(id string) string {
	if name, reserved := d.renamed[id]; reserved {
		return name
	}
	return id
}

// Reserve returns the name for an id from outside the model, and keeps Fresh from making it.
func (d *Document) Reserve(id string) string {
	if _, done := d.renamed[id]; !done && (id == "t" || id == "pi") {
		d.renamed[id] = d.Fresh(id + "_")
	}
	d.taken[d.Name(id)] = true
	return d.Name(id)
}

// Fresh returns a name that nothing else has, as near as can be to the one wanted.
func (d *Document) Fresh(name string) string {
	for d.taken[name] {
		name += "_"
	}
	d.taken[name] = true
	return name
}

// Has reports whether a name is that of a value in the model.
func (d *Document) Has(name string) bool { return d.byName[name] != nil }

// Names lists those of all the values in the model.
func (d *Document) Names() (names []string) {
	for _, s := range d.symbols {
		names = append(names, s.name)
	}
	return names
}

// Shown replaces the states that a translation has made up with what the model has in their place.
func (d *Document) Shown(states []string) (shown []string) {
	for _, state := range states {
		species := strings.TrimSuffix(strings.TrimRight(state, "_"), "_amount")
		if d.Has(state) {
			shown = append(shown, state)
		} else if d.Has(species) {
			shown = append(shown, species)
		} else if !d.taken[state] {
			shown = append(shown, state)
		}
	}
	return shown
}

// IsComputed reports whether a rule or a kinetic law gives a name's value at all times.
func (d *Document) IsComputed(name string) bool {
	s := d.byName[name]
	return s != nil && (s.rule != nil || s.rateOf != nil)
}

// IsCompartment reports whether a name is that of a compartment.
func (d *Document) IsCompartment(name string) bool {
	return d.Has(name) && d.byName[name].kind == "compartment"
}

// HasEvents reports whether the model has any.
func (d *Document) HasEvents() bool { return len(d.events) > 0 }

// Start returns a name's initial value, or nil if the model gives none.
func (d *Document) Start(name string) *expr.Tree { return d.byName[name].start }
