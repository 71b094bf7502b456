package sbml

import (
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/spell"
)

const (
	// maxWork bounds the elements that are read, counting a function's body at each call.
	maxWork = 3_000_000
	// maxCalls bounds how deeply functions call functions.
	maxCalls = 50
	// avogadro is the value that SBML fixes.
	avogadro = 6.02214179e23
)

var constants = map[string]float64{"true": 1, "false": 0, "pi": math.Pi, "exponentiale": math.E, "infinity": math.Inf(1), "notanumber": math.NaN()}

// A scope has the names that hide the model's: local parameters, or a function's arguments.
type scope map[string]tree

// mathOf returns the formula of an element, or nil if it has none.
func (r *reader) mathOf(owner *element, locals scope) tree {
	switch m := owner.child("math"); {
	case m == nil || len(m.children) == 0:
		return nil
	case len(m.children) > 1:
		return r.refuse(m.children[1], "the <math> of %s holds more than one formula", owner)
	default:
		r.owner = owner
		return r.formula(m.children[0], locals)
	}
}

// formula returns a stand-in after a mistake.
func (r *reader) formula(e *element, locals scope) tree {
	r.work++
	if r.work > maxWork {
		r.refuse(r.owner, "with the functions in %s written out, the model's formulas pass the limit of %d terms", r.owner, maxWork)
	}
	value, isConstant := constants[e.Name.Local]
	switch name := e.Name.Local; {
	case r.err != nil:
		return number(1)
	case isConstant:
		return number(value)
	case name == "cn":
		return r.numeral(e)
	case name == "ci":
		return r.identifier(e, locals)
	case name == "csymbol" && symbolOf(e) == "time":
		return expr.Named("t")
	case name == "csymbol" && symbolOf(e) == "avogadro":
		return number(avogadro)
	case name == "piecewise":
		return r.piecewise(e, locals)
	case name == "apply" && len(e.children) == 1 && e.children[0].is("apply"): // Some tools write brackets so.
		return r.formula(e.children[0], locals)
	case name == "apply" && len(e.children) > 0:
		return r.application(e, locals)
	case (name == "semantics" || name == "degree" || name == "logbase") && len(e.children) == 1:
		return r.formula(e.children[0], locals)
	}
	return r.refuse(e, "%s in %s is not a formula in SBML's MathML", e, r.owner)
}

func symbolOf(e *element) string { return path.Base(e.attribute("definitionURL")) }

func (e *element) word() string { return strings.TrimSpace(string(e.text)) }

func (r *reader) numeral(e *element) tree {
	first, second, parted := strings.Cut(string(e.text), "\x00")
	first, second = strings.TrimSpace(first), strings.TrimSpace(second)
	kind, divisor := e.attribute("type"), "1"
	switch {
	case kind == "e-notation" && parted:
		first += "e" + second
	case kind == "rational" && parted:
		divisor = second
	case parted || !slices.Contains([]string{"", "real", "integer", "double"}, kind) || !slices.Contains([]string{"", "10"}, e.attribute("base")):
		return r.refuse(e, "the <cn> in %s is not a decimal number of type integer, real, rational or e-notation", r.owner)
	}
	return number(r.decimal(e, first) / r.decimal(e, divisor))
}

func (r *reader) decimal(e *element, text string) float64 {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		r.refuse(e, "%s holds %.60q, which is not a number", e, text)
	}
	return x
}

func (r *reader) identifier(e *element, locals scope) tree {
	id := e.word()
	if local := locals[id]; local != nil {
		return local
	}
	if !r.Has(r.Name(id)) {
		return r.refuse(e, "%s reads %.60q, which the model does not define%s", r.owner, id, spell.Hint(id, r.Names()))
	}
	return expr.Named(r.Name(id))
}

func (r *reader) piecewise(e *element, locals scope) tree {
	var pieces, otherwise []tree
	for _, part := range e.children {
		switch {
		case part.is("piece") && len(part.children) == 2:
			pieces = append(pieces, r.formulas(part.children, locals)...)
		case part.is("otherwise") && len(part.children) == 1 && otherwise == nil:
			otherwise = r.formulas(part.children, locals)
		default:
			return r.refuse(part, "a <piecewise> in %s may hold only pieces of a value and a condition, and one <otherwise>", r.owner)
		}
	}
	result, _ := Operate("piecewise", append(pieces, otherwise...)) // It takes any number.
	return result
}

func (r *reader) formulas(elements []*element, locals scope) (trees []tree) {
	for _, e := range elements {
		trees = append(trees, r.formula(e, locals))
	}
	return trees
}

// operands lists those of an application. Sums within sums and products within products, which
// tools nest by the hundred, count as one.
func operands(e *element) (all []*element) {
	operator := e.children[0].Name.Local
	for _, arg := range e.children[1:] {
		switch {
		case (operator == "plus" || operator == "times") && arg.is("apply") && len(arg.children) > 0 && arg.children[0].is(operator):
			all = append(all, operands(arg)...)
		case arg.is("degree") || arg.is("logbase"):
			all = slices.Insert(all, 0, arg)
		default:
			all = append(all, arg)
		}
	}
	return all
}

func (r *reader) application(e *element, locals scope) tree {
	operator, args := e.children[0], r.formulas(operands(e), locals)
	switch {
	case r.err != nil:
		return number(1)
	case operator.is("ci"):
		return r.call(operator, args)
	case operator.is("csymbol") && symbolOf(operator) == "rateOf" && len(args) == 1 && args[0].Kind == expr.Name && r.Has(args[0].Name):
		return r.rateOf(operator, r.byName[args[0].Name])
	case operator.is("csymbol") && symbolOf(operator) == "rateOf" && len(r.calls) > 0 && r.owner.is("functionDefinition"):
		return number(0) // a body that is only being checked
	case operator.is("csymbol") && symbolOf(operator) == "delay":
		return r.refuse(operator, "delays are not supported, and %s uses the function delay", r.owner)
	case operator.is("csymbol"):
		return r.refuse(operator, "%s uses the symbol %.60q, which is not supported in this form", r.owner, symbolOf(operator))
	}
	result, err := Operate(operator.Name.Local, args)
	if err != nil {
		return r.refuse(operator, "in %s: %v", r.owner, err)
	}
	return result
}

// call writes out a function's body.
func (r *reader) call(at *element, args []tree) tree {
	id := at.word()
	lambda := r.functions[id]
	switch i := slices.Index(r.calls, id); {
	case lambda == nil:
		return r.refuse(at, "%s calls %.60q, which is no function with a formula in the model", r.owner, id)
	case i >= 0:
		return r.refuse(at, "the function %s is recursive: %s → %[1]s", id, strings.Join(r.calls[i:], " → "))
	case len(r.calls) == maxCalls:
		return r.refuse(at, "functions call functions deeper than the limit of %d", maxCalls)
	case len(args) != len(lambda.children)-1:
		return r.refuse(at, "%s gives the function %s %d argument(s), and it takes %d", r.owner, id, len(args), len(lambda.children)-1)
	}
	bound := scope{}
	for i, arg := range args {
		bound[lambda.children[i].child("ci").word()] = arg
	}
	r.calls = append(r.calls, id)
	defer func() { r.calls = r.calls[:len(r.calls)-1] }()
	return r.formula(lambda.children[len(args)], bound)
}

func (r *reader) rateOf(at *element, of *symbol) tree {
	if r.rates[of] == nil {
		r.rates[of] = r.add(at, r.Fresh(of.name+"_rate_"))
		r.rates[of].rateOf = of
	}
	return expr.Named(r.rates[of].name)
}

func (r *reader) readFunctions(definitions []*element) {
	for _, e := range definitions {
		lambda := e.child("math").child("lambda")
		if lambda == nil {
			lambda = e.child("math").child("semantics").child("lambda")
		}
		if lambda == nil || len(lambda.children) == 0 || lambda.children[len(lambda.children)-1].is("bvar") {
			continue // Level 3 allows that, if nothing calls it.
		}
		if slices.ContainsFunc(lambda.children[:len(lambda.children)-1], func(v *element) bool { return !v.is("bvar") || v.child("ci") == nil }) {
			r.refuse(lambda, "the <lambda> of %s needs a <bvar> for each argument, and then one formula", e)
			return
		}
		r.functions[e.attribute("id")] = lambda
	}
	for _, e := range definitions {
		if lambda := r.functions[e.attribute("id")]; lambda != nil {
			r.owner = e
			r.call(&element{Place: e.Place, text: []byte(e.attribute("id"))}, slices.Repeat([]tree{number(1)}, len(lambda.children)-1))
		}
	}
}
