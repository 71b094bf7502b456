package expr

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"
)

// Limits that keep recursion over a tree within bounds.
const (
	MaxDepth  = 200
	MaxLength = 100_000
)

// levels lists the left-associative operators from the loosest to the tightest.
var levels = [][]string{{"&&", "||"}, {"<", "<=", ">", ">=", "==", "!="}, {"+", "-"}, {"*", "/"}}

// comparisons is their place among the levels.
const comparisons = 1

// A parser stops at its first error by pretending that the text has ended.
type parser struct {
	text  string
	next  token
	end   int
	depth int
	err   error
	// foreign admits &&, || and !, and leaves pi a name.
	foreign bool
}

// Parse reads an expression. It accepts calls of any name; see [Tree.Check].
func Parse(text string) (*Tree, error) { return parse(text, false) }

// ParseForeign reads a formula of another format, to be rewritten. It admits &&, || and !, as
// calls of those names, and takes pi for a name like any other.
func ParseForeign(text string) (*Tree, error) { return parse(text, true) }

func parse(text string, foreign bool) (*Tree, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("the expression is longer than the limit of %d bytes", MaxLength)
	}
	p := &parser{text: text, foreign: foreign}
	p.advance()
	if p.err == nil && p.at("") {
		return nil, errors.New("the expression is empty")
	}
	tree := p.binary(0)
	switch {
	case p.next.kind != Call || p.at("("):
		p.fail("expected an operator before %q (a product needs its *)", p.next.text)
	case !p.at(""):
		p.fail("unexpected %q", p.next.text)
	}
	if p.err != nil {
		return nil, p.err
	}
	if !foreign {
		tree.typed = text
	}
	return tree, nil
}

// ParseChecked is Parse followed by Check.
func ParseChecked(text string) (*Tree, error) {
	tree, err := Parse(text)
	if err != nil {
		return nil, err
	}
	return tree, tree.Check()
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		column := utf8.RuneCountInString(p.text[:p.next.offset]) + 1
		p.err = fmt.Errorf("%s, at character %d of %.80q", fmt.Sprintf(format, args...), column, p.text)
	}
	p.next, p.end = token{kind: Call, offset: len(p.text)}, len(p.text)
}

func (p *parser) advance() token {
	current := p.next
	var err error
	if p.next, p.end, err = scan(p.text, p.end); err != nil {
		p.fail("%v", err)
	} else if !p.foreign && p.at("&&", "||", "!") {
		p.fail("unexpected %q: for and, or and not, write (a)*(b), max(a, b) and 1 - (a)", p.next.text)
	}
	return current
}

func (p *parser) at(symbols ...string) bool {
	return p.next.kind == Call && slices.Contains(symbols, p.next.text)
}

func (p *parser) binary(level int) *Tree {
	if level == len(levels) {
		return p.signed()
	}
	left := p.binary(level + 1)
	for p.at(levels[level]...) {
		left = Apply(p.advance().text, left, p.binary(level+1))
		if level == comparisons && p.at(levels[comparisons]...) {
			p.fail("comparisons do not chain; write (a < x)*(x < b)")
		}
	}
	return left
}

// signed binds a sign more loosely than a power: -x^2 is -(x^2), and x^-2 parses.
func (p *parser) signed() *Tree {
	p.depth++
	if p.depth > MaxDepth {
		p.fail("the expression is nested deeper than the limit of %d", MaxDepth)
	}
	defer func() { p.depth-- }()
	if p.at("!") {
		return Apply(p.advance().text, p.signed())
	}
	if p.at("+", "-") {
		if p.advance().text == "+" {
			return p.signed()
		}
		return Apply(Negate, p.signed())
	}
	base := p.operand()
	if p.at("^") {
		return Apply(p.advance().text, base, p.signed())
	}
	return base
}

func (p *parser) operand() *Tree {
	switch {
	case p.next.kind == Number:
		return &Tree{Kind: Number, Value: p.advance().value}
	case p.next.kind == Name:
		name := p.advance().text
		if p.at("(") {
			return Apply(name, p.arguments()...)
		}
		if name == "pi" && !p.foreign {
			return &Tree{Kind: Number, Value: math.Pi}
		}
		return &Tree{Kind: Name, Name: name}
	case p.at("("):
		p.advance()
		inner := p.binary(0)
		p.closeBracket()
		return inner
	case p.at(""):
		p.fail("the expression ends too soon")
	default:
		p.fail("expected a number or a name, not %q", p.next.text)
	}
	return &Tree{}
}

func (p *parser) arguments() (args []*Tree) {
	p.advance()
	for more := !p.at(")"); more; {
		arg := p.binary(0)
		if arg.Kind == Name && p.at("=") {
			p.advance()
			keyword := arg.Name
			arg = p.binary(0)
			arg.Keyword = keyword
		}
		args = append(args, arg)
		if more = p.at(","); more {
			p.advance()
		}
	}
	p.closeBracket()
	return args
}

func (p *parser) closeBracket() {
	switch {
	case p.at(")"):
		p.advance()
	case p.at(""):
		p.fail("a bracket is not closed")
	default:
		p.fail("expected an operator or \")\" before %q", p.next.text)
	}
}
