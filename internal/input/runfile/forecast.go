package runfile

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smcctl/smcctl/smc"
)

func (l *loader) loadForecast() {
	n := l.tree.child("forecast")
	l.fields(n, "steps", "times")
	steps, times := n.child("steps"), n.child("times")
	switch {
	case steps != nil && times != nil && steps.layer == times.layer:
		l.fail(n, "give steps or times, not both")
	case steps != nil && (times == nil || steps.layer > times.layer):
		if word := strings.ToLower(steps.text); word == "no" || word == "false" || word == "none" {
			return
		}
		if l.forecastSteps, _ = l.integer(steps); l.forecastSteps < 0 || l.forecastSteps > maxTimes {
			l.fail(steps, "must be from 0 to %d", maxTimes)
			l.forecastSteps = 0
		}
	case times != nil:
		ahead, ok := l.times(times)
		if !ok {
			return
		}
		slices.Sort(ahead)
		l.forecastTimes = slices.Compact(ahead)
		l.Forecast = l.forecastTimes
		if ends := l.ends(); len(ends) > 0 && ahead[0] <= slices.Min(ends) {
			l.warn(times.place, "forecast-in-past", "left out the forecast times up to %s, where the data end", l.Calendar.Format(slices.Min(ends)))
		}
	}
}

// settleForecast gives each group its times, once the rows have been checked.
func (l *loader) settleForecast() {
	l.Forecast, l.Forecasts = nil, l.timesByGroup(l.forecastTimes)
	if l.forecastSteps > 0 {
		var err error
		l.Forecasts, err = l.StepsAheadByGroup(l.forecastSteps)
		l.adopt([]string{"forecast", "steps"}, err)
	}
	if !l.rows.Grouped() {
		if l.Forecasts != nil {
			l.Forecast = l.Forecasts[0]
		}
		l.forecastTimes = l.Forecast
	}
}

// ends returns the time from which each group's forecast sets out.
func (r *Run) ends() (ends []float64) {
	for i, g := range r.rows {
		ends = append(ends, lastRow(g, r.Model.Groups[i].T0))
	}
	return ends
}

// timesByGroup returns, for each of r.Rows(), those of the sorted times that follow its
// last row. It returns nil if no group has any.
func (r *Run) timesByGroup(times []float64) [][]float64 {
	ahead, found := make([][]float64, len(r.rows)), false
	for i, end := range r.ends() {
		if first := slices.IndexFunc(times, func(t float64) bool { return t > end }); first >= 0 {
			ahead[i], found = slices.Clip(times[first:]), true
		}
	}
	if !found {
		return nil
	}
	return ahead
}

// StepsAheadByGroup returns, for each of r.Rows(), n times after its last row, at its
// median spacing or else that of all groups. Monthly or yearly dates go on by the calendar.
func (r *Run) StepsAheadByGroup(n int) ([][]float64, error) {
	if n < 1 || n > maxTimes {
		return nil, smc.Mistakef(nil, "the number of steps must be from 1 to %d, not %d", maxTimes, n)
	}
	if len(r.rows) > 1 && n*len(r.rows) > 10*maxTimes {
		return nil, smc.Mistakef(nil, "%d steps for each of %d groups are more than the limit of %d times", n, len(r.rows), 10*maxTimes)
	}
	distinct := make([][]float64, len(r.rows))
	for i, g := range r.rows {
		distinct[i] = slices.Compact(slices.Clone(g.Data.Times))
	}
	pooled := slices.DeleteFunc(slices.Clone(distinct), func(times []float64) bool { return len(times) < 2 })
	for i, fromStart := 0, len(pooled) == 0; fromStart && i < len(distinct); i++ {
		if times := slices.Compact(append([]float64{r.Model.Groups[i].T0}, distinct[i]...)); len(times) == 2 {
			pooled = append(pooled, times)
		}
	}
	if len(pooled) == 0 {
		return nil, smc.Mistakef(nil, "one time gives no spacing to step by; give the forecast's times")
	}
	ahead, usual := make([][]float64, len(r.rows)), r.spacingOf(pooled...)
	for i, end := range r.ends() {
		if len(distinct[i]) < 2 {
			ahead[i] = r.step(usual, end, n)
		} else {
			ahead[i] = r.step(r.spacingOf(distinct[i]), end, n)
		}
	}
	return ahead, nil
}

// A spacing is a length of time, and whole months if all the dates keep to those.
type spacing struct {
	length float64
	months int
	// shift is 1 if the dates are the last of their months, and else 0.
	shift int
}

// spacingOf returns the median spacing in some lists, each of two or more distinct times.
func (r *Run) spacingOf(lists ...[]float64) (s spacing) {
	// Subtraction leaves noise in the last digits.
	s.length, _ = strconv.ParseFloat(strconv.FormatFloat(medianGap(lists), 'g', 10, 64), 64)
	for s.shift = 0; r.Calendar != nil && s.shift <= 1; s.shift++ {
		var months [][]float64
		for _, times := range lists {
			if own := r.monthsOf(times, s.shift); own != nil {
				months = append(months, own)
			}
		}
		if len(months) == len(lists) {
			s.months = int(medianGap(months))
			break
		}
	}
	return s
}

func (r *Run) step(s spacing, from float64, n int) []float64 {
	if s.months == 0 || r.monthsOf([]float64{from}, s.shift) == nil {
		return r.evenTimes(from, s.length, n+1)[1:]
	}
	ahead, last := make([]float64, n), r.Calendar.Date(from).AddDate(0, 0, s.shift)
	for i := range ahead {
		ahead[i] = r.Calendar.Days(last.AddDate(0, (i+1)*s.months, -s.shift))
	}
	return ahead
}

func medianGap(lists [][]float64) float64 {
	var gaps []float64
	for _, times := range lists {
		for i := 1; i < len(times); i++ {
			gaps = append(gaps, times[i]-times[i-1])
		}
	}
	slices.Sort(gaps)
	return gaps[(len(gaps)-1)/2]
}

// monthsOf numbers the months of some times. It returns nil unless, with a shift in
// days, all fall on one day of their months.
func (r *Run) monthsOf(times []float64, shift int) (months []float64) {
	last := r.Calendar.Date(times[len(times)-1]).AddDate(0, 0, shift)
	for _, t := range times {
		d := r.Calendar.Date(t).AddDate(0, 0, shift)
		if d.Day() != last.Day() || d.Day() > 28 || d.Sub(last)%(24*time.Hour) != 0 {
			return nil
		}
		months = append(months, float64(12*d.Year()+int(d.Month())))
	}
	return months
}
