package model

import (
	"cmp"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// A Varying is a name to which each group gives its own number or formula, as the conditions of
// an experiment do. Equations, initial values, events and observations may read it.
//
// An entry without Values has the name of an event. It only says where that event's AtByGroup
// stands in the order of an export.
type Varying struct {
	Name string
	// Stem starts the names of the covariates that [Model.Lower] makes up. Without one the values
	// are all numbers, and the covariate is Name itself.
	Stem string
	// Values has an entry for each of the model's groups, and so has Before, unless it is nil.
	// Before holds during a group's pre-equilibration. An entry is nil where it does not
	// matter, but not all are.
	Values, Before []*expr.Tree
}

// Distinct returns the different trees among all of v's, in order of appearance.
func (v Varying) Distinct() (trees []*expr.Tree) {
	seen := map[string]bool{}
	for _, tree := range slices.Concat(v.Values, v.Before) {
		if tree == nil {
			continue
		}
		if text := tree.String(); !seen[text] {
			seen[text] = true
			trees = append(trees, tree)
		}
	}
	return trees
}

// IsNumeric reports whether all of v's trees are finite numbers.
func (v Varying) IsNumeric() bool {
	return !slices.ContainsFunc(v.Distinct(), func(tree *expr.Tree) bool { return !isNumber(tree) })
}

func isNumber(tree *expr.Tree) bool { return tree.Kind == expr.Number && tree.Value-tree.Value == 0 }

// in returns the tree of one group, or nil.
func (v Varying) in(group int, preequilibration bool) *expr.Tree {
	if preequilibration && v.Before != nil {
		return cmp.Or(v.Before[group], v.Values[group])
	}
	return v.Values[group]
}

// mapped returns v under another name, with f applied to each tree.
func (v Varying) mapped(name string, f func(*expr.Tree) *expr.Tree) Varying {
	apply := func(trees []*expr.Tree) []*expr.Tree {
		trees = slices.Clone(trees)
		for g, tree := range trees {
			if tree != nil {
				trees[g] = f(tree)
			}
		}
		return trees
	}
	return Varying{Name: name, Values: apply(v.Values), Before: apply(v.Before)}
}
