package table

import (
	"slices"
	"strings"
)

// A cellFormat is what a workbook shows a stored number as.
type cellFormat uint8

const (
	plainFormat cellFormat = iota
	dateFormat
	clockFormat
)

// formatOf infers a cell's format from its stored and its shown text. Asking for the cell's style would load
// the whole sheet at once.
func formatOf(stored, shown string) cellFormat {
	x, ok := parseNumber(stored, '.')
	if !ok || isNumber(shown) && !isDate(shown) {
		return plainFormat
	}
	// A format may show only part of the date, as 1/2, which after a whole
	// number or for a small one is a fraction.
	whole, _ := leadingDigits(stored)
	words, ok := scanWords(shown)
	partial := ok && (words.month > 0 || words.mark != 0 && words.digits[1] > 0 && !slices.Contains(words.digits[:], 3)) || strings.ContainsAny(shown, "年月년")
	switch {
	case isDate(shown), partial && x > 366 && !strings.HasPrefix(shown, whole):
		return dateFormat
	case strings.Contains(shown, ":"):
		return clockFormat
	}
	return plainFormat
}

// sampleFormats sets the format of each column to that of its first number.
func (r *reader) sampleFormats() {
	r.formats = map[int]cellFormat{}
	rest := r.sample
	for shown := range r.shown {
		if shown.line != rest[0].line {
			continue
		}
		for i, stored := range rest[0].cells {
			if _, known := r.formats[i]; !known && isNumber(stored) {
				r.formats[i] = formatOf(stored, shown.cell(i))
			}
		}
		rest = rest[1:]
		if len(rest) == 0 {
			return
		}
	}
}

// checkFormats reports the cells that a spreadsheet has turned into dates or
// times of day, as it does with 1.5, 1-5 and 1:40.
func (r *reader) checkFormats() {
	// A date that has lost its format is still far above any likely time.
	const year1950 = 18264
	numericTime := slices.ContainsFunc(r.time.cells, func(cell string) bool {
		x, ok := parseNumber(cell, '.')
		return ok && x < year1950
	})
	columns := append([]*column{r.time}, r.numberColumns()...)
	plain, odd := make([]bool, len(columns)), make([][]error, len(columns))
	row := 0
	for shown := range r.shown {
		if shown.line != int(r.lines[row]) {
			continue
		}
		for i, c := range columns {
			text := shown.cell(c.index)
			format := formatOf(c.cells[row], text)
			switch {
			case format == plainFormat:
				plain[i] = plain[i] || isNumber(c.cells[row])
			case format == dateFormat && i > 0:
				r.fault(r.convertedCell(c, row, text))
			case format == clockFormat && i == 0:
				r.warnf("time-unit", shown.line, "the time %q is read as a spreadsheet stores it, in days", text)
			case (i > 0 || numericTime) && len(odd[i]) < maxFaults:
				odd[i] = append(odd[i], r.convertedCell(c, row, text))
			}
		}
		row++
		if row == len(r.lines) {
			break
		}
	}
	// A column may be all durations, and the time all dates.
	for i, errs := range odd {
		for _, err := range errs {
			if plain[i] {
				r.fault(err)
			}
		}
	}
}
