package table

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Day zero of a spreadsheet's serial numbers, in days from 1970.
const (
	serialEpoch     = -25569
	serialEpoch1904 = -24107
	// Excel counts 29 February 1900, which never was; lastSerial is before lastYear.
	firstTrueSerial, lastSerial = 61, 2_500_000
)

// spelledAsDates reports whether the time column is to be parsed as dates.
func (r *reader) spelledAsDates() bool {
	return r.Dates != noDates && slices.ContainsFunc(r.time.cells[:min(sampleRows, len(r.time.cells))], isDate)
}

// readTimes returns the time of each row, and sets the table's calendar if they
// are dates. series is as for readElapsed.
func (r *reader) readTimes(decimal byte, series []int32) []float64 {
	var millis []int64
	clocks := r.readClocks()
	switch {
	case r.spelledAsDates():
		millis = r.readDates()
	case r.Dates == serialDates || r.Dates != noDates && r.formats[r.time.index] == dateFormat:
		millis = r.readSerials(decimal)
	case r.sampled(r.time.index, isElapsed):
		return r.readElapsed(series)
	default:
		if millis = r.readCompactDates(); millis == nil {
			times := r.readNumericTimes(decimal)
			for row, clock := range clocks {
				times[row] += float64(clock) / millisPerDay
			}
			return times
		}
	}
	if len(r.faults) > 0 {
		return nil
	}
	for row, clock := range clocks {
		millis[row] += clock
	}
	r.table.Calendar = r.Calendar
	if r.Calendar == nil {
		r.table.Calendar = &Calendar{Origin: time.UnixMilli(slices.Min(millis)).UTC()}
	}
	times := make([]float64, len(millis))
	for row, m := range millis {
		times[row] = r.table.Calendar.days(m)
	}
	return times
}

func (r *reader) readNumericTimes(decimal byte) []float64 {
	times := make([]float64, len(r.time.cells))
	for row, cell := range r.time.cells {
		var ok bool
		if times[row], ok = parseNumber(cell, decimal); !ok {
			r.badTime(row, "not a number or a date; if this is not the time column, set "+r.option("time"))
		}
	}
	if r.Dates != noDates && len(r.faults) == 0 && looksLikeYearCodes(times) {
		r.warnf("time-unit", int(r.lines[0]), "times such as %s leap at each new year; write a month like 2024-01 and a week like 2024-W05, or set %s to none", r.time.cells[0], r.option("dates"))
	}
	if r.Dates != noDates && len(r.faults) == 0 && looksLikeShortDates(r.time, times) {
		r.warnf("time-unit", int(r.lines[0]), "read times such as %s as decimals, and sorted the rows by them; if they are dates, write them like 2024-01-30, and else set %s to none", r.time.cells[0], r.option("dates"))
	}
	return times
}

// looksLikeYearCodes reports whether times such as 202012 and 202101 may be the months or weeks of several
// years.
func looksLikeYearCodes(times []float64) bool {
	other := func(t float64) bool {
		return t < 190001 || t > 210000 || t != math.Trunc(t) || math.Mod(t, 100) < 1 || math.Mod(t, 100) > 53
	}
	return !slices.ContainsFunc(times, other) && int(slices.Min(times))/100 != int(slices.Max(times))/100
}

func (r *reader) badTime(row int, why string) {
	cell := r.time.cells[row]
	if _, isClock := scanClock(cell); isClock {
		why = "a time of day needs its date, in the same cell or in a column of its own; or give the time as a number"
	} else if r.isMissing(cell) {
		why = "the row has values but no time"
	} else if words, ok := scanWords(cell); ok && !isDate(cell) && words.digits[2] == 0 && (words.month > 0 || words.mark == '/') {
		why = "a date needs its year, in four digits"
	}
	r.badCell(r.time, row, why)
}

func (r *reader) readSerials(decimal byte) []int64 {
	millis := make([]int64, len(r.time.cells))
	for row, serial := range r.readNumericTimes(decimal) {
		if serial < 0 || serial > lastSerial {
			r.badTime(row, "not a spreadsheet's serial number of a date")
			continue
		}
		millis[row] = r.serialMillis(serial)
	}
	return millis
}

func (r *reader) serialMillis(serial float64) int64 {
	epoch := int64(serialEpoch)
	if r.epoch1904 {
		epoch = serialEpoch1904
	} else if serial < firstTrueSerial {
		epoch++
	}
	return epoch*millisPerDay + int64(math.Round(serial*millisPerDay))
}

// readCompactDates returns nil unless every time is a date like 20240131. As
// numbers these would leap at the end of each month.
func (r *reader) readCompactDates() (millis []int64) {
	if r.Dates == noDates {
		return nil
	}
	for _, cell := range r.time.cells {
		date, ok := scanCompactDate(cell)
		if !ok {
			return nil
		}
		millis = append(millis, date.UnixMilli())
	}
	return millis
}

func scanCompactDate(cell string) (time.Time, bool) {
	if len(cell) != len("20060102") {
		return time.Time{}, false
	}
	date, err := time.Parse("20060102", cell)
	return date, err == nil && date.Year() >= 1600 && date.Year() <= 2200
}

func (r *reader) readDates() []int64 {
	dates := make([]spelledDate, len(r.time.cells))
	firstOpen := -1
	for row, cell := range r.time.cells {
		var ok bool
		if dates[row], ok = scanDate(cell); ok {
			if dates[row].order == "" && firstOpen < 0 {
				firstOpen = row
			}
		} else if serial, err := strconv.ParseFloat(cell, 64); err == nil && r.separator == 0 && serial >= 1 && serial <= lastSerial {
			// Excel turns into dates only the texts that suit its own order.
			r.badTime(row, "the column mixes date cells with dates stored as text, so day and month may be swapped; make them alike")
		} else {
			r.badTime(row, "not a date like the others")
		}
	}
	if len(r.faults) > 0 {
		return nil
	}
	order := r.Dates
	if order == "" || order == serialDates {
		order = dayFirst
		if firstOpen >= 0 {
			order = r.dateOrder(dates, firstOpen)
		}
	}
	if len(r.faults) > 0 {
		return nil
	}
	millis := make([]int64, len(dates))
	for row, d := range dates {
		var ok bool
		if millis[row], ok = d.millis(order); !ok && d.order == "" {
			r.badTime(row, "the calendar has no such day, read as "+order+"; see "+r.option("dates"))
		} else if !ok {
			r.badTime(row, "the calendar has no such day")
		}
	}
	const halfCentury = 50 * 366 * millisPerDay
	short := slices.IndexFunc(dates, func(d spelledDate) bool { return d.shortYear })
	if len(r.faults) == 0 && short >= 0 && slices.Max(millis)-slices.Min(millis) > halfCentury {
		r.badTime(short, "the century is unclear; write years with four digits")
	}
	return millis
}

// dateOrder returns the one order in which every date exists. If there is none,
// it returns the best, so that the dates that do not fit get the blame.
func (r *reader) dateOrder(dates []spelledDate, firstOpen int) string {
	type reading struct {
		order       string
		misfits     int
		first, last int64
	}
	var readings []reading
	for _, order := range []string{dayFirst, monthFirst, yearFirst} {
		this := reading{order: order, first: math.MaxInt64, last: math.MinInt64}
		for _, d := range dates {
			if millis, ok := d.millis(order); ok {
				this.first, this.last = min(this.first, millis), max(this.last, millis)
			} else if d.order == "" {
				this.misfits++
			}
		}
		readings = append(readings, this)
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return a.misfits - b.misfits })
	best := readings[0]
	var rivals []string
	for _, other := range readings[1:] {
		// Few write 24/01/31 for a day of 2024, so that counts only if it gives the shorter span.
		unlikely := other.order == yearFirst && other.last-other.first > best.last-best.first
		differs := slices.ContainsFunc(dates, func(d spelledDate) bool {
			a, _ := d.millis(best.order)
			b, _ := d.millis(other.order)
			return a != b
		})
		if other.misfits == 0 && !unlikely {
			if !differs {
				return best.order
			}
			rivals = append(rivals, other.order)
		}
	}
	switch {
	case len(rivals) == 0:
		r.table.Settled.Dates = best.order
	case dates[firstOpen].dotted && !slices.Contains(rivals, yearFirst):
		r.warnf("date-order", int(r.lines[firstOpen]), "took %q for day.month.year; set %s to dmy or mdy", r.time.cells[firstOpen], r.option("dates"))
	default:
		r.badCell(r.time, firstOpen, "day and month cannot be told apart; set "+r.option("dates")+" to "+best.order+" or "+strings.Join(rivals, " or "))
	}
	return best.order
}
