package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// A Distribution is a name and the names of its arguments.
type Distribution struct {
	Name      string
	Arguments []string
	// create is nil for those that package smc lacks.
	create func(a []float64) *smc.Prior
}

func (d Distribution) String() string { return d.Name + "(" + strings.Join(d.Arguments, ", ") + ")" }

// Priors lists the distributions that a parameter or an initial state may have.
func Priors() []Distribution {
	two := func(name, first, second string, create func(a, b float64) *smc.Prior) Distribution {
		return Distribution{name, []string{first, second}, func(a []float64) *smc.Prior { return create(a[0], a[1]) }}
	}
	return []Distribution{
		two("uniform", "lo", "hi", smc.Uniform),
		two("loguniform", "lo", "hi", smc.LogUniform),
		two("normal", "mean", "sd", smc.Normal),
		{Name: "halfnormal", Arguments: []string{"sd"}},
		two("lognormal", "meanlog", "sdlog", smc.LogNormal),
		two("gamma", "shape", "rate", smc.Gamma),
		{Name: "inv_gamma", Arguments: []string{"shape", "rate"}},
		{"exponential", []string{"rate"}, func(a []float64) *smc.Prior { return smc.Exponential(a[0]) }},
		two("beta", "a", "b", smc.Beta),
		two("cauchy", "loc", "scale", smc.Cauchy),
		{Name: "halfcauchy", Arguments: []string{"scale"}},
		two("laplace", "loc", "scale", smc.Laplace),
		two("loglaplace", "loclog", "scalelog", smc.LogLaplace),
		{"rayleigh", []string{"scale"}, func(a []float64) *smc.Prior { return smc.Rayleigh(a[0]) }},
		{"student_t", []string{"df", "loc", "scale"}, func(a []float64) *smc.Prior { return smc.StudentT(a[0], a[1], a[2]) }},
	}
}

// LookUp finds a distribution, also by spellings such as Normal, LogNormal, log_normal and StudentT.
func LookUp(distributions []Distribution, name string) (Distribution, bool) {
	plain := func(s string) string { return strings.ToLower(strings.ReplaceAll(s, "_", "")) }
	if i := slices.IndexFunc(distributions, func(d Distribution) bool { return plain(d.Name) == plain(name) }); i >= 0 {
		return distributions[i], true
	}
	return Distribution{}, false
}

func namesOf(distributions []Distribution) (names []string) {
	for _, d := range distributions {
		names = append(names, d.Name)
	}
	return names
}

// A Prior is a distribution whose arguments may read other variables.
type Prior struct {
	// Family is one of [Priors]. A half-normal or half-Cauchy is the whole one, with a lower bound.
	Family string
	Args   []*expr.Tree
	// Lower and Upper truncate it, and may be nil.
	Lower, Upper *expr.Tree
	// Fixed is the same prior, if its arguments are numbers and package smc has it.
	Fixed *smc.Prior

	call *expr.Tree
}

// String writes the prior as a run file would. It is empty for nil.
func (p *Prior) String() string {
	switch {
	case p == nil:
		return ""
	case p.Fixed != nil:
		return p.Fixed.String()
	}
	return p.call.String()
}

// StandInPrior takes the place of one that could not be read.
func StandInPrior() *Prior {
	return &Prior{Family: "uniform", Args: []*expr.Tree{expr.Value(0), expr.Value(1)}, Fixed: smc.Uniform(0, 1)}
}

// NewPrior takes a call such as normal(a, 1, lower=0).
func NewPrior(call *expr.Tree) (*Prior, error) {
	d, known := LookUp(Priors(), call.Name)
	if !known || call.Kind != expr.Call {
		return nil, unknownPrior(call.Name)
	}
	keywords, given := append(slices.Clone(d.Arguments), "lower", "upper"), map[string]*expr.Tree{}
	for i, argument := range call.Args {
		keyword := strings.ToLower(argument.Keyword)
		switch {
		case keyword == "" && i >= len(d.Arguments):
			return nil, fmt.Errorf("too many arguments for %s; bounds are written lower=… and upper=…, and decimals with a point", d)
		case keyword == "":
			keyword = d.Arguments[i]
		case !slices.Contains(keywords, keyword):
			return nil, fmt.Errorf("%s takes no %s=%s", d, argument.Keyword, spell.Hint(keyword, keywords))
		}
		if given[keyword] != nil {
			return nil, fmt.Errorf("%s is given %s twice", d, keyword)
		}
		if err := argument.Check(); err != nil {
			return nil, err
		}
		given[keyword] = argument
	}
	p := &Prior{Family: d.Name, Lower: given["lower"], Upper: given["upper"], call: call}
	if whole, isHalf := strings.CutPrefix(d.Name, "half"); isHalf {
		p.Family = whole
		p.Args = []*expr.Tree{expr.Value(0)}
		p.Lower = expr.Value(0)
		if given["lower"] != nil {
			p.Lower = expr.Apply("max", p.Lower, given["lower"])
		}
	}
	for _, name := range d.Arguments {
		if given[name] == nil {
			return nil, fmt.Errorf("%s lacks its argument %s", d, name)
		}
		p.Args = append(p.Args, given[name])
	}
	return p, nil
}

func unknownPrior(name string) error {
	lower := strings.ToLower(name)
	if strings.HasPrefix(lower, "half") || strings.HasPrefix(lower, "trunc") {
		return fmt.Errorf("unknown prior %q; bound any prior like this: normal(0, 1, lower=0)", name)
	}
	usual := map[string]string{"n": "normal", "gaussian": "normal", "u": "uniform", "unif": "uniform", "dunif": "uniform", "double_exponential": "laplace", "inverse_gamma": "inv_gamma"}[lower]
	return fmt.Errorf("unknown prior %q%s", name, spell.Hint(cmp.Or(usual, name), namesOf(Priors())))
}

// Folded returns the prior with Fixed set, if it reads nothing but inf and the given constants.
// Any other is returned as it is.
func (p *Prior) Folded(constants map[string]float64) (*Prior, error) {
	family, _ := LookUp(Priors(), p.Family)
	isFixed := family.create != nil
	var values []float64
	for _, tree := range slices.Concat(p.Args, []*expr.Tree{cmp.Or(p.Lower, expr.Value(math.Inf(-1))), cmp.Or(p.Upper, expr.Value(math.Inf(1)))}) {
		x, isConstant := evaluate(tree, constants)
		if isConstant && math.IsNaN(x) {
			return nil, errors.New("an argument of the prior is not a number")
		}
		values = append(values, x)
		isFixed = isFixed && isConstant
	}
	if !isFixed {
		return p, nil
	}
	n := len(p.Args)
	whole := family.create(values[:n])
	folded := &Prior{Family: p.Family, Fixed: whole.Truncated(values[n], values[n+1])}
	for _, x := range values[:n] {
		folded.Args = append(folded.Args, expr.Value(x))
	}
	// A bound outside the family's own support truncates nothing.
	lower, upper := whole.Support()
	if values[n] > lower {
		folded.Lower = expr.Value(values[n])
	}
	if values[n+1] < upper {
		folded.Upper = expr.Value(values[n+1])
	}
	return folded, folded.Fixed.Err()
}

func evaluate(tree *expr.Tree, constants map[string]float64) (x float64, isConstant bool) {
	isConstant = true
	x = tree.Eval(func(name string) float64 {
		if value, known := constants[name]; known {
			return value
		}
		isConstant = isConstant && strings.EqualFold(name, "inf")
		return math.Inf(1)
	})
	return x, isConstant
}
