package runfile

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/model"
)

func (l *loader) loadParameters() {
	// Priors may read fixed parameters, wherever those stand.
	l.fixed = map[string]float64{}
	for _, imported := range l.Model.Parameters {
		if imported.Prior == nil {
			l.fixed[imported.Name] = imported.Value
		}
	}
	var own []model.Variable
	for _, entry := range l.entries(l.tree.child("parameters")) {
		own = append(own, l.parameter(entry))
	}
	parameters := overlay(l, model.Path{"parameters"}, l.Model.Parameters, own, variableName)
	for i, v := range parameters {
		if v.Prior != nil {
			parameters[i].Prior = l.folded(model.Path{"parameters", v.Name}, v.Prior)
		}
	}
	l.Model.Parameters = parameters
}

// parameter reads a prior, or a value, which it adds to l.fixed.
func (l *loader) parameter(n *node) model.Variable {
	delete(l.fixed, n.key)
	if n.kind != scalar {
		l.fail(n, "expected a number, or a prior such as uniform(0, 1), not %s", n.describe())
		return model.Variable{Name: n.key, Value: 1}
	}
	tree := l.parseExpression(n)
	switch {
	case tree == nil:
		return model.Variable{Name: n.key, Value: 1}
	case tree.IsDistribution():
		return model.Variable{Name: n.key, Prior: l.prior(n, tree)}
	}
	l.fixed[n.key] = l.fixedValue(n, tree)
	return model.Variable{Name: n.key, Value: l.fixed[n.key]}
}

// prior reads a node's call of a distribution.
func (l *loader) prior(n *node, call *expr.Tree) *model.Prior {
	if prior, err := model.NewPrior(call); l.accept(n, err) {
		return prior
	}
	return model.StandInPrior()
}

// folded returns a prior with the fixed parameters' values in it, and checks its numbers.
func (l *loader) folded(path model.Path, prior *model.Prior) *model.Prior {
	folded, err := prior.Folded(l.fixed)
	if err != nil {
		l.adopt(path, err)
		return model.StandInPrior()
	}
	return folded
}

func (l *loader) fixedValue(n *node, tree *expr.Tree) float64 {
	if err := tree.Check(); err != nil {
		l.fail(n, "expected a number or a prior: %v", err)
	} else if names := tree.Names(); len(names) > 0 {
		l.fail(n, "expected a number or a prior, but %q is neither; a formula of other parameters belongs under model.let, derived or per_group", names[0])
	} else if prior, isRange := rangeAsPrior(tree); isRange && isDate(n.text) {
		l.fail(n, "expected a number or a prior; for a range write %s", prior)
	} else if x, ok := l.number(n); ok {
		l.warnOfRange(n, tree)
		if tree.Name == "exp" && tree.Args[0].Kind == expr.Number {
			l.warn(n.place, "exp-not-prior", "%s is fixed at %.4g; for a prior write exponential(%g), and else the number", n.key, x, tree.Args[0].Value)
		}
		return x
	}
	return 1
}

// variables reads a section whose entries are each a prior or a formula.
func (l *loader) variables(section string, level model.Level) (variables []model.Variable) {
	for _, entry := range l.entries(l.tree.child(section)) {
		v := model.Variable{Name: entry.key, Level: level}
		if tree := l.parseExpression(entry); tree != nil && tree.IsDistribution() {
			v.Prior = l.folded(entry.path(), l.prior(entry, tree))
		} else {
			v.Formula = l.checked(entry, tree)
			l.warnOfRange(entry, v.Formula)
		}
		variables = append(variables, v)
	}
	return variables
}

func (l *loader) observations() (observations []model.Observation) {
	for _, entry := range l.entries(l.tree.child("observe")) {
		o, err := model.NewObservation(entry.key, cmp.Or(l.parseExpression(entry), expr.Value(1)))
		l.accept(entry, err)
		observations = append(observations, o)
	}
	return observations
}

func (l *loader) relaxation() []model.Formula {
	switch n := l.tree.child("relaxation"); {
	case !n.given():
	case n.kind == mapping:
		return l.formulas(n)
	case n.kind == list:
		l.fail(n, "expected a variance, or a mapping from states to variances")
	default:
		return []model.Formula{{Tree: l.expression(n)}}
	}
	return nil
}

// equilibrium reads yes, no, or the values that are held on the way to the steady state.
func (l *loader) equilibrium(n *node) *model.Equilibrium {
	switch {
	case !n.given():
	case n.kind == mapping:
		return &model.Equilibrium{Held: l.formulas(n)}
	case n.kind == list:
		l.fail(n, "expected yes, no, or the values to hold, such as {ligand: 0}; not a list")
	default:
		if wanted, _ := l.boolean(n); wanted {
			return &model.Equilibrium{}
		}
	}
	return nil
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

func (l *loader) loadSeed() {
	l.Seed = 1
	n := l.tree.child("seed")
	if n == nil {
		return
	}
	// Not every 64-bit seed is a float64.
	if seed, err := strconv.ParseUint(strings.ReplaceAll(n.text, "_", ""), 10, 64); err == nil {
		l.Seed = seed
	} else if seed, ok := l.integer(n); ok && seed < 0 {
		l.fail(n, "must not be negative")
	} else {
		l.Seed = uint64(seed)
	}
}
