package runfile

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
)

// The readers of this file record a mistake and return a harmless value, so
// that loading goes on and finds the other mistakes too.

// entries returns the children of a mapping, which may be absent.
func (l *loader) entries(n *node) []*node {
	if !n.given() {
		return nil
	}
	if n.kind != mapping {
		l.fail(n, `expected "name: value" pairs, not %s`, n.describe())
		l.namesLost = true
		return nil
	}
	return n.children
}

// items returns the children of a list. A single value is a list of one.
func items(n *node) []*node {
	switch {
	case !n.given():
		return nil
	case n.kind == list:
		return n.children
	}
	return []*node{n}
}

// fields checks the keys of a mapping, which may be in any case. A misspelt key
// then stands in for the right one, so that it causes no further mistakes.
func (l *loader) fields(n *node, valid ...string) {
	for _, entry := range l.entries(n) {
		key := strings.ToLower(entry.key)
		if !slices.Contains(valid, key) {
			hint := spell.Hint(entry.key, valid)
			if n == l.tree {
				hint = l.sectionHint(entry.key)
			}
			l.failAt(entry.place, nil, "unknown key %.60q%s%s", entry.key, within(n), hint)
			key, _ = spell.Nearest(key, valid)
		} else if key != entry.key && n.child(key) != nil {
			l.fail(entry, "is given twice")
		}
		if key != "" && n.child(key) == nil {
			entry.key = key
		}
	}
}

func within(n *node) string {
	if n.parent == nil {
		return ""
	}
	return " in " + strings.Join(n.path(), ".")
}

// need returns a child that must be given, or nil after a mistake.
func (l *loader) need(n *node, key string) *node {
	child := n.child(key)
	if child.given() {
		return child
	}
	if n.kind == mapping || n.kind == null {
		l.failAt(n.place, append(n.path(), key), "is missing")
	}
	return nil
}

func (l *loader) text(n *node) string {
	if n != nil && n.kind != scalar {
		l.fail(n, "expected a single value, not %s", n.describe())
	}
	if n == nil {
		return ""
	}
	return n.text
}

func (l *loader) texts(n *node) (texts []string) {
	for _, item := range items(n) {
		if item.kind == null {
			// YAML's null is a word like any other in a list of texts.
			item.kind = scalar
		}
		texts = append(texts, l.text(item))
	}
	return texts
}

// filePath is relative to the run file if typed there, and else to the working
// directory.
func (l *loader) filePath(n *node) string {
	path := l.text(n)
	if inHome, ok := strings.CutPrefix(path, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, inHome)
		}
	}
	if path == "-" || path == "" || n.layer != fromFile || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(l.Path), path)
}

// parseNumber takes any constant expression, such as 2e4 or 1/7.
func parseNumber(text string) (float64, error) {
	if x, err := strconv.ParseFloat(text, 64); err == nil && x-x == 0 {
		return x, nil
	}
	tree, err := expr.Parse(text)
	var x float64
	if err == nil {
		x, err = tree.Constant()
	}
	switch {
	case isDate(text):
		return 0, fmt.Errorf("expected a number, not the date %s", text)
	case err != nil && strings.Contains(text, ",") && !strings.Contains(text, "("):
		return 0, fmt.Errorf("expected a number, not %.60q; write numbers like 20000 or 0.5, and lists like [1, 2]", text)
	case err != nil:
		return 0, fmt.Errorf("expected a number, not %.60q", text)
	case x-x != 0:
		return 0, fmt.Errorf("%.60q is not a finite number", text)
	}
	return x, nil
}

// isDate reports whether text is a date. A fraction such as 1/1000 is not.
func isDate(text string) bool { return table.IsDate(text) && strings.Count(text, "/") != 1 }

func (l *loader) number(n *node) (x float64, ok bool) {
	if n == nil {
		return 0, false
	}
	if n.kind != scalar {
		l.fail(n, "expected a number, not %s", n.describe())
		return 0, false
	}
	x, err := parseNumber(n.text)
	if err != nil {
		l.fail(n, "%v", err)
	}
	return x, err == nil
}

func (l *loader) numbers(n *node) (xs []float64) {
	for _, item := range items(n) {
		x, _ := l.number(item)
		xs = append(xs, x)
	}
	return xs
}

func (l *loader) integer(n *node) (int, bool) {
	x, ok := l.number(n)
	switch {
	case !ok:
	case x != math.Trunc(x):
		l.fail(n, "expected a whole number, not %s", n.text)
	case math.Abs(x) > 1<<53:
		l.fail(n, "%s is too large", n.text)
	case strings.HasSuffix(n.text, ".000") && x != 0:
		l.fail(n, "%s may mean %g or %g; write it without the point", n.text, x, 1000*x)
	default:
		return int(x), true
	}
	return 0, false
}

func (l *loader) boolean(n *node) (value, ok bool) {
	switch strings.ToLower(n.text) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	l.fail(n, "expected yes or no, not %s", n.describe())
	return false, false
}

// parseExpression checks only the syntax. It returns nil after a mistake.
func (l *loader) parseExpression(n *node) *expr.Tree {
	if n.kind != scalar {
		l.fail(n, "expected a number or an expression, not %s", n.describe())
		return nil
	}
	// Stan's users write "~ normal(0, 1)".
	text := strings.TrimSpace(strings.TrimPrefix(norm.NFC.String(n.text), "~"))
	tree, err := expr.Parse(text)
	switch {
	case err == nil:
	case strings.Trim(text, "0123456789,.-") == "" && strings.Contains(text, ","):
		l.fail(n, "%.60q holds a comma; write numbers like 20000 or 0.5", text)
	default:
		l.fail(n, "%v", err)
	}
	return tree
}

// expression reads one that calls only functions. Its names are the engine's to check.
func (l *loader) expression(n *node) *expr.Tree { return l.checked(n, l.parseExpression(n)) }

// checked returns a node's tree or, if that is nil or calls something unknown, the stand-in 1.
func (l *loader) checked(n *node, tree *expr.Tree) *expr.Tree {
	if tree != nil && l.accept(n, tree.Check()) {
		return tree
	}
	return expr.Value(1)
}

func (l *loader) formulas(n *node) (formulas []model.Formula) {
	for _, entry := range l.entries(n) {
		formulas = append(formulas, model.Formula{Name: entry.key, Tree: l.expression(entry)})
	}
	return formulas
}
