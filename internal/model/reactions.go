package model

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
)

// A Reaction uses up some states and makes others, at a total rate.
type Reaction struct {
	// Scheme is the reaction's name, such as 2 A + B -> C.
	Scheme string
	// Changes has the net number of each state that one firing makes, in order of appearance.
	Changes []Change
	Rate    *expr.Tree
}

// A Change is a number of one state.
type Change struct {
	State string
	Count float64
}

var (
	arrow = regexp.MustCompile(`-+>|→|=>`)
	// In 2E1 the E1 is a name, so a count has no exponent.
	counted = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)?\s*\*?\s*(.*)$`)
)

// parseScheme returns the net changes of a scheme.
func parseScheme(scheme string) (net []Change, err error) {
	sides := arrow.Split(scheme, -1)
	switch {
	case strings.ContainsAny(scheme, "<↔⇌⇄←"):
		return nil, errors.New("write each direction as a reaction of its own, from left to right, as in A -> B and B -> A")
	case len(sides) != 2:
		return nil, errors.New("expected a reaction with one arrow, such as 2 A + B -> C, -> S or I ->")
	}
	for side, sign := range []float64{-1, 1} {
		terms, err := parseSide(sides[side])
		if err != nil {
			return nil, err
		}
		for _, term := range terms {
			if k := slices.IndexFunc(net, func(c Change) bool { return c.State == term.State }); k >= 0 {
				net[k].Count += sign * term.Count
			} else {
				net = append(net, Change{term.State, sign * term.Count})
			}
		}
	}
	if net == nil {
		return nil, errors.New("the reaction changes nothing; name a state on one side of the arrow")
	}
	return net, nil
}

func parseSide(side string) (terms []Change, err error) {
	if slices.Contains([]string{"", "0", "∅"}, strings.TrimSpace(side)) {
		return nil, nil
	}
	for term := range strings.SplitSeq(side, "+") {
		parts, count := counted.FindStringSubmatch(strings.TrimSpace(term)), 1.0
		if parts == nil || parts[2] == "" {
			return nil, fmt.Errorf("expected a state such as A or 2 A, not %q", strings.TrimSpace(term))
		}
		if parts[1] != "" {
			count, _ = strconv.ParseFloat(parts[1], 64) // The pattern admits only numbers.
		}
		if err := CheckName(parts[2]); err != nil {
			return nil, err
		}
		terms = append(terms, Change{parts[2], count})
	}
	return terms, nil
}
