package runfile

import (
	"fmt"
	"math"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/smc"
)

// ParseTime reads a time typed on the command line: a number, or a date if the
// run has a calendar.
func (r *Run) ParseTime(text string) (float64, error) {
	t, err := r.parseTime(text)
	if err != nil {
		return 0, smc.Mistakef(nil, "%v", err)
	}
	return t, nil
}

func (r *Run) parseTime(text string) (float64, error) {
	if !isDate(text) {
		return parseNumber(text)
	}
	if r.Calendar == nil {
		return 0, fmt.Errorf("%s is a date, but t0 and the data's times are not", text)
	}
	date, err := table.ParseDate(text, r.dataOptions.Dates)
	return r.Calendar.Days(date), err
}

func (l *loader) time(n *node) (t float64, ok bool) {
	if n == nil || n.kind != scalar {
		return l.number(n)
	}
	if isDate(n.text) && l.calendarUnknown {
		return 0, false
	}
	t, err := l.parseTime(n.text)
	if err != nil {
		l.fail(n, "%v", err)
	}
	return t, err == nil
}

// times reads one time, a list of them, or {from, to, step}.
func (l *loader) times(n *node) (times []float64, ok bool) {
	if n == nil {
		return nil, false
	}
	if n.kind == mapping {
		return l.timeRange(n)
	}
	ok = true
	for _, item := range items(n) {
		t, good := l.time(item)
		times = append(times, t)
		ok = ok && good
	}
	if len(times) == 0 || len(times) > maxTimes {
		l.fail(n, "expected from 1 to %d times, not %d", maxTimes, len(times))
		return nil, false
	}
	return times, ok
}

func (l *loader) timeRange(n *node) ([]float64, bool) {
	l.fields(n, "from", "to", "step")
	from, fromOK := l.time(l.need(n, "from"))
	to, toOK := l.time(l.need(n, "to"))
	step, stepOK := l.number(l.need(n, "step"))
	count := math.Floor((to-from)/step+1e-9) + 1
	switch {
	case !fromOK || !toOK || !stepOK:
	case step <= 0:
		l.fail(n.child("step"), "must be positive")
	case to < from:
		l.fail(n.child("to"), "must not be before from")
	case count > maxTimes:
		l.fail(n, "makes %g times, more than the limit of %d", count, maxTimes)
	default:
		return l.evenTimes(from, step, int(count)), true
	}
	return nil, false
}

// evenTimes counts in decimals where it can, so that 0.1 + 2·0.1 is the 0.3 of a
// data file. A dose a hair before its observation would be seen by it.
func (r *Run) evenTimes(from, step float64, count int) []float64 {
	scale := 1.0
	for s := 1.0; (math.Abs(from)+float64(count)*step)*s < 1<<52 && s < 1e22; s *= 10 {
		if math.Round(from*s)/s == from && math.Round(step*s)/s == step {
			from, step, scale = math.Round(from*s), math.Round(step*s), s
			break
		}
	}
	times := make([]float64, count)
	for i := range times {
		times[i] = (from + float64(i)*step) / scale
		if r.Calendar != nil {
			times[i] = r.Calendar.Days(r.Calendar.Date(times[i]))
		}
	}
	return times
}
