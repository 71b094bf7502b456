package sbml

import (
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

type tree = *expr.Tree

var apply, number = expr.Apply, expr.Value

// Sum returns a + b, where a may be nil. It leaves out a zero, and writes a + (−c) as a − c.
func Sum(a, b tree) tree {
	switch {
	case a == nil || a.Is(0):
		return b
	case b.Kind == expr.Call && b.Name == expr.Negate:
		return apply("-", a, b.Args[0])
	}
	return apply("+", a, b)
}

// Product returns a·b, and leaves out a factor of one.
func Product(a, b tree) tree {
	switch {
	case a.Is(1):
		return b
	case b.Is(1):
		return a
	}
	return apply("*", a, b)
}

func inverse(x tree) tree { return apply("/", number(1), x) }

func negated(x tree) tree {
	if x.Kind == expr.Number {
		return number(-x.Value)
	}
	return apply(expr.Negate, x)
}

var comparisons = map[string]string{"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}

// truth is 1 where x is not zero, and otherwise 0.
func truth(x tree) tree {
	// Logic nests a few levels at most, and a shared tree may be very deep.
	var isTruth func(x tree, depth int) bool
	isTruth = func(x tree, depth int) bool {
		switch {
		case x.Kind != expr.Call || depth == 0:
			return x.Is(0) || x.Is(1)
		case x.Name == "*" || x.Name == "max":
			return isTruth(x.Args[0], depth-1) && isTruth(x.Args[1], depth-1)
		}
		return slices.Contains([]string{"==", "!=", "<", "<=", ">", ">="}, x.Name)
	}
	if isTruth(x, 6) {
		return x
	}
	return apply("!=", x, number(0))
}

func not(x tree) tree    { return apply("==", x, number(0)) }
func and(a, b tree) tree { return Product(truth(a), truth(b)) }
func or(a, b tree) tree  { return apply("max", truth(a), truth(b)) }
func square(x tree) tree { return apply("^", x, number(2)) }
func arccosh(x tree) tree {
	return apply("log", Sum(x, apply("sqrt", apply("-", square(x), number(1)))))
}

func arcsinh(x tree) tree {
	return Product(sign(x), apply("log", Sum(apply("abs", x), apply("sqrt", Sum(square(x), number(1))))))
}

func arctanh(x tree) tree {
	return apply("/", apply("log", apply("/", Sum(number(1), x), apply("-", number(1), x))), number(2))
}

func sign(x tree) tree { return apply("-", apply(">", x, number(0)), apply("<", x, number(0))) }

// quotient rounds towards zero.
func quotient(a, b tree) tree {
	x := apply("/", a, b)
	return Product(sign(x), apply("floor", apply("abs", x)))
}

func called(name string) func(tree) tree { return func(x tree) tree { return apply(name, x) } }

func over(name string) func(tree) tree { return func(x tree) tree { return inverse(apply(name, x)) } }

func ofInverse(f func(tree) tree) func(tree) tree { return func(x tree) tree { return f(inverse(x)) } }

func joined(name string) func(a, b tree) tree {
	return func(a, b tree) tree { return apply(name, a, b) }
}

var unary = map[string]func(tree) tree{
	"minus": negated, "not": not, "sign": sign, "abs": called("abs"), "exp": called("exp"), "ln": called("log"), "log": called("log10"),
	"floor": called("floor"), "ceiling": called("ceil"), "root": called("sqrt"),
	"sin": called("sin"), "cos": called("cos"), "tan": called("tan"), "csc": over("sin"), "sec": over("cos"), "cot": over("tan"),
	"sinh": called("sinh"), "cosh": called("cosh"), "tanh": called("tanh"), "csch": over("sinh"), "sech": over("cosh"), "coth": over("tanh"),
	"arcsin": called("asin"), "arccos": called("acos"), "arctan": called("atan"), "arcsinh": arcsinh, "arccosh": arccosh, "arctanh": arctanh,
	"arccsc": ofInverse(called("asin")), "arcsec": ofInverse(called("acos")), "arccot": ofInverse(called("atan")),
	"arccsch": ofInverse(arcsinh), "arcsech": ofInverse(arccosh), "arccoth": ofInverse(arctanh),
	"factorial": func(x tree) tree {
		return apply("floor", Sum(apply("exp", apply("lgamma", Sum(x, number(1)))), number(0.5)))
	},
}

// binary has the degree of a root and the base of a logarithm first.
var binary = map[string]func(a, b tree) tree{
	"minus": joined("-"), "divide": joined("/"), "power": joined("^"), "quotient": quotient,
	"rem":     func(a, b tree) tree { return apply("-", a, Product(b, quotient(a, b))) },
	"implies": func(a, b tree) tree { return or(not(a), b) },
	"root": func(degree, x tree) tree {
		if degree.Kind == expr.Number && math.Mod(degree.Value, 2) == 1 {
			return Product(sign(x), apply("^", apply("abs", x), inverse(degree)))
		}
		return apply("^", x, inverse(degree))
	},
	"log": func(base, x tree) tree {
		if base.Is(10) {
			return apply("log10", x)
		}
		return apply("/", apply("log", x), apply("log", base))
	},
}

// folded operators take any number of arguments. none is their value with no argument.
var folded = map[string]struct {
	none float64
	join func(a, b tree) tree
}{
	"plus": {0, Sum}, "times": {1, Product}, "and": {1, and}, "or": {0, or},
	"xor": {0, func(a, b tree) tree { return apply("!=", truth(a), truth(b)) }},
	"min": {math.NaN(), joined("min")}, "max": {math.NaN(), joined("max")},
}

// Operate writes an operator of MathML, or sign, in the language of run files. piecewise takes
// each value and then its condition, and last any value for otherwise.
func Operate(name string, args []tree) (tree, error) {
	fold, folds := folded[name]
	switch n := len(args); {
	case name == "piecewise":
		result := number(math.NaN())
		if n%2 == 1 {
			result = args[n-1]
		}
		for i := n/2*2 - 2; i >= 0; i -= 2 {
			result = apply("ifelse", args[i+1], args[i], result)
		}
		return result, nil
	case folds && n == 0 && !math.IsNaN(fold.none):
		return number(fold.none), nil
	case folds && n == 1 && (name == "and" || name == "or" || name == "xor"):
		return truth(args[0]), nil
	case folds && n > 0:
		result := args[0]
		for _, arg := range args[1:] {
			result = fold.join(result, arg)
		}
		return result, nil
	case comparisons[name] != "":
		result := number(1)
		for i := 1; i < n; i++ {
			result = Product(result, apply(comparisons[name], args[i-1], args[i]))
		}
		return result, nil
	case n == 1 && unary[name] != nil:
		return unary[name](args[0]), nil
	case n == 2 && binary[name] != nil:
		return binary[name](args[0], args[1]), nil
	case folds || unary[name] != nil || binary[name] != nil:
		return nil, fmt.Errorf("%s cannot take %d argument(s)", name, n)
	}
	return nil, fmt.Errorf("unknown function %.60q", name)
}
