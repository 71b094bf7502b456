package table

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// groupMarks stand between thousands in one place or another, as does the mark
// that is not the decimal one.
const groupMarks = " \u00a0\u202f\u2009'’"

func isMissing(cell string) bool {
	if cell == "" || isDigit(cell[0]) || len(cell) > len("missing") {
		return cell == ""
	}
	switch strings.ToLower(cell) {
	case "na", "nan", "-nan", ".", "#n/a", "#nv", "n/a", "<na>", "nat", "null", "none", "missing":
		return true
	}
	return false
}

func isNumber(cell string) bool {
	_, ok := parseEither(cell)
	return ok
}

// parseEither takes a comma for the decimal mark only if a point will not do.
func parseEither(cell string) (float64, bool) {
	if x, ok := parseNumber(cell, '.'); ok {
		return x, true
	}
	return parseNumber(cell, ',')
}

// parseNumber reads a finite number that has the given decimal mark.
func parseNumber(cell string, decimal byte) (float64, bool) {
	plain, digits := true, false
	for i := range len(cell) {
		switch b := cell[i]; {
		case isDigit(b):
			digits = true
		case b == '-' || b == '+' || b == 'e' || b == 'E' || b == '.' && decimal == '.':
		default:
			plain, digits = false, digits || b >= utf8.RuneSelf
		}
	}
	if !digits {
		return 0, false
	}
	if !plain {
		cell = respell(cell, decimal)
	}
	x, err := strconv.ParseFloat(cell, 64)
	return x, err == nil
}

// respell rewrites a number as strconv reads it, or returns "".
func respell(cell string, decimal byte) string {
	// A comment may follow the last cell of a line.
	cell, _, _ = strings.Cut(cell, " #")
	if strings.ContainsFunc(cell, func(r rune) bool { return r >= utf8.RuneSelf }) {
		cell = strings.ReplaceAll(strings.ReplaceAll(width.Fold.String(cell), "−", "-"), "–", "-")
	}
	rest := strings.TrimLeft(trim(cell), "+-")
	sign := strings.TrimSuffix(trim(cell), rest)
	whole, rest := leadingDigits(rest)
	grouped := false
	if mark, _ := utf8.DecodeRuneInString(rest); mark != rune(decimal) && strings.ContainsRune(groupMarks+".,", mark) {
		if whole == "" || len(whole) > 3 || whole[0] == '0' {
			return ""
		}
		start := rest
		for grouped = true; strings.HasPrefix(rest, string(mark)); {
			var group string
			if group, rest = leadingDigits(rest[utf8.RuneLen(mark):]); len(group) != 3 {
				return ""
			}
		}
		whole += strings.ReplaceAll(start[:len(start)-len(rest)], string(mark), "")
	}
	fraction := ""
	if rest != "" && rest[0] == decimal {
		// "1900," is a cell with its separator.
		if fraction, rest = leadingDigits(rest[1:]); fraction == "" && decimal == ',' {
			return ""
		}
	}
	if rest != "" {
		// Fortran writes its exponent with a D.
		if grouped || strings.IndexByte("eEdD", rest[0]) < 0 || strings.Trim(rest[1:], "+-0123456789") != "" || strings.Contains(rest, "_") {
			return ""
		}
		rest = "e" + rest[1:]
	}
	return sign + whole + "." + fraction + rest
}

// A witness is a cell that is evidence for one decimal mark or the other.
type witness struct {
	column *column
	row    int
}

func (w witness) text() string { return w.column.cells[w.row] }

// votes holds the first cell that can only have a decimal point, the first that
// can only have a decimal comma, and the first of each kind that reads both ways.
type votes struct {
	point, comma, eitherPoint, eitherComma *witness
}

func (v *votes) count(c *column) {
	for row, cell := range c.cells {
		hasPoint, hasComma := strings.IndexByte(cell, '.') >= 0, strings.IndexByte(cell, ',') >= 0
		if (!hasPoint || v.point != nil) && (!hasComma || v.comma != nil) {
			continue
		}
		cell, _, _ = cutLimit(cell)
		_, withPoint := parseNumber(cell, '.')
		_, withComma := parseNumber(cell, ',')
		var first **witness
		switch {
		case withPoint && withComma && hasComma:
			first = &v.eitherComma
		case withPoint && withComma:
			first = &v.eitherPoint
		case withPoint:
			first = &v.point
		case withComma:
			first = &v.comma
		}
		if first != nil && *first == nil {
			*first = &witness{c, row}
		}
	}
}

// decimalMark settles the mark of the numeric columns.
func (r *reader) decimalMark(columns []*column) (byte, error) {
	if r.separator == 0 {
		return '.', nil
	}
	if r.Decimal != "" {
		return decimalMarks[r.Decimal], nil
	}
	var v votes
	for _, c := range columns {
		v.count(c)
	}
	if v.point != nil && v.comma != nil {
		return 0, r.cellErrorf(v.comma.column, v.comma.row, "the decimal mark is a comma here, but a point in %q on line %d; make them alike",
			v.point.text(), r.lines[v.point.row])
	}
	if v.point == nil && v.comma == nil && (v.eitherComma != nil || v.eitherPoint != nil) {
		// The columns that are not in use may tell.
		var others votes
		for _, row := range r.sample {
			others.count(&column{cells: row.cells})
		}
		if others.point == nil || others.comma == nil {
			v.point, v.comma = others.point, others.comma
		}
	}
	doubt := v.eitherComma
	if doubt == nil && r.separator == ';' {
		doubt = v.eitherPoint
	}
	switch {
	case v.point != nil:
		r.table.Settled.Decimal = "point"
	case v.comma != nil:
		r.table.Settled.Decimal = "comma"
		return ',', nil
	case doubt != nil:
		return 0, r.cellErrorf(doubt.column, doubt.row, "the mark may stand for thousands or for decimals; set %s to point or comma", r.option("decimal"))
	case v.eitherPoint != nil && !r.nonmem():
		r.warnOfThousandsPoint(v.eitherPoint.column)
	}
	return '.', nil
}

// warnOfThousandsPoint warns of 1.200 beside 950. No program writes decimals so, for it
// would either drop those zeros or pad both numbers.
func (r *reader) warnOfThousandsPoint(c *column) {
	padded := slices.IndexFunc(c.cells, func(cell string) bool { return strings.Contains(cell, ".") && strings.HasSuffix(cell, "0") })
	hasWhole := slices.ContainsFunc(c.cells, func(cell string) bool { return !strings.Contains(cell, ".") && isNumber(cell) })
	if hasWhole && (padded >= 0 || r.separator == '\t') {
		row := max(padded, slices.IndexFunc(c.cells, func(cell string) bool { return strings.Contains(cell, ".") }))
		r.warnf("decimal-mark", int(r.lines[row]), "took the point in %q for a decimal mark; set %s to point, or to comma if it marks thousands", c.cells[row], r.option("decimal"))
	}
}
