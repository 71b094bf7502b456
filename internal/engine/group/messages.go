package group

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/smc"
)

// Sayf formats a message about the group, and names the group if it has a label.
func (g *Group) Sayf(format string, args ...any) string {
	if g.Label == "" {
		return fmt.Sprintf(format, args...)
	}
	return "in the group " + g.Label + ", " + fmt.Sprintf(format, args...)
}

// Condense keeps the first few warnings of each code, since groups repeat them.
func Condense(warnings []smc.Warning) (kept []smc.Warning) {
	const most = 3
	counts, last := map[string]int{}, map[string]int{}
	for _, w := range warnings {
		counts[w.Code]++
		if counts[w.Code] <= most {
			last[w.Code] = len(kept)
			kept = append(kept, w)
		}
	}
	for code, i := range last {
		if counts[code] > most {
			kept[i].Message += fmt.Sprintf(" (and %d more of this kind)", counts[code]-most)
		}
	}
	return kept
}

// ListTimes names the first few.
func ListTimes(times []float64) string {
	const most = 5
	var words []string
	for _, t := range times[:min(len(times), most)] {
		words = append(words, strconv.FormatFloat(t, 'g', 10, 64))
	}
	if len(times) > most {
		return fmt.Sprintf("t = %s and %d more", strings.Join(words, ", "), len(times)-most)
	}
	return "t = " + strings.Join(words, ", ")
}
