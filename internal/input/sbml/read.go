package sbml

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// A reader stops at its first mistake.
type reader struct {
	*Document
	model *element
	level string
	err   error

	functions map[string]*element
	rates     map[*symbol]*symbol
	// reactive has the conversion factor of each species that reactions may change.
	reactive map[*symbol]tree
	// owner is the element whose formula is being read, calls the functions under way, and
	// work the terms so far.
	owner *element
	calls []string
	work  int
}

// lists names the model's, and what each may hold.
var lists = map[string][]string{
	"listOfFunctionDefinitions": {"functionDefinition"}, "listOfCompartments": {"compartment"}, "listOfSpecies": {"species"},
	"listOfParameters": {"parameter"}, "listOfInitialAssignments": {"initialAssignment"}, "listOfReactions": {"reaction"},
	"listOfRules": {"assignmentRule", "rateRule", "algebraicRule"}, "listOfEvents": {"event"}, "listOfConstraints": {"constraint"},
	"listOfUnitDefinitions": {"unitDefinition"}, "listOfCompartmentTypes": {"compartmentType"}, "listOfSpeciesTypes": {"speciesType"},
}

// Read understands a file's content, or refuses it by line and element.
func Read(file string, content []byte) (*Document, error) {
	root, err := parseXML(file, content)
	if err != nil {
		return nil, err
	}
	r := &reader{
		Document: &Document{byName: map[string]*symbol{}, renamed: map[string]string{}, taken: map[string]bool{}}, model: root.child("model"), level: root.attribute("level"),
		functions: map[string]*element{}, rates: map[*symbol]*symbol{}, reactive: map[*symbol]tree{},
	}
	r.checkDocument(root)
	if r.err != nil {
		return nil, r.err
	}
	for _, step := range []func(){r.declare, r.readSpecies, r.readReactions, r.readRules, r.readEvents} {
		step()
		if r.err != nil {
			return nil, r.err
		}
	}
	r.summarise(root)
	return r.Document, nil
}

func (r *reader) refuse(e *element, format string, args ...any) tree {
	if r.err == nil {
		r.err = e.Mistakef(format, args...)
	}
	return number(1)
}

func (r *reader) warn(e *element, code, format string, args ...any) {
	r.Warnings = append(r.Warnings, smc.Warning{Code: code, Message: e.Mistakef(format, args...).Error()})
}

func (r *reader) checkDocument(root *element) {
	for _, a := range root.Attr {
		// Some tools declare a package in every file that they write.
		if a.Name.Local != "required" || !isTrue(a.Value) || r.err != nil {
			continue
		}
		if use := root.firstIn(a.Name.Space); use != nil {
			r.refuse(use, "the model requires the package %.40s for %s, and only the core of SBML is supported", path.Base(path.Dir(a.Name.Space)), use)
		}
	}
	switch {
	case r.level != "2" && r.level != "3":
		r.refuse(root, "SBML of level %.20q is not supported; convert the file to level 2 or 3", r.level)
	case r.model == nil:
		r.refuse(root, "the document has no <model>")
	default:
		r.parts(root, "model")
		r.parts(r.model, slices.Sorted(maps.Keys(lists))...)
	}
}

// members returns the children that belong to the core, which must be of the kinds named.
func (r *reader) members(e *element, kinds ...string) (members []*element) {
	for i := 0; e != nil && i < len(e.children); i++ {
		switch child := e.children[i]; {
		case slices.Contains(kinds, child.Name.Local) && (child.Name.Space == e.Name.Space || child.is("math")):
			members = append(members, child)
		case child.Name.Space == e.Name.Space:
			r.refuse(child, "%s cannot stand in %s%s", child, e, spell.Hint(child.Name.Local, kinds))
		}
	}
	return members
}

// parts checks the children of an element that may have one of each kind.
func (r *reader) parts(e *element, kinds ...string) {
	for _, part := range r.members(e, kinds...) {
		if e.child(part.Name.Local) != part {
			r.refuse(part, "%s has more than one <%s>", e, part.Name.Local)
		}
	}
}

func (r *reader) list(name string) []*element { return r.members(r.model.child(name), lists[name]...) }

func isTrue(text string) bool { return text == "true" || text == "1" }

func (r *reader) flag(e *element, name string, otherwise bool) bool {
	text := e.attribute(name)
	if !slices.Contains([]string{"", "true", "false", "1", "0"}, text) {
		r.refuse(e, "%s has %s=%.40q, which is neither true nor false", e, name, text)
	}
	return isTrue(text) || text == "" && otherwise
}

// value returns a numeric attribute, or nil.
func (r *reader) value(e *element, name string) tree {
	if text := e.attribute(name); text != "" {
		return number(r.decimal(e, text))
	}
	return nil
}

func (r *reader) add(e *element, name string) *symbol {
	s := &symbol{Place: e.Place, name: name, kind: e.Name.Local}
	r.symbols = append(r.symbols, s)
	r.byName[name] = s
	if len(r.symbols) > maxSymbols {
		r.refuse(e, "the model has more species, parameters and reactions than the limit of %d", maxSymbols)
	}
	return s
}

// find returns the symbol that an attribute names, or a stand-in after a mistake.
func (r *reader) find(e *element, attribute string, kinds ...string) *symbol {
	id := e.attribute(attribute)
	s := r.byName[r.Name(id)]
	if s == nil || !slices.Contains(kinds, s.kind) {
		r.refuse(e, "%s has %s=%.60q, which is no %s of the model", e, attribute, id, strings.Join(kinds, " or "))
		return &symbol{}
	}
	return s
}

// assignable are the kinds that rules and events may set.
var assignable = []string{"species", "parameter", "compartment", "speciesReference"}

// declare makes every symbol, since a formula may read one that stands later.
func (r *reader) declare() {
	declared := slices.Concat(r.list("listOfCompartments"), r.list("listOfSpecies"), r.list("listOfParameters"), r.list("listOfReactions"))
	for _, reaction := range r.list("listOfReactions") {
		declared = append(declared, slices.DeleteFunc(slices.Concat(r.references(reaction)...), func(e *element) bool { return e.attribute("id") == "" })...)
	}
	for _, e := range slices.Concat(declared, r.list("listOfFunctionDefinitions")) {
		switch id := e.attribute("id"); {
		case !expr.IsName(id):
			r.refuse(e, "%s needs an id of letters, digits and _", e)
		case r.taken[id]:
			r.refuse(e, "the id of %s is that of an earlier element", e)
		default:
			r.taken[id] = true
		}
	}
	for _, e := range declared {
		if r.err != nil {
			return
		}
		switch s := r.add(e, r.Reserve(e.attribute("id"))); s.kind {
		case "compartment":
			s.start = r.value(e, "size")
		case "parameter":
			s.start = r.value(e, "value")
		}
	}
	r.readFunctions(r.list("listOfFunctionDefinitions"))
}

func (r *reader) readSpecies() {
	pointlike := map[string]bool{}
	for _, e := range r.list("listOfCompartments") {
		dimensions := r.value(e, "spatialDimensions")
		pointlike[e.attribute("id")] = dimensions != nil && dimensions.Is(0)
	}
	for _, e := range r.list("listOfSpecies") {
		s, room := r.find(e, "id", "species"), r.find(e, "compartment", "compartment")
		amount, concentration := r.value(e, "initialAmount"), r.value(e, "initialConcentration")
		if !r.flag(e, "hasOnlySubstanceUnits", false) && !pointlike[e.attribute("compartment")] {
			s.compartment = room
		}
		s.start = cmp.Or(amount, concentration)
		switch {
		case amount != nil && concentration != nil:
			r.refuse(e, "%s has both an initialAmount and an initialConcentration", e)
		case s.start == nil || s.start.Is(0):
		case amount != nil && s.compartment != nil:
			s.start = apply("/", amount, expr.Named(room.name))
		case concentration != nil && s.compartment == nil:
			s.start = Product(concentration, expr.Named(room.name))
		}
		if r.flag(e, "boundaryCondition", false) || r.flag(e, "constant", false) {
			continue
		}
		r.reactive[s] = number(1)
		for _, holder := range []*element{r.model, e} {
			if holder.attribute("conversionFactor") != "" {
				r.reactive[s] = expr.Named(r.find(holder, "conversionFactor", "parameter").name)
			}
		}
	}
}

func (r *reader) summarise(root *element) {
	r.Summary = fmt.Sprintf("SBML level %s version %.10s", r.level, root.attribute("version"))
	for _, kind := range [][2]string{
		{"Compartments", "compartment"}, {"Species", "species"}, {"Parameters", "parameter"}, {"Reactions", "reaction"},
		{"Rules", "rule"}, {"InitialAssignments", "initial assignment"}, {"FunctionDefinitions", "function"}, {"Events", "event"},
	} {
		if n := len(r.list("listOf" + kind[0])); n > 0 {
			r.Summary += ", " + Count(n, kind[1])
		}
	}
}

// Count writes a number of things.
func Count(n int, noun string) string {
	if n != 1 && noun != "species" {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
