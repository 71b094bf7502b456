package sbml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/input/table"
)

// Limits on a file.
const (
	MaxBytes    = 64 << 20
	maxDepth    = 1000
	maxElements = 2_000_000
	maxSymbols  = 8000
	maxEvents   = 500
)

// An element is one of the document's, without notes and annotations.
type element struct {
	Place
	xml.StartElement
	// text is the character data, with a NUL for each child, such as the sep in a number.
	text     []byte
	children []*element
}

func (e *element) is(name string) bool { return e != nil && e.Name.Local == name }

// attribute returns one that belongs to no package, and "" if there is none.
func (e *element) attribute(name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name && (a.Name.Space == "" || a.Name.Space == e.Name.Space) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// child returns the first of that name, or nil. It accepts nil.
func (e *element) child(name string) *element {
	for i := 0; e != nil && i < len(e.children); i++ {
		if e.children[i].is(name) {
			return e.children[i]
		}
	}
	return nil
}

// firstIn returns the first element below this one that is of a namespace, or has an attribute of it.
func (e *element) firstIn(space string) *element {
	for _, child := range e.children {
		if child.Name.Space == space || slices.ContainsFunc(child.Attr, func(a xml.Attr) bool { return a.Name.Space == space }) {
			return child
		}
		if found := child.firstIn(space); found != nil {
			return found
		}
	}
	return nil
}

// String names the element in a message.
func (e *element) String() string {
	for _, key := range []string{"id", "variable", "symbol", "species"} {
		if value := e.attribute(key); value != "" {
			return "<" + e.Name.Local + " " + key + `="` + value[:min(len(value), 80)] + `">`
		}
	}
	return "<" + e.Name.Local + ">"
}

func parseXML(file string, content []byte) (*element, error) {
	text, err := table.Decode(content, "")
	if err != nil {
		return nil, Place{file, 1}.Mistakef("%v; SBML is XML", err)
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	// Ids and numbers are ASCII, so no encoding that Decode may have mistaken changes them.
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	document := &element{}
	open, skipped := []*element{document}, 0
	for count := 0; ; {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		at, top := Place{file, line}, open[len(open)-1]
		if err != nil {
			return document.child("sbml"), explain(err, at, document)
		}
		switch t := token.(type) {
		case xml.Directive:
			if bytes.Contains(t, []byte("ENTITY")) {
				return nil, at.Mistakef("the file defines entities, which SBML has no use for and smcctl does not expand")
			}
		case xml.StartElement:
			count++
			switch {
			case len(open)+skipped > maxDepth:
				return nil, at.Mistakef("the elements are nested deeper than the limit of %d", maxDepth)
			case count > maxElements:
				return nil, at.Mistakef("the file has more elements than the limit of %d", maxElements)
			case skipped > 0 || t.Name.Local == "notes" || strings.HasPrefix(t.Name.Local, "annotation"):
				skipped++
			default:
				e := &element{Place: at, StartElement: t}
				top.children = append(top.children, e)
				top.text = append(top.text, 0)
				open = append(open, e)
			}
		case xml.EndElement:
			if skipped > 0 {
				skipped--
			} else {
				open = open[:len(open)-1]
			}
		case xml.CharData:
			if skipped == 0 {
				top.text = append(top.text, t...)
			}
		}
	}
}

// explain words the error that ended the parsing. It returns nil at the proper end of an SBML document.
func explain(err error, at Place, document *element) error {
	syntax, malformed := errors.AsType[*xml.SyntaxError](err)
	switch {
	case malformed && syntax.Msg == "unexpected EOF":
		return Place{at.File, syntax.Line}.Mistakef("the file ends before its elements are closed; it may be cut short")
	case malformed:
		return Place{at.File, syntax.Line}.Mistakef("not valid XML: %.200s", syntax.Msg)
	case !errors.Is(err, io.EOF):
		return at.Mistakef("not valid XML: %.200v", err)
	case len(document.children) == 0:
		return Place{at.File, 1}.Mistakef("not SBML: the file holds no XML")
	case len(document.children) > 1:
		return document.children[1].Mistakef("a second document starts here")
	case !document.children[0].is("sbml"):
		return document.children[0].Mistakef("not SBML: the document is %.80s, and not <sbml>", document.children[0])
	}
	return nil
}
