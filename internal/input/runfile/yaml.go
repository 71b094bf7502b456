package runfile

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"
)

// Limits on a run file.
const (
	maxBytes   = 64 << 20
	maxDepth   = 32
	maxValues  = 3_000_000
	maxAliased = 100_000
	maxKeys    = 10_000
	maxTimes   = 1_000_000
)

// parseYAML returns the tree of a document, or nil after a mistake.
func (l *loader) parseYAML(text string, at place) *node {
	text = tidy(text)
	decoder := yaml.NewDecoder(strings.NewReader(text))
	root := &node{place: at}
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return root
		} else if err != nil {
			line, message := explainSyntax(text, err)
			l.failAt(at.onLine(line), nil, "%s", message)
			return nil
		}
		c := converter{loader: l, at: at}
		next := c.convert(document.Content[0], 0)
		switch {
		case c.overLimit:
			return nil
		case root.given() && next.given():
			l.failAt(next.place, nil, "a second document starts here; remove the --- above it")
			return nil
		case next.given():
			root = next
		}
	}
}

func (p place) onLine(line int) place {
	if p.layer == fromFile {
		p.line = line
	}
	return p
}

// tidy undoes what copying from a web page does, and keeps the line numbers.
func tidy(text string) string {
	text = strings.Map(func(r rune) rune {
		switch r {
		case '\u00a0', '\u0085', '\u2028', '\u2029', '\u3000':
			return ' '
		case '\u200b', '\ufeff':
			return -1
		}
		return r
	}, text)
	// Tabs alone leave no doubt about the nesting; tabs among spaces do.
	onlyTabs := !strings.Contains(text, "\n ")
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		body := strings.TrimLeft(line, " \t")
		switch {
		case body == "" || strings.HasPrefix(line, "```"):
			lines[i] = ""
		case onlyTabs && line[0] == '\t':
			lines[i] = strings.Repeat("  ", len(line)-len(body)) + body
		}
	}
	return strings.Join(lines, "\n")
}

// explainSyntax looks for the usual slips, since the parser's own account is
// obscure and may point at the start of the enclosing block.
func explainSyntax(text string, err error) (line int, message string) {
	message = strings.TrimPrefix(err.Error(), "yaml: ")
	if rest, ok := strings.CutPrefix(message, "line "); ok {
		number, cause, _ := strings.Cut(rest, ": ")
		line, _ = strconv.Atoi(number)
		message = cause
	}
	lines := strings.Split(text, "\n")
	for i, full := range lines {
		content, _, _ := strings.Cut(full, "#")
		body := strings.TrimSpace(content)
		key, value, hasColon := strings.Cut(body, ":")
		isKey := key != "" && !strings.ContainsAny(key, ` "'{[`)
		switch {
		case strings.ContainsFunc(full, func(r rune) bool { return unicode.IsControl(r) && r != '\t' }):
			return i + 1, "the line holds a control character"
		case body != "" && strings.HasPrefix(strings.TrimLeft(content, " "), "\t"):
			return i + 1, "the line is indented with a tab; use spaces"
		case i+2 < line:
		case isKey && strings.HasPrefix(strings.TrimSpace(value), "- "):
			return i + 1, `YAML takes "- " for the start of a list; remove the space after the minus sign`
		case isKey && value != "" && value[0] != ' ' && value[0] != '\t':
			return i + 1, fmt.Sprintf("put a space after the colon of %.40q", key+":")
		case !hasColon && i < line && strings.Contains(body, " = "):
			return i + 1, `write "name: value", not "name = value"`
		}
	}
	switch {
	case strings.Contains(message, "expected ',' or"):
		line, message = line+1, "a { or [ is not closed, or a comma is missing inside it"
	case strings.Contains(message, "expected key"), strings.Contains(message, "expected '-'"):
		line, message = line+1, "the indentation is uneven here or just below, or a quote ends before its value does"
	case strings.Contains(message, "escape character"), strings.Contains(message, "hexdecimal"):
		message = `between double quotes a backslash is an escape; write a path with / or in single quotes`
	case strings.Contains(message, "mapping values are not allowed"):
		message = "a key cannot start here; check the indentation, and quote a value that holds a colon"
	}
	return max(1, min(line, len(lines))), "not valid YAML: " + message
}

// A converter copies a YAML tree, with its aliases expanded.
type converter struct {
	*loader
	at              place
	values, aliased int
	aliasDepth      int
	overLimit       bool
}

func (c *converter) convert(y *yaml.Node, depth int) *node {
	n := &node{place: c.at.onLine(y.Line)}
	c.values++
	if c.aliasDepth > 0 {
		c.aliased++
	}
	switch {
	case c.overLimit:
	case c.aliased > maxAliased:
		c.exceed(n, "aliases expand to more than the limit of %d values", maxAliased)
	case c.values > maxValues:
		c.exceed(n, "more values than the limit of %d", maxValues)
	case depth > maxDepth:
		c.exceed(n, "values or aliases are nested deeper than the limit of %d", maxDepth)
	case y.Kind == yaml.MappingNode && len(y.Content) > 2*maxKeys:
		c.exceed(n, "more keys than the limit of %d", maxKeys)
	case y.Kind == yaml.AliasNode:
		c.aliasDepth++
		n = c.convert(y.Alias, depth+1)
		c.aliasDepth--
	case y.Kind == yaml.SequenceNode:
		c.convertList(n, y, depth)
	case y.Kind == yaml.MappingNode:
		c.convertMapping(n, y, depth)
	case y.Tag != "!!null":
		n.kind, n.text = scalar, stripCurlyQuotes(y.Value)
	}
	return n
}

func (c *converter) exceed(n *node, format string, limit int) {
	c.overLimit = true
	c.failAt(n.place, nil, format, limit)
}

func stripCurlyQuotes(text string) string {
	for _, pair := range [][2]string{{"“", "”"}, {"‘", "’"}} {
		if inner, ok := strings.CutPrefix(text, pair[0]); ok && strings.HasSuffix(inner, pair[1]) {
			return strings.TrimSuffix(inner, pair[1])
		}
	}
	return text
}

func openBrackets(text string) int { return strings.Count(text, "(") - strings.Count(text, ")") }

func (c *converter) convertList(n *node, y *yaml.Node, depth int) {
	n.kind = list
	for _, item := range y.Content {
		n.add("", c.convert(item, depth+1))
	}
}

func (c *converter) convertMapping(n *node, y *yaml.Node, depth int) {
	n.kind = mapping
	inBraces := y.Style&yaml.FlowStyle != 0
	var merged []*node
	var last *node
	for i := 0; i+1 < len(y.Content) && !c.overLimit; i += 2 {
		keyNode := y.Content[i]
		key, value := norm.NFC.String(keyNode.Value), c.convert(y.Content[i+1], depth+1)
		value.place = c.at.onLine(keyNode.Line)
		bare := inBraces && value.kind == null && last != nil && last.kind == scalar
		if before, after, found := strings.Cut(key, ":"); found && inBraces && value.kind == null {
			// {k:0.5} lacks the space that YAML wants.
			key = before
			value.kind = scalar
			value.text = after
			bare = false
		}
		switch {
		case keyNode.Kind != yaml.ScalarNode:
			c.failAt(value.place, nil, "a key must be a name")
		case bare && openBrackets(last.text) > 0:
			// YAML has split {k: normal(0, 1)} at the comma.
			last.text += ", " + key
		case bare && key != "" && key[0] >= '0' && key[0] <= '9':
			c.failAt(value.place, nil, "%.40q is split at its comma; write numbers like 20000 or 0.5", last.text+","+key)
		case keyNode.Tag == "!!merge" && value.kind == list:
			merged = append(merged, value.children...)
		case keyNode.Tag == "!!merge":
			merged = append(merged, value)
		case n.child(key) != nil:
			c.failAt(value.place, nil, "%.60q is given twice, first at %s", key, n.child(key).place)
		default:
			n.add(key, value)
			last = value
		}
	}
	for _, source := range merged {
		if source.kind != mapping && !c.overLimit {
			c.failAt(n.place, nil, "<< merges only mappings")
			continue
		}
		for _, child := range source.children {
			if n.child(child.key) == nil {
				n.add(child.key, child)
			}
		}
	}
}
