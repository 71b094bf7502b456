package table

import (
	"math"
	"strconv"
	"time"
)

const secondsPerDay = 86400

// A Calendar ties times to dates: time is in days from Origin. The nil
// Calendar stands for times that are plain numbers.
type Calendar struct {
	Origin time.Time
}

// Days returns the time of a date.
func (c *Calendar) Days(date time.Time) float64 {
	// time.Time.Sub saturates at 292 years.
	seconds := float64(date.Unix()-c.Origin.Unix()) + float64(date.Nanosecond()-c.Origin.Nanosecond())/1e9
	return seconds / secondsPerDay
}

// Date returns the date of a time, to the millisecond.
func (c *Calendar) Date(t float64) time.Time {
	return time.UnixMilli(c.Origin.UnixMilli() + int64(math.Round(t*secondsPerDay*1000))).UTC()
}

// Format writes a time as users know it: a number, or an ISO date with the
// time of day unless that is midnight.
func (c *Calendar) Format(t float64) string {
	if c == nil {
		return FormatNumber(t)
	}
	date := c.Date(t)
	if date.Equal(date.Truncate(24 * time.Hour)) {
		return date.Format(time.DateOnly)
	}
	return date.Format("2006-01-02T15:04:05.999")
}

// FormatNumber writes the shortest text that reads back as x, with an exponent
// only where plain digits would be long.
func FormatNumber(x float64) string {
	if size := math.Abs(x); size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}
