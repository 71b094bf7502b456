package model

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// parse returns nil for an empty text.
func parse(text string) *expr.Tree {
	if text == "" {
		return nil
	}
	tree, err := expr.Parse(text)
	if err != nil {
		panic(err)
	}
	return tree
}

func trees(texts ...string) (all []*expr.Tree) {
	for _, text := range texts {
		all = append(all, parse(text))
	}
	return all
}

// formulas takes names and expressions in turn.
func formulas(pairs ...string) (all []Formula) {
	for pair := range slices.Chunk(pairs, 2) {
		all = append(all, Formula{pair[0], parse(pair[1])})
	}
	return all
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal(t *testing.T, got any, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestEquationsFindTheirStatesAndParameters(t *testing.T) {
	e := must(NewEquations(formulas("x", "flow - k*x"), formulas("flow", "a*t"), formulas("2 A + x -> 3 A", "b*A"), formulas("x", "s")))
	equal(t, []any{e.States, e.Parameters, e.Reactions[0].Changes, e.FirstUse["b"]}, "[[x A] [a k b s] [{A 1} {x -1}] [model reactions 2 A + x -> 3 A]]")

	for want, c := range map[string][4][]Formula{
		"model.equations: there is no equation":             {},
		"model.let.x: x is defined twice":                   {formulas("x", "1"), formulas("x", "2")},
		"model.let.a: b depends on itself: b → c → b":       {formulas("x", "a"), formulas("a", "b", "b", "c", "c", "b")},
		"model.equations.t: the name t is reserved":         {formulas("t", "1")},
		"A <-> B: write each direction":                     {2: formulas("A <-> B", "1")},
		"a is defined under let, so no reaction can change": {1: formulas("a", "1"), 2: formulas("a ->", "1")},
		`model.diffusion.y: the model has no state "y"`:     {0: formulas("x", "1"), 3: formulas("y", "1")},
	} {
		_, err := NewEquations(c[0], c[1], c[2], c[3])
		wantError(t, err, want)
	}
}

func TestPriorsFoldOnlyWhatIsConstant(t *testing.T) {
	for text, want := range map[string]string{
		"Normal(sd=2, mean=c)":      "normal(3, 2) true",
		"halfnormal(c, upper=inf)":  "normal(0, 3, lower=0) true",
		"halfcauchy(1, lower=-2)":   "cauchy(0, 1, lower=0) true",
		"gamma(1, 2, lower=-1)":     "gamma(1, 2) true",
		"normal(c, s)":              "normal(c, s) false",
		"normal(0, 1, lower=bound)": "normal(0, 1, lower=bound) false",
		"inv_gamma(1, c)":           "inv_gamma(1, c) false",
	} {
		prior := must(must(NewPrior(parse(text))).Folded(map[string]float64{"c": 3}))
		equal(t, fmt.Sprint(prior, " ", prior.Fixed != nil), want)
	}
	for text, want := range map[string]string{
		"gaussian(0, 1)": `did you mean "normal"`, "normal(0)": "lacks its argument sd", "normal(0, 1, 2)": "too many arguments", "normal(0, mean=1)": "given mean twice",
	} {
		_, err := NewPrior(parse(text))
		wantError(t, err, want)
	}
	_, err := must(NewPrior(parse("normal(0/0, 1)"))).Folded(nil)
	wantError(t, err, "not a number")
}

func TestObservationsTakeTheFamilysUsualSpelling(t *testing.T) {
	o := must(NewObservation("y", parse("LogNormal (log(x),  s)")))
	equal(t, []any{o.Family, o.Args, o.Law()}, "[lognormal [log(x) s] lognormal(log(x),  s)]")
	bare := must(NewObservation("y", parse("exp(x)")))
	equal(t, []any{bare.Family, bare.Args}, "[ [exp(x)]]")
	for text, want := range map[string]string{"poison(x)": `did you mean "poisson"`, "normal(x)": "takes the arguments (mean, sd)", "poisson(f(x))": `unknown function "f"`} {
		_, err := NewObservation("y", parse(text))
		wantError(t, err, want)
	}
}
