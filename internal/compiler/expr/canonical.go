package expr

import (
	"fmt"
	"math"
)

// Canonical returns the tree that parsing [Tree.Text] would give, so that a tree that was built
// compiles exactly as it will after it has been exported and read again. It refuses one that
// is too long or too deep to be read. The result shares no parts, and so is cheap to walk.
func (t *Tree) Canonical() (*Tree, error) {
	if _, err := t.Text(); err != nil {
		return nil, err
	}
	canonical := t.withPlainNumbers()
	if canonical.nesting(0) > MaxDepth {
		return nil, fmt.Errorf("written out, the formula is nested deeper than the limit of %d", MaxDepth)
	}
	return canonical, nil
}

// withPlainNumbers copies a tree, with signs and quotients for the numbers that no token spells.
func (t *Tree) withPlainNumbers() *Tree {
	plain := &Tree{Kind: t.Kind, Name: t.Name, Value: t.Value}
	switch {
	case t.Kind != Number:
		for _, arg := range t.Args {
			plain.Args = append(plain.Args, arg.withPlainNumbers())
		}
	case math.IsNaN(t.Value):
		plain = Apply("/", Value(0), Value(0))
	case math.IsInf(t.Value, 0):
		plain = Apply("/", Value(math.Copysign(1, t.Value)).withPlainNumbers(), Value(0))
	case math.Signbit(t.Value):
		plain = Apply(Negate, Value(-t.Value))
	}
	plain.Keyword = t.Keyword
	return plain
}

// nesting is the depth that the parser reaches in what [Tree.write] makes of the tree at a level.
// Each bracket, call, sign and exponent adds one.
func (t *Tree) nesting(least int) int {
	switch level := t.level(); {
	case level < least:
		return 1 + t.nesting(0)
	case level == signLevel:
		return 1 + t.Args[0].nesting(powerLevel)
	case level == powerLevel:
		return max(t.Args[0].nesting(operandLevel), 1+t.Args[1].nesting(operandLevel))
	case level == signLevel-1:
		return max(t.Args[0].nesting(level), t.Args[1].nesting(powerLevel))
	case level < signLevel:
		return max(t.Args[0].nesting(max(level, comparisons+1)), t.Args[1].nesting(level+1))
	}
	deepest := 0
	for _, arg := range t.Args {
		deepest = max(deepest, arg.nesting(0))
	}
	return 1 + deepest
}

// Times returns the product of the tree and a name. It keeps the tree's text as it was typed, in brackets.
func (t *Tree) Times(name string) *Tree {
	product := Apply("*", t, Named(name))
	product.typed = "(" + t.String() + ")*" + name
	return product
}
