// Package expr parses the expressions of run files into trees.
package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/spell"
)

// Kind tells the sorts of tree apart.
type Kind int

// An operator is a Call whose Name is its symbol; unary minus is Negate.
const (
	Number Kind = iota
	Name
	Call
)

// Negate names unary minus, by a word that no user can type.
const Negate = "(-)"

// A Tree is a parsed expression.
type Tree struct {
	Kind  Kind
	Value float64
	Name  string
	Args  []*Tree
	// Keyword is the name before "=" when the tree is an argument such as lower=0.
	Keyword string
	// typed is the text that the tree was parsed from. Only a root has one.
	typed string
}

type function struct {
	// arity is negative for two or more arguments, folded from the left.
	arity int
	eval  func(a, b, c float64) float64
}

func unary(f func(float64) float64) function {
	return function{1, func(a, _, _ float64) float64 { return f(a) }}
}

func binary(f func(a, b float64) float64) function {
	return function{2, func(a, b, _ float64) float64 { return f(a, b) }}
}

func choose(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

var functions = map[string]function{
	"abs": unary(math.Abs), "sqrt": unary(math.Sqrt), "exp": unary(math.Exp), "log": unary(math.Log),
	"log10": unary(math.Log10), "sin": unary(math.Sin), "cos": unary(math.Cos), "tan": unary(math.Tan),
	"tanh": unary(math.Tanh), "pow": binary(math.Pow), "ln": unary(math.Log), "floor": unary(math.Floor), "ceil": unary(math.Ceil),
	"asin": unary(math.Asin), "acos": unary(math.Acos), "atan": unary(math.Atan), "sinh": unary(math.Sinh), "cosh": unary(math.Cosh),
	"round": unary(func(a float64) float64 { return math.Floor(a + 0.5) }),
	"mod":   binary(func(a, b float64) float64 { return a - b*math.Floor(a/b) }),
	"lgamma": unary(func(a float64) float64 {
		y, _ := math.Lgamma(a)
		return choose(a > 0, y, math.NaN())
	}),
	"min":    {-1, func(a, b, _ float64) float64 { return choose(a < b, a, b) }},
	"max":    {-1, func(a, b, _ float64) float64 { return choose(a > b, a, b) }},
	"ifelse": {3, func(a, b, c float64) float64 { return choose(a != 0, b, c) }},
}

var operators = map[string]function{
	Negate: unary(func(a float64) float64 { return -a }),
	"+":    binary(func(a, b float64) float64 { return a + b }),
	"-":    binary(func(a, b float64) float64 { return a - b }),
	"*":    binary(func(a, b float64) float64 { return a * b }),
	"/":    binary(func(a, b float64) float64 { return a / b }),
	"^":    binary(math.Pow),
	"<":    binary(func(a, b float64) float64 { return choose(a < b, 1, 0) }),
	"<=":   binary(func(a, b float64) float64 { return choose(a <= b, 1, 0) }),
	">":    binary(func(a, b float64) float64 { return choose(a > b, 1, 0) }),
	">=":   binary(func(a, b float64) float64 { return choose(a >= b, 1, 0) }),
	"==":   binary(func(a, b float64) float64 { return choose(a == b, 1, 0) }),
	"!=":   binary(func(a, b float64) float64 { return choose(a != b, 1, 0) }),
}

// Functions lists the functions that expressions may call.
func Functions() []string { return slices.Sorted(maps.Keys(functions)) }

func (t *Tree) function() (function, bool) {
	if f, ok := functions[t.Name]; ok {
		return f, true
	}
	f, ok := operators[t.Name]
	return f, ok
}

// IsDistribution reports whether the tree calls something that is no function
// or operator, as a prior or a family does.
func (t *Tree) IsDistribution() bool {
	_, known := t.function()
	return t.Kind == Call && !known
}

// Check reports the first call of an unknown function, or with wrong arguments.
func (t *Tree) Check() error {
	if t.Kind != Call {
		return nil
	}
	f, known := t.function()
	switch {
	case !known:
		return fmt.Errorf("unknown function %q (a product needs its *)%s", t.Name, spell.Hint(t.Name, Functions()))
	case f.arity < 0 && len(t.Args) < 2:
		return fmt.Errorf("%s takes two or more arguments, not %d", t.Name, len(t.Args))
	case f.arity > 0 && len(t.Args) != f.arity:
		return fmt.Errorf("%s takes %d argument(s), not %d", t.Name, f.arity, len(t.Args))
	}
	for _, arg := range t.Args {
		if arg.Keyword != "" {
			return fmt.Errorf("%s takes no %s=; to compare, write ==", t.Name, arg.Keyword)
		}
		if err := arg.Check(); err != nil {
			return err
		}
	}
	return nil
}

// Names returns the names that the tree reads, each once, from left to right.
func (t *Tree) Names() []string {
	var names []string
	seen := map[string]bool{}
	var walk func(*Tree)
	walk = func(t *Tree) {
		if t.Kind == Name && !seen[t.Name] {
			seen[t.Name] = true
			names = append(names, t.Name)
		}
		for _, arg := range t.Args {
			walk(arg)
		}
	}
	walk(t)
	return names
}

// Eval walks a tree that has passed Check.
func (t *Tree) Eval(value func(name string) float64) float64 {
	switch t.Kind {
	case Number:
		return t.Value
	case Name:
		return value(t.Name)
	}
	f, _ := t.function()
	if f.arity < 0 {
		result := t.Args[0].Eval(value)
		for _, arg := range t.Args[1:] {
			result = f.eval(result, arg.Eval(value), 0)
		}
		return result
	}
	var args [3]float64
	for i, arg := range t.Args {
		args[i] = arg.Eval(value)
	}
	return f.eval(args[0], args[1], args[2])
}

// Constant returns the value of a tree that reads no names.
func (t *Tree) Constant() (float64, error) {
	if err := t.Check(); err != nil {
		return 0, err
	}
	if names := t.Names(); len(names) > 0 {
		return 0, fmt.Errorf("%q is not a number", names[0])
	}
	return t.Eval(nil), nil
}
