package runfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type kind int

const (
	null kind = iota
	scalar
	list
	mapping
)

// A layer is a source of settings. A later one beats an earlier one.
type layer int

const (
	fromFile layer = iota
	fromVariable
	fromFlag
)

// A place is a line of the run file, or else a flag or a variable.
type place struct {
	source string
	line   int
	layer  layer
}

func (p place) String() string {
	if p.line == 0 {
		return p.source
	}
	return fmt.Sprintf("%s:%d", p.source, p.line)
}

// A node is a value of the run file. Scalars stay text until their key says what
// they are, so that YAML never makes false of "N" or a timestamp of a date.
type node struct {
	place
	kind kind
	// key is the node's name in its mapping, or its index in its list.
	key      string
	text     string
	children []*node
	parent   *node
}

// given reports whether there is a value. It and the other readers accept nil.
func (n *node) given() bool { return n != nil && n.kind != null }

func (n *node) child(key string) *node {
	if n == nil {
		return nil
	}
	if i := slices.IndexFunc(n.children, func(c *node) bool { return c.key == key }); i >= 0 {
		return n.children[i]
	}
	return nil
}

// childFold is child, but failing that the only one that differs in case alone.
func (n *node) childFold(key string) *node {
	found := n.child(key)
	if found != nil || n == nil {
		return found
	}
	for _, c := range n.children {
		if strings.EqualFold(c.key, key) {
			if found != nil {
				return nil
			}
			found = c
		}
	}
	return found
}

func (n *node) add(key string, child *node) {
	if n.kind == list {
		key = strconv.Itoa(len(n.children))
	}
	child.key, child.parent = key, n
	n.children = append(n.children, child)
}

// put replaces the child of that key, or adds it.
func (n *node) put(key string, child *node) {
	if i := slices.Index(n.children, n.child(key)); i >= 0 {
		child.key = key
		child.parent = n
		n.children[i] = child
		return
	}
	n.add(key, child)
}

func (n *node) remove(key string) {
	n.children = slices.DeleteFunc(n.children, func(c *node) bool { return c.key == key })
	if n.kind == list {
		for i, c := range n.children {
			c.key = strconv.Itoa(i)
		}
	}
}

func (n *node) path() []string {
	if n.parent == nil {
		return nil
	}
	return append(n.parent.path(), n.key)
}

// nearest follows a path as far as it leads.
func (n *node) nearest(path []string) *node {
	for _, key := range path {
		next := n.child(key)
		if next == nil {
			break
		}
		n = next
	}
	return n
}

// describe says what a node is, for a message that expects something else.
func (n *node) describe() string {
	switch n.kind {
	case scalar:
		return fmt.Sprintf("%.60q", n.text)
	case list:
		return "a list"
	case mapping:
		return "a mapping"
	}
	return "nothing"
}
