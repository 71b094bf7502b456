package petab

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/spell"
)

// inMathML has the functions and operators that MathML calls otherwise.
var inMathML = map[string]string{
	"+": "plus", "-": "minus", expr.Negate: "minus", "*": "times", "/": "divide", "^": "power", "pow": "power", "sqrt": "root", "log10": "log", "ceil": "ceiling",
	"<": "lt", "<=": "leq", ">": "gt", ">=": "geq", "==": "eq", "!=": "neq", "&&": "and", "||": "or", "!": "not",
	"asin": "arcsin", "acos": "arccos", "atan": "arctan",
}

var literals = map[string]float64{"true": 1, "false": 0, "inf": math.Inf(1)}

// formula reads a cell. own, if not nil, is asked first about each id, and returns nil for one that it lacks.
func (r *reader) formula(c cell, own func(id string) tree) tree {
	parsed, err := expr.ParseForeign(c.text)
	if err != nil {
		r.refuse(c, "%v", err)
		return expr.Value(1)
	}
	return r.rewrite(c, parsed, own)
}

func (r *reader) rewrite(c cell, t tree, own func(id string) tree) tree {
	switch {
	case t.Keyword != "":
		r.refuse(c, "to compare, write ==")
	case t.Kind == expr.Number:
		return t
	case t.Kind == expr.Name && own != nil:
		if value := own(t.Name); value != nil {
			return value
		}
	}
	if t.Kind != expr.Call {
		return r.reference(c, t.Name)
	}
	var args []tree
	for _, arg := range t.Args {
		args = append(args, r.rewrite(c, arg, own))
	}
	name := strings.ToLower(t.Name)
	switch {
	case name == "log" && len(args) == 1:
		name = "ln"
	case name == "log":
		slices.Reverse(args)
	case name == "log2":
		name, args = "log", slices.Insert(args, 0, expr.Value(2))
	case (name == "sqrt" || name == "log10") && len(args) != 1:
		r.refuse(c, "%s takes one argument", name)
	case inMathML[name] != "":
		name = inMathML[name]
	}
	result, err := sbml.Operate(name, args)
	if err != nil {
		r.refuse(c, "%v", err)
		return expr.Value(1)
	}
	return result
}

// nameOf returns the name of an id, and whether the model or the parameter table has it.
func (r *reader) nameOf(id string) (name string, known bool) {
	if alias := r.aliases[id]; alias != "" {
		id = alias
	}
	name = r.document.Name(id)
	return name, r.document.Has(name) || r.inTable[name]
}

func (r *reader) reference(c cell, id string) tree {
	name, known := r.nameOf(id)
	switch value, isLiteral := literals[strings.ToLower(id)]; {
	case known:
		return expr.Named(name)
	case r.outside[name] != nil:
		r.outside[name].isRead = true
		return expr.Named(name)
	case id == "time" || id == "t" && r.version == 1:
		return expr.Named("t")
	case id == "pi" && r.version == 1:
		return expr.Value(math.Pi)
	case isLiteral:
		return expr.Value(value)
	}
	r.refuse(c, "%.60q is in neither the model nor the parameter table%s", id, spell.Hint(id, append(r.document.Names(), slices.Sorted(maps.Keys(r.inTable))...)))
	return expr.Value(1)
}

func (r *reader) id(c cell) string {
	if !expr.IsName(c.text) {
		r.refuse(c, "expected an id of letters, digits and _, not %.60q", c.text)
	}
	return c.text
}

func (r *reader) readMapping() {
	for _, w := range r.rows("mapping_files", "petabEntityId", "modelEntityId") {
		if target := w.get("modelEntityId"); !target.isEmpty() {
			r.aliases[r.id(w.get("petabEntityId"))] = target.text
			if !r.document.Has(r.document.Name(target.text)) {
				r.refuse(target, "the model has no %.60q", target.text)
			}
		}
	}
}
