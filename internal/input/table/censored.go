package table

import (
	"math"
	"slices"
	"strings"
)

// limitMarks start a censored cell. A mark comes before those that it starts with.
var limitMarks = []struct {
	text      string
	tail      int8
	inclusive bool
}{
	{"<=", -1, true}, {"≤", -1, true}, {"≦", -1, true}, {"<", -1, false}, {"＜", -1, false},
	{">=", 1, true}, {"≥", 1, true}, {"≧", 1, true}, {">", 1, false}, {"＞", 1, false},
}

// cutLimit takes the mark off a cell such as <0.5. Any other has tail zero.
func cutLimit(cell string) (number string, tail int8, inclusive bool) {
	if cell == "" || isDigit(cell[0]) {
		return cell, 0, false
	}
	for _, mark := range limitMarks {
		if rest, found := strings.CutPrefix(cell, mark.text); found {
			return trim(rest), mark.tail, mark.inclusive
		}
	}
	return cell, 0, false
}

// isMeasurement reports whether a cell is a number, censored or not.
func isMeasurement(cell string) bool {
	number, _, _ := cutLimit(cell)
	return isNumber(number)
}

// isCensored reports whether a cell is a limit, or the mark of a measurement that gave no number.
func isCensored(cell string) bool {
	_, tail, _ := cutLimit(cell)
	return tail != 0 || slices.Contains([]string{"blq", "bql", "bloq", "bdl", "lod", "loq", "lloq", "uloq", "alq", "nd", "n d", "nq"}, fold(cell))
}

// strictLimit turns ≤ 5 into < the next float64, since a series has only strict
// limits. Counts then take in the 5, and nothing else can tell the difference.
func strictLimit(x float64, tail int8) float64 { return math.Nextafter(x, math.Inf(-int(tail))) }

// FormatCell writes a value with its censoring so that it reads back exactly.
func FormatCell(x float64, tail int8) string {
	text := FormatNumber(x)
	if tail == 0 {
		return text
	}
	mark := "<"
	if tail > 0 {
		mark = ">"
	}
	if inclusive := FormatNumber(strictLimit(x, -tail) + 0); len(inclusive)+1 < len(text) {
		return mark + "=" + inclusive
	}
	return mark + text
}
