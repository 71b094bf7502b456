package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// The values of Options.Dates.
const (
	dayFirst    = "dmy"
	monthFirst  = "mdy"
	yearFirst   = "ymd"
	serialDates = "excel"
	noDates     = "none"
)

// A year outside these is a slip, as in R's 0024-01-31, or stands for "never".
const firstYear, lastYear = 1000, 9000

// A spelledDate is a date as written, before it is known which number is the day.
type spelledDate struct {
	numbers [3]int
	// order is empty if the spelling leaves it open.
	order             string
	shortYear, dotted bool
	// clock is the time of day in UTC, in milliseconds.
	clock int64
}

func isDate(cell string) bool {
	_, ok := scanDate(cell)
	return ok
}

// ParseDate reads one date. order is Options.Dates, and may be empty.
func ParseDate(text, order string) (time.Time, error) {
	d, ok := scanDate(trim(text))
	if !ok {
		return time.Time{}, errNoDate
	}
	orders := []string{dayFirst, monthFirst}
	if order == dayFirst || order == monthFirst || order == yearFirst {
		orders = []string{order}
	}
	var found []int64
	for _, order := range orders {
		if millis, ok := d.millis(order); ok {
			found = append(found, millis)
		}
	}
	switch {
	case len(found) == 0:
		return time.Time{}, fmt.Errorf("the calendar has no day %q", text)
	case found[0] != found[len(found)-1]:
		return time.Time{}, fmt.Errorf("in %q, day and month cannot be told apart; write it like 2024-01-31", text)
	}
	return time.UnixMilli(found[0]).UTC(), nil
}

var errNoDate = errors.New("not a date such as 2024-01-31")

// IsDate reports whether text is spelled like a date, existing or not.
func IsDate(text string) bool { return isDate(trim(text)) }

// millis returns the Unix time of the date, if it exists in that order.
func (d spelledDate) millis(order string) (int64, bool) {
	year, month, day := d.numbers[0], d.numbers[1], d.numbers[2]
	switch cmp.Or(d.order, order) {
	case dayFirst:
		day, year = year, day
	case monthFirst:
		month, day, year = year, month, day
	default:
		if d.order == "" && !d.shortYear {
			return 0, false
		}
	}
	if d.shortYear {
		// As in POSIX, the years run from 1969 to 2068.
		year = 1969 + (year+31)%100
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	_, gotMonth, gotDay := date.Date()
	return date.UnixMilli() + d.clock, int(gotMonth) == month && gotDay == day && year >= firstYear && year <= lastYear
}

func scanDate(cell string) (d spelledDate, ok bool) {
	const shortest, longest = len("1/1/24"), 64
	if len(cell) < shortest || len(cell) > longest {
		return d, false
	}
	if colon := strings.IndexByte(cell, ':'); colon >= 0 {
		day := strings.TrimRight(cell[:colon], "0123456789")
		if d.clock, ok = scanClock(cell[len(day):]); !ok {
			return d, false
		}
		cell = strings.TrimRight(day, "T ,_")
	}
	words, ok := scanWords(cell)
	if !ok {
		return d, false
	}
	n, digits := words.numbers, words.digits
	switch {
	case words.week:
		return d.inWeek(n[0], n[1], cmp.Or(n[2], 1)), digits[0] == 4 && digits[1] == 2 && digits[2] <= 1 && n[2] <= 7
	case words.month > 0 && digits == [3]int{4}:
		d.numbers, d.order = [3]int{n[0], words.month, 1}, yearFirst
	case words.month > 0 && digits[0] == 4 && digits[1] <= 2 && digits[2] == 0:
		d.numbers, d.order = [3]int{n[0], words.month, n[1]}, yearFirst
	case words.month > 0 && digits[0] <= 2 && (digits[1] == 2 || digits[1] == 4) && digits[2] == 0:
		d.numbers = [3]int{n[0], words.month, n[1]}
		d.order = dayFirst
		d.shortYear = digits[1] == 2
	case words.month > 0 || words.mark == 0 || digits[1] == 0:
		return d, false
	case digits[2] == 0 && words.mark != '.' && digits[0] == 4 && digits[1] <= 2:
		d.numbers, d.order = [3]int{n[0], n[1], 1}, yearFirst
	case digits[2] == 0 && words.mark != '.' && digits[0] <= 2 && digits[1] == 4:
		d.numbers, d.order = [3]int{n[1], n[0], 1}, yearFirst
	case digits[0] == 4 && digits[1] <= 2 && (digits[2] == 1 || digits[2] == 2):
		d.numbers, d.order = n, yearFirst
	case digits[0] <= 2 && digits[1] <= 2 && (digits[2] == 2 || digits[2] == 4):
		d.numbers = n
		d.shortYear = digits[2] == 2
		d.dotted = words.mark == '.'
	default:
		return d, false
	}
	return d, true
}

// inWeek sets the date to a day of an ISO week, or to no day if the year lacks
// that week.
func (d spelledDate) inWeek(year, week, weekday int) spelledDate {
	fourth := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC)
	date := fourth.AddDate(0, 0, 7*(week-1)+weekday-1-(int(fourth.Weekday())+6)%7)
	d.order = yearFirst
	if _, got := date.ISOWeek(); got == week {
		d.numbers = [3]int{date.Year(), int(date.Month()), date.Day()}
	}
	return d
}

// dateWords are the parts of a date without its time of day.
type dateWords struct {
	numbers, digits [3]int
	month           int
	week            bool
	// mark is the "-", "/" or "." between the numbers, if there is one kind.
	mark byte
}

func scanWords(s string) (w dateWords, ok bool) {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	count, mixed := 0, false
	for s != "" {
		switch b := s[0]; {
		case isDigit(b):
			var digits string
			if digits, s = leadingDigits(s); count == len(w.numbers) || len(digits) > 4 {
				return w, false
			}
			w.numbers[count], _ = strconv.Atoi(digits)
			w.digits[count] = len(digits)
			count++
		case b == '-' || b == '/' || b == '.':
			mixed = mixed || count == 0 || w.mark != 0 && w.mark != b
			w.mark, s = b, s[1:]
		case b == ' ' || b == ',':
			mixed = mixed || b == ',' && count > 0
			s = s[1:]
		default:
			rest := strings.TrimLeft(s, letters)
			if !w.takeWord(strings.ToLower(s[:len(s)-len(rest)])) {
				return w, false
			}
			s = rest
		}
	}
	if mixed {
		w.mark = 0
	}
	return w, true
}

func (w *dateWords) takeWord(word string) bool {
	abbreviates := func(name string) bool {
		return len(word) >= 3 && len(word) <= len(name) && strings.EqualFold(word, name[:len(word)])
	}
	for month := time.January; month <= time.December; month++ {
		if abbreviates(month.String()) && w.month == 0 {
			w.month = int(month)
			return true
		}
	}
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(day.String()) {
			return true
		}
	}
	w.week = w.week || word == "w"
	return word == "w" || word == "st" || word == "nd" || word == "rd" || word == "th" || word == "of"
}

// scanClock reads h:mm[:ss[.fff]] [am|pm] [zone] as milliseconds in UTC.
func scanClock(s string) (millis int64, ok bool) {
	// field reads one or two digits that make less than limit.
	field := func(limit int) int {
		var digits string
		digits, s = leadingDigits(s)
		n, err := strconv.Atoi(digits)
		ok = ok && err == nil && len(digits) <= 2 && n < limit
		return n
	}
	next := func(prefix string) (found bool) {
		if found = len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix); found {
			s = s[len(prefix):]
		}
		return found
	}
	ok = true
	hour := field(25)
	ok = next(":") && ok
	seconds := 60 * float64(field(60))
	if next(":") {
		seconds += float64(field(61))
		if next(".") || next(",") {
			var digits string
			digits, s = leadingDigits(s)
			fraction, _ := strconv.ParseFloat("0."+digits, 64)
			seconds += fraction
		}
	}
	next(" ")
	if afternoon := next("pm"); afternoon || next("am") {
		ok = ok && hour <= 12
		hour %= 12
		if afternoon {
			hour += 12
		}
		next(" ")
	}
	_ = next("Z") || next("UTC") || next("GMT")
	if west := next("-"); west || next("+") {
		if len(s) == len("hhmm") && !strings.Contains(s, ":") {
			s = s[:2] + ":" + s[2:]
		}
		offset := 3600 * field(24)
		if next(":") {
			offset += 60 * field(60)
		}
		if west {
			offset = -offset
		}
		seconds -= float64(offset)
	}
	return int64(math.Round(1000 * (3600*float64(hour) + seconds))), ok && s == ""
}
