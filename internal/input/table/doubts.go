package table

import (
	"slices"
	"strconv"
	"strings"
)

// rises reports whether cells are dates, or numbers or elapsed times that go up
// and never down.
func rises(cells []string) bool {
	var values []float64
	for _, cell := range cells {
		x, ok := parseEither(cell)
		if !ok {
			x, ok = scanElapsed(cell)
		}
		if !ok {
			return !slices.ContainsFunc(cells, func(cell string) bool { return !isDate(cell) })
		}
		values = append(values, x)
	}
	return slices.IsSorted(values) && values[0] < values[len(values)-1]
}

func (r *reader) sampleCells(column int) (cells []string) {
	for _, row := range r.sample {
		cells = append(cells, row.cell(column))
	}
	return cells
}

// isCounter reports whether cells are row numbers, or one label repeated.
func isCounter(cells []string) bool {
	first, _ := strconv.Atoi(cells[0])
	counts, stays := true, true
	for i, cell := range cells {
		n, err := strconv.Atoi(cell)
		counts, stays = counts && err == nil && n == first+i, stays && cell == cells[0]
	}
	return len(cells) > 2 && (counts || stays)
}

// likelierTimes returns the columns that look more like the time than the first column, which was chosen only
// for being first.
func (r *reader) likelierTimes(first int, used map[string]bool) (rivals []int) {
	if r.holdsDates(first) || len(r.names) < 3 {
		return nil
	}
	counter := isCounter(r.sampleCells(first))
	for i, name := range r.names {
		if i != first && name != "" && !used[fold(name)] && (r.holdsDates(i) || counter && rises(r.sampleCells(i))) {
			rivals = append(rivals, i)
		}
	}
	return rivals
}

// looksLikeShortDates reports whether times such as 30.01, 01.30 or 2024.01, which were read as decimals, may
// be dates.
func looksLikeShortDates(c *column, times []float64) bool {
	dayMonth, monthDay, yearMonth := true, true, true
	announced := hasWord(c.name, "date", "datum", "fecha")
	// newYears counts the steps back in the calendar, read as day.month.
	newYears, before := 0, 0
	for _, cell := range c.cells {
		left, right, _ := strings.Cut(cell, ".")
		a, leftErr := strconv.Atoi(left)
		b, rightErr := strconv.Atoi(right)
		if leftErr != nil || rightErr != nil || a < 1 || b < 1 || len(right) > 2 {
			return false
		}
		dayMonth, monthDay = dayMonth && a <= 31 && b <= 12, monthDay && a <= 12 && b <= 31
		yearMonth = yearMonth && a >= 1900 && a <= 2100 && b <= 12 && len(right) == 2
		announced = announced || left[0] == '0'
		if day := 31*b + a; day < before-300 {
			newYears, before = newYears+1, day
		} else if day < before {
			newYears, before = len(times), day
		} else {
			before = day
		}
	}
	return (dayMonth || monthDay) && announced || dayMonth && newYears <= 1 && !slices.IsSorted(times) || yearMonth && len(times) > 2
}

// isUnit reports whether text below the time's heading may be its unit or type.
func isUnit(cell string) bool {
	first, _, _ := strings.Cut(strings.Join(words(cell), " "), " ")
	if first == "" || strings.ContainsAny(cell[:1], "([<") {
		return true
	}
	return !strings.ContainsAny(cell, "0123456789") && (SoundsLikeTime(first) || hasWord(first,
		"t", "s", "ms", "µs", "sec", "m", "min", "h", "hr", "hh", "d", "dd", "wk", "mm", "mo", "y", "yr", "yyyy", "a", "utc", "unit", "in",
		"std", "stunden", "tage", "jour", "heure", "numeric", "number", "float", "double", "int", "integer"))
}

// warnOfSkippedSample warns of a row above or below the others that is a sample with a
// word for its time, such as pre-dose, and not units or a remark.
func (r *reader) warnOfSkippedSample(row record) {
	time := row.cell(r.time.index)
	censored := slices.ContainsFunc(r.values, func(c *column) bool { return isCensored(row.cell(c.index)) })
	switch {
	case len(r.lines) > 0 && (censored || r.hasValues(row)):
		r.warnf("skipped-row", row.line, "skipped the row %.40q below the table, which has no time", time)
	case len(r.lines) == 0 && (censored || !isUnit(time) && len(row.cells) > 1):
		r.warnf("skipped-row", row.line, "skipped the row %.40q, and any like it above the first time; if it is a sample, give its time as a number", time)
	}
}
