package runfile

import (
	"regexp"
	"strings"
)

// rateKey matches dS/dt, d(S)/dt, d/dt(S) and S', with any of the primes that
// editors make, and with or without (t).
var rateKey = regexp.MustCompile(strings.ReplaceAll(
	`^(?:d *NAME(?:\(t\))? */ *dt|d *\(NAME\) */ *dt|d */ *dt *\(NAME\)|d */ *dt +NAME|NAME *['’′](?:\(t\))?)$`,
	"NAME", `([^ ()/'’′]+)`))

// stateOf returns the state whose rate a key of the equations gives.
func stateOf(key string) string {
	return rateKey.ReplaceAllString(key, "$1$2$3$4$5")
}

// nameStates keys each equation by its state alone, so that overrides and
// mistakes find it however it was spelt.
func (l *loader) nameStates(equations *node) {
	if !equations.given() || equations.kind != mapping {
		return
	}
	first := map[string]*node{}
	var kept []*node
	for _, entry := range equations.children {
		state := stateOf(entry.key)
		if earlier := first[state]; earlier != nil {
			l.failAt(entry.place, equations.path(), "the rate of %s is given twice, first at %s", state, earlier.place)
			continue
		}
		if lower, higher := strings.CutSuffix(state, "''"); higher {
			l.fail(entry, "write a second derivative as two equations, such as \"%s': v\" and \"v': …\"", lower)
			state, l.namesLost = lower, true
		}
		entry.key = state
		first[state] = entry
		kept = append(kept, entry)
	}
	equations.children = kept
}
