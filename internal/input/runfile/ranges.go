package runfile

import (
	"fmt"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// warnOfRange warns of a range that is read as a subtraction.
func (l *loader) warnOfRange(n *node, tree *expr.Tree) {
	if prior, isRange := rangeAsPrior(tree); isRange {
		l.warn(n.place, "range-not-prior", "%s is fixed at %.4g, since %s is a subtraction; for a range write %s, and else the number", n.key, tree.Eval(nil), n.text, prior)
	}
}

// rangeAsPrior returns the uniform prior that a subtraction such as 0.1-0.5 may have meant. It counts as a
// range only if its ends rise, which those of 1-0.3 do not.
func rangeAsPrior(tree *expr.Tree) (prior string, isRange bool) {
	if tree.Kind != expr.Call || tree.Name != "-" || !isFigure(tree.Args[0]) || !isFigure(tree.Args[1]) {
		return "", false
	}
	lo, hi := tree.Args[0].Eval(nil), tree.Args[1].Eval(nil)
	return fmt.Sprintf("uniform(%.6g, %.6g)", lo, hi), lo < hi
}

// isFigure reports whether a tree is one number as people write it, such as -2, 1/7 or 10^-3.
func isFigure(tree *expr.Tree) bool {
	if tree.Kind == expr.Call && slices.Contains([]string{expr.Negate, "/", "^"}, tree.Name) {
		return !slices.ContainsFunc(tree.Args, func(arg *expr.Tree) bool { return !isFigure(arg) })
	}
	return tree.Kind == expr.Number
}
