package starter

import (
	"slices"

	"github.com/smcctl/smcctl/internal/input/table"
)

// subjectColumn returns a column whose heading speaks of subjects, if it splits the rows
// into series: most have several times, and some start before another ends.
func subjectColumn(path string, content []byte, q table.Request, t *table.Table) []string {
	// With no heading for the time, the first column has been taken for it.
	for _, name := range append([]string{t.TimeColumn}, t.Others...) {
		if !table.SoundsLikeSubject(name) || table.SoundsLikeTime(name) {
			continue
		}
		q.Group, q.Design = []string{name}, true
		if grouped, err := table.Read(path, content, q); err == nil && areSeries(grouped.Rows) {
			return q.Group
		}
	}
	return nil
}

func areSeries(rows table.Rows) bool {
	var starts, ends []float64
	for _, g := range rows {
		if times := g.Data.Times; len(times) > 1 && times[0] < times[len(times)-1] {
			starts, ends = append(starts, times[0]), append(ends, times[len(times)-1])
		}
	}
	slices.Sort(starts)
	slices.Sort(ends)
	overlap := false
	for i := 1; i < len(starts); i++ {
		overlap = overlap || starts[i] < ends[i-1]
	}
	return overlap && 2*len(starts) > len(rows)
}

// variesInGroups reports whether the table's first series changes within groups, as a constant or a covariate
// does not.
func variesInGroups(t *table.Table) bool {
	return slices.ContainsFunc(t.Rows, func(g table.Group) bool {
		values := present(g.Data.Series[0].Values)
		return len(values) > 0 && slices.Min(values) < slices.Max(values)
	})
}
