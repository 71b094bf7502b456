package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/spell"
)

// An Observation says how a series depends on the states.
type Observation struct {
	Series string
	// Family is one of [Families]. Without one, the only argument gets Gaussian noise from Model.Noise.
	Family string
	// Args is nil in the stand-in for an observation that could not be read.
	Args []*expr.Tree

	call *expr.Tree
}

// Families lists the distributions that an observation may have.
func Families() []Distribution {
	return []Distribution{
		{Name: "normal", Arguments: []string{"mean", "sd"}},
		{Name: "lognormal", Arguments: []string{"meanlog", "sdlog"}},
		{Name: "student_t", Arguments: []string{"df", "loc", "scale"}},
		{Name: "laplace", Arguments: []string{"loc", "scale"}},
		{Name: "loglaplace", Arguments: []string{"loclog", "scalelog"}},
		{Name: "poisson", Arguments: []string{"mean"}},
		{Name: "negative_binomial", Arguments: []string{"mean", "phi"}},
		{Name: "binomial", Arguments: []string{"n", "p"}},
	}
}

// NewObservation takes the call of a family, or a bare expression. With an error it returns a stand-in.
func NewObservation(series string, call *expr.Tree) (Observation, error) {
	o, standIn := Observation{Series: series, Args: []*expr.Tree{call}, call: call}, Observation{Series: series}
	if call.IsDistribution() {
		family, known := LookUp(Families(), call.Name)
		if !known {
			choices := slices.Concat(slices.Sorted(slices.Values(namesOf(Families()))), expr.Functions())
			return standIn, fmt.Errorf("unknown family or function %q%s", call.Name, spell.Hint(call.Name, choices))
		}
		if len(call.Args) != len(family.Arguments) || slices.ContainsFunc(call.Args, func(arg *expr.Tree) bool { return arg.Keyword != "" }) {
			return standIn, fmt.Errorf("%s takes the arguments (%s), in that order and without names", family.Name, strings.Join(family.Arguments, ", "))
		}
		o.Family, o.Args = family.Name, call.Args
	}
	for _, arg := range o.Args {
		if err := arg.Check(); err != nil {
			return standIn, err
		}
	}
	return o, nil
}

// Law is the family or the bare expression as it was written, with the family's usual spelling.
func (o Observation) Law() string {
	text := o.call.String()
	if o.Family == "" {
		return text
	}
	before, after, _ := strings.Cut(text, o.call.Name)
	return before + o.Family + strings.TrimSpace(after)
}
