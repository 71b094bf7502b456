package expr

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Value returns the tree of a number.
func Value(x float64) *Tree { return &Tree{Kind: Number, Value: x} }

// Named returns the tree that reads a name.
func Named(name string) *Tree { return &Tree{Kind: Name, Name: name} }

// Apply returns the tree of a function or an operator.
func Apply(name string, args ...*Tree) *Tree { return &Tree{Kind: Call, Name: name, Args: args} }

// MapArgs returns a call with f applied to each argument, or the tree itself if f changes none.
func (t *Tree) MapArgs(f func(*Tree) *Tree) *Tree {
	args := slices.Clone(t.Args)
	for i, arg := range args {
		args[i] = f(arg)
	}
	if slices.Equal(args, t.Args) {
		return t
	}
	return Apply(t.Name, args...)
}

// Is reports whether the tree is the number x.
func (t *Tree) Is(x float64) bool { return t.Kind == Number && t.Value == x }

// Text writes the tree so that it parses back. A tree may share its parts, and so be far longer
// than it is large: Text refuses at once one that would pass [MaxLength].
func (t *Tree) Text() (string, error) {
	text := t.write(nil, 0)
	if len(text) > MaxLength {
		return "", fmt.Errorf("written out, the formula is longer than the limit of %d bytes", MaxLength)
	}
	return string(text), nil
}

// String is the expression as it was typed or, for one that was built, as [Tree.Text] writes it.
// It is empty for a nil tree.
func (t *Tree) String() string {
	switch {
	case t == nil:
		return ""
	case t.typed != "":
		return t.typed
	}
	return string(t.write(nil, 0))
}

// The levels that bind more tightly than any left-associative one.
var signLevel, powerLevel, operandLevel = len(levels), len(levels) + 1, len(levels) + 2

func (t *Tree) level() int {
	switch {
	case t.Kind == Number && t.Value-t.Value != 0:
		return signLevel - 1 // a quotient
	case t.Kind == Number && math.Signbit(t.Value), t.Kind == Call && t.Name == Negate:
		return signLevel
	case t.Kind != Call:
		return operandLevel
	case t.Name == "^":
		return powerLevel
	}
	if i := slices.IndexFunc(levels, func(level []string) bool { return slices.Contains(level, t.Name) }); i >= 0 {
		return i
	}
	return operandLevel
}

// write appends the tree, in brackets if it binds more loosely than a level.
func (t *Tree) write(text []byte, least int) []byte {
	switch level := t.level(); {
	case len(text) > MaxLength:
		return text
	case level < least:
		return append(t.write(append(text, '('), 0), ')')
	case t.Kind == Name:
		return append(text, t.Name...)
	case t.Kind == Number && math.IsNaN(t.Value):
		return append(text, "0/0"...)
	case t.Kind == Number && math.IsInf(t.Value, 0):
		return fmt.Appendf(text, "%g/0", math.Copysign(1, t.Value))
	case t.Kind == Number:
		return strconv.AppendFloat(text, t.Value, 'g', -1, 64)
	case level == signLevel:
		return t.Args[0].write(append(text, '-'), powerLevel)
	case level == powerLevel:
		return t.Args[1].write(append(t.Args[0].write(text, operandLevel), '^'), operandLevel)
	case level < signLevel:
		text = t.Args[0].write(text, max(level, comparisons+1))
		if level < signLevel-1 {
			return t.Args[1].write(append(text, " "+t.Name+" "...), level+1)
		}
		return t.Args[1].write(append(text, t.Name...), powerLevel)
	}
	text = append(text, t.Name+"("...)
	for i, arg := range t.Args {
		if i > 0 {
			text = append(text, ", "...)
		}
		if arg.Keyword != "" {
			text = append(text, arg.Keyword+"="...)
		}
		text = arg.write(text, 0)
	}
	return append(text, ')')
}
