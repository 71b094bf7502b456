package sbml

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// references returns a reaction's reactants and its products.
func (r *reader) references(reaction *element) [][]*element {
	return [][]*element{r.members(reaction.child("listOfReactants"), "speciesReference"), r.members(reaction.child("listOfProducts"), "speciesReference")}
}

func (r *reader) readReactions() {
	for _, e := range r.list("listOfReactions") {
		r.parts(e, "listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw")
		if r.flag(e, "fast", false) {
			r.refuse(e, "fast reactions are not supported, and %s is one; give it a large finite rate", e)
		}
		reaction := r.find(e, "id", "reaction")
		if reaction.rule = r.kineticLaw(e); reaction.rule == nil {
			r.refuse(e, "%s has no kinetic law, so its rate is unknown", e)
		}
		for side, references := range r.references(e) {
			for _, reference := range references {
				species := r.find(reference, "species", "species")
				change := Product(r.stoichiometry(reference), expr.Named(reaction.name))
				if side == 0 {
					change = negated(change)
				}
				if r.reactive[species] != nil {
					species.flux = Sum(species.flux, change)
				}
			}
		}
	}
	for species, factor := range r.reactive {
		if species.flux != nil {
			species.flux = Product(factor, species.flux)
		}
	}
}

// kineticLaw makes a parameter of each local one, so that it can be estimated.
func (r *reader) kineticLaw(reaction *element) tree {
	law, locals := reaction.child("kineticLaw"), scope{}
	r.parts(law, "math", "listOfParameters", "listOfLocalParameters")
	for _, e := range slices.Concat(r.members(law.child("listOfParameters"), "parameter"), r.members(law.child("listOfLocalParameters"), "localParameter")) {
		id := e.attribute("id")
		if !expr.IsName(id) || locals[id] != nil {
			r.refuse(e, "%s needs an id of its own within %s", e, reaction)
		}
		if r.err == nil {
			s := r.add(e, r.Fresh(reaction.attribute("id")+"_"+id))
			s.start = r.value(e, "value")
			s.kind = "localParameter"
			locals[id] = expr.Named(s.name)
		}
	}
	if law == nil {
		return nil
	}
	return r.mathOf(&element{Place: law.Place, StartElement: reaction.StartElement, children: law.children}, locals)
}

func (r *reader) stoichiometry(e *element) tree {
	r.parts(e, "stoichiometryMath")
	given, computed := r.value(e, "stoichiometry"), r.mathOf(e.child("stoichiometryMath"), nil)
	if given == nil && r.level == "2" {
		given = number(1)
	}
	if e.attribute("id") != "" {
		s := r.find(e, "id", "speciesReference")
		s.start, s.rule = given, computed
		return expr.Named(s.name)
	}
	if given == nil && computed == nil {
		return r.refuse(e, "%s has no stoichiometry", e)
	}
	return cmp.Or(computed, given)
}
