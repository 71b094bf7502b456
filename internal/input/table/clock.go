package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/smc"
)

const (
	// noClock is the value of Options.Clock that joins no columns.
	noClock       = "none"
	millisPerHour = 3_600_000
)

func isClock(cell string) bool {
	millis, ok := scanClock(cell)
	return ok && (millis <= millisPerDay || strings.Contains(cell, "-"))
}

// scanCompactClock reads 0830, or 830 as a spreadsheet leaves it, and 083015.
func scanCompactClock(cell string) (millis int64, ok bool) {
	if digits, rest := leadingDigits(cell); digits == "" || rest != "" || len(cell) > len("hhmmss") {
		return 0, false
	}
	if len(cell) <= len("hhmm") {
		cell += "00"
	}
	cell = strings.Repeat("0", len("hhmmss")-len(cell)) + cell
	millis, ok = scanClock(cell[:2] + ":" + cell[2:4] + ":" + cell[4:])
	return millis, ok && millis <= millisPerDay
}

func isCompactClock(cell string) bool {
	_, ok := scanCompactClock(cell)
	return ok
}

func soundsLikeClock(name string) bool {
	return fold(name) == "t" || hasWord(name, "time", "clock", "hour", "hhmm", "hh", "tod", "uhrzeit", "zeit", "heure", "hora")
}

// holdsDates reports whether the first rows of a column are dates, in text or
// by their format.
func (r *reader) holdsDates(column int) bool {
	return r.formats[column] == dateFormat || r.sampled(column, isDate) || r.sampled(column, func(cell string) bool {
		_, ok := scanCompactDate(cell)
		return ok
	})
}

func (r *reader) holdsClocks(column int) bool {
	return r.formats[column] == clockFormat || r.sampled(column, isClock)
}

// sampled reports whether most of a column's first cells are of a kind.
func (r *reader) sampled(column int, is func(string) bool) bool {
	balance := 0
	for _, row := range r.sample {
		if cell := row.cell(column); is(cell) {
			balance++
		} else if !r.isMissing(cell) {
			balance--
		}
	}
	return balance > 0
}

// findClock sets r.day and r.clock if two columns, of which the time column is
// one, may be the halves of the time. Their cells decide, in joinClock.
func (r *reader) findClock() error {
	if r.Clock == noClock || r.Clock == "" && r.nonmem() {
		return nil
	}
	spare, time := r.spareColumns(), r.time.index
	find := func(is func(int) bool) int {
		if is(time) {
			return time
		}
		if i := slices.IndexFunc(spare, is); i >= 0 {
			return spare[i]
		}
		return -1
	}
	day := find(r.holdsDates)
	if day < 0 {
		day = find(func(i int) bool {
			return hasWord(r.names[i], "day", "date") && r.sampled(i, isNumber) && !r.holdsClocks(i)
		})
	}
	clock := find(func(i int) bool {
		return i != day && soundsLikeClock(r.names[i]) && (r.holdsClocks(i) || r.sampled(i, isCompactClock))
	})
	if clock < 0 {
		clock = find(func(i int) bool { return (i == day+1 || i == time) && i != day && r.holdsClocks(i) })
	}
	if r.Clock != "" {
		var err error
		if clock, err = r.namedColumn("clock", r.Clock); err != nil {
			return err
		}
		if clock != time {
			day = time
		} else if day < 0 || day == clock {
			return r.errorf(r.line, "%s needs a column of dates or days beside it; name that with %s", r.option("clock"), r.option("time"))
		}
	}
	switch {
	case day < 0 || clock < 0:
	case day == time:
		r.day, r.clock = r.time, r.columnAt(clock)
	case clock == time:
		r.day, r.clock = r.columnAt(day), r.time
	}
	return nil
}

// joinClock makes the day the time column if the clock goes with it, and otherwise drops the clock.
func (r *reader) joinClock() {
	if r.clock == nil {
		return
	}
	if r.Clock == "" && !r.halvesOfOneTime() {
		if r.Time == "" && r.time == r.clock && r.holdsDates(r.day.index) && !slices.ContainsFunc(r.clock.cells, func(cell string) bool {
			return len(cell) < len("hmm") || !isCompactClock(cell)
		}) {
			r.warnf("time-column", r.line, "took %q alone for the time; if it is the time of day on %q, set %s to it", r.clock.name, r.day.name, r.option("clock"))
		}
		// Later rows must be read alike, however few they are.
		r.clock, r.table.Settled.Clock = nil, noClock
		return
	}
	t := r.table
	t.Others = slices.DeleteFunc(t.Others, func(name string) bool { return name == r.day.name || name == r.clock.name })
	r.time = r.day
	t.TimeColumn = r.day.name
	t.ClockColumn = r.clock.name
	t.Settled.Time, t.Settled.Clock = t.TimeColumn, t.ClockColumn
	// The two columns are one time, so the warning about choosing between them no longer holds.
	t.Warnings = slices.DeleteFunc(t.Warnings, func(w smc.Warning) bool { return w.Code == "time-column" })
	if r.Clock == "" && !r.holdsClocks(r.clock.index) && !slices.ContainsFunc(r.clock.cells, isPaddedClock) {
		r.warnf("time-column", r.line, "took %q for the time of day on %q, with 830 for 8:30; set %s to that column, or to none", r.clock.name, r.day.name, r.option("clock"))
	}
}

func isPaddedClock(cell string) bool { return len(cell) >= len("hhmm") && cell[0] == '0' }

// halvesOfOneTime reports whether the clock's column is the time of day on the day's column, and neither a
// duration nor the whole time by itself.
func (r *reader) halvesOfOneTime() bool {
	if slices.ContainsFunc(r.day.cells, r.hasTimeOfDay) {
		return false
	}
	compact := !r.holdsClocks(r.clock.index)
	var sharesDays, startsAgain bool
	var latest int64
	var before int64
	days := map[string]bool{}
	for row, cell := range r.clock.cells {
		millis, ok := r.timeOfDay(cell)
		if _, elapsed := scanElapsed(cell); !ok && (elapsed || isNumber(cell)) {
			return false
		}
		day := r.day.cells[row]
		sharesDays = sharesDays || days[day]
		startsAgain = startsAgain || row > 0 && !days[day] && millis <= before
		days[day] = true
		before = millis
		latest = max(latest, millis)
	}
	switch {
	case compact && !slices.ContainsFunc(r.clock.cells, isPaddedClock):
		// Seconds since the start of each day's experiment would begin at zero.
		return r.Time == "" && startsAgain && latest >= 10*millisPerHour && r.clock.cells[0] != "0"
	case r.time == r.clock:
		return true
	}
	// With one row a day, a date that was asked for is the whole time.
	return sharesDays || r.Time == "" && r.clock.index == r.day.index+1 && soundsLikeClock(r.clock.name)
}

func (r *reader) hasTimeOfDay(day string) bool {
	if date, ok := scanDate(day); ok {
		return date.clock != 0
	}
	x, ok := parseNumber(day, '.')
	return ok && x != math.Trunc(x)
}

// timeOfDay reads a cell of the clock's column, in milliseconds.
func (r *reader) timeOfDay(cell string) (int64, bool) {
	if r.formats[r.clock.index] == clockFormat {
		if days, ok := parseNumber(cell, '.'); ok {
			return int64(math.Round(days * millisPerDay)), days >= 0 && days <= 1
		}
	}
	if isClock(cell) {
		return scanClock(cell)
	}
	return scanCompactClock(cell)
}

// readClocks returns each row's time of day, or nil with no such column.
func (r *reader) readClocks() []int64 {
	if r.clock == nil {
		return nil
	}
	millis := make([]int64, len(r.lines))
	// 15 is an hour, unless other rows show that it is what remains of 0015.
	inHours := !r.holdsClocks(r.clock.index) && !slices.ContainsFunc(r.clock.cells, func(cell string) bool {
		return len(cell) > len("hh") && isCompactClock(cell)
	})
	for row, cell := range r.clock.cells {
		var ok bool
		millis[row], ok = r.timeOfDay(cell)
		if inHours {
			hours, isNumber := parseNumber(cell, '.')
			millis[row], ok = int64(math.Round(hours*millisPerHour)), isNumber && hours >= 0 && hours <= 24
			// A single row cannot show which is meant.
			ok = ok && (len(millis) > 1 || hours == 0 || hasWord(r.clock.name, "hour", "hr", "h"))
		}
		if !ok {
			r.badCell(r.clock, row, "not a time of day such as 08:30; to take "+strconv.Quote(r.day.name)+" alone for the time, set "+r.option("time")+" to it and "+r.option("clock")+" to none")
		}
	}
	return millis
}

// scanElapsed reads h:mm or h:mm:ss, of any length and sign, as hours.
func scanElapsed(cell string) (hours float64, ok bool) {
	unsigned, negative := strings.CutPrefix(cell, "-")
	digits, rest := leadingDigits(unsigned)
	whole, err := strconv.ParseUint(digits, 10, 32)
	if err != nil || !strings.HasPrefix(rest, ":") || strings.Trim(rest, "0123456789:.,") != "" {
		return 0, false
	}
	millis, ok := scanClock("0" + rest)
	millis += int64(whole) * millisPerHour
	if negative {
		millis = -millis
	}
	return float64(millis) / millisPerHour, ok
}

func isElapsed(cell string) bool {
	_, ok := scanElapsed(cell)
	return ok
}

// readElapsed reads a stopwatch's times as hours. series numbers the rows that follow
// one another, and is nil if all do.
func (r *reader) readElapsed(series []int32) []float64 {
	hours := make([]float64, len(r.time.cells))
	for row, cell := range r.time.cells {
		var ok bool
		if hours[row], ok = scanElapsed(cell); !ok && cell != "0" {
			r.badTime(row, "not a time in h:mm or h:mm:ss like the others")
		}
	}
	if len(r.faults) > 0 || r.Dates == noDates {
		return hours
	}
	// Sorting would put a night's last hours before its first.
	last, mayBeClocks := map[int32]float64{}, slices.Max(hours) < 24
	for row, h := range hours {
		var own int32
		if series != nil {
			own = series[row]
		}
		if before, seen := last[own]; seen && mayBeClocks && h < before && cmp.Or(h, hours[0]) != 0 {
			r.badCell(r.time, row, "the time goes back, as a time of day does at midnight; add a column of dates, or set "+r.option("dates")+" to none if these are hours since the start")
			break
		}
		last[own] = h
	}
	example := slices.Index(hours, slices.Max(hours))
	r.warnf("time-unit", int(r.lines[example]), "read times such as %s as hours (%.6g), so rates are per hour; set %s to none if that is meant", r.time.cells[example], hours[example], r.option("dates"))
	r.table.Settled.Dates = noDates
	return hours
}
