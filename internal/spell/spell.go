// Package spell suggests the name that a user probably meant.
package spell

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

const (
	longestName = 200
	mostListed  = 12
)

// Nearest returns the valid name closest to word, if one is close enough to be
// a slip of the hand.
func Nearest(word string, valid []string) (string, bool) {
	if len(word) > longestName {
		return "", false
	}
	best, bestCost := "", 2*max(1, (utf8.RuneCountInString(word)+1)/3)+2
	for _, name := range valid {
		if len(name) > longestName {
			continue
		}
		// A shared first letter settles ties.
		a, b := strings.ToLower(word), strings.ToLower(name)
		cost := 2 * levenshtein.ComputeDistance(a, b)
		if a == "" || b == "" || a[0] != b[0] {
			cost++
		}
		if cost < bestCost {
			best, bestCost = name, cost
		}
	}
	return best, best != ""
}

// Hint is the end of a message about an unknown word: the nearest valid name,
// or else the choices. It starts with "; " unless it is empty.
func Hint(word string, valid []string) string {
	if name, ok := Nearest(word, valid); ok {
		return fmt.Sprintf("; did you mean %q?", name)
	}
	switch {
	case len(valid) == 0:
		return ""
	case len(valid) > mostListed:
		return "; expected one of " + strings.Join(valid[:mostListed], ", ") + ", …"
	}
	return "; expected one of " + strings.Join(valid, ", ")
}
