package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/smc"
)

// The search for subjects looks at this much of a large file.
const maxLabelColumns, maxLabelCells, maxSplitSeries, maxSplitGroups = 40, 400_000, 4, 8

// SoundsLikeSubject reports whether a heading suggests a subject or an experiment, as "ID" and "flask" do.
func SoundsLikeSubject(name string) bool {
	return hasWord(name, "id", "subject", "subj", "subjid", "usubjid", "patient", "participant", "individual", "animal", "mouse", "rat", "plant",
		"flask", "well", "tank", "group", "cohort", "arm", "condition", "treatment", "experiment", "strain", "country", "region", "state")
}

func soundsLikeReplicate(name string) bool {
	return hasWord(name, "rep", "repl", "replicate", "replication", "replica", "repeat", "repetition", "duplicate", "triplicate", "aliquot", "techrep", "biorep")
}

// A labelling is a column that is not in use, with each row's label as a number.
type labelling struct {
	index  int
	labels []string
	ofRow  []int
}

// warnOfSubjects warns if a column that is not in use splits the rows of a group into
// several series over the same stretch of time. series is nil for a wide table.
func (r *reader) warnOfSubjects(members []member, times []float64, values []readings, series []int32) {
	candidates := r.readLabels()
	for _, l := range candidates {
		name := r.names[l.index]
		// A plate or an operator may go with each replicate.
		replicates := !SoundsLikeSubject(name) && slices.ContainsFunc(candidates, func(other labelling) bool {
			return soundsLikeReplicate(r.names[other.index]) && slices.Equal(other.ofRow, l.ofRow)
		}) || soundsLikeReplicate(name)
		partOfTime := SoundsLikeTime(name) || r.holdsDates(l.index)
		named := SoundsLikeSubject(name)
		for _, m := range members[:min(len(members), maxSplitGroups)] {
			for s := range min(len(r.found), maxSplitSeries) {
				parts := l.partition(m.rows, times, values[min(s, len(values)-1)].values, func(row int) bool { return series == nil || int(series[row]) == s })
				if !parts.overlap() {
					continue
				}
				if !replicates && (parts.inBlocks() || parts.shareTimes(named)) || (replicates || named || !r.sampled(l.index, isValue)) && parts.differ() {
					r.warnSubjects(m, l, parts, partOfTime)
					return
				}
			}
		}
	}
	r.warnOfRestarts(members[0], times, values[0].values, series)
}

// warnOfRestarts warns of series that follow one another with no column to tell them apart, if they differ.
func (r *reader) warnOfRestarts(m member, times, values []float64, series []int32) {
	l := labelling{labels: []string{""}, ofRow: make([]int, min(len(times), maxLabelCells))}
	for row := 1; row < len(l.ofRow); row++ {
		l.ofRow[row] = l.ofRow[row-1]
		if times[row] < times[row-1] {
			l.ofRow[row] = len(l.labels)
			l.labels = append(l.labels, "")
		}
	}
	if len(l.labels) < 2 || 4*len(l.labels) > len(l.ofRow) || m.label != "" {
		return
	}
	parts := l.partition(m.rows, times, values, func(row int) bool { return series == nil || series[row] == 0 })
	if parts.overlap() && parts.shareTimes(false) && parts.differ() {
		var starts []int
		for _, p := range parts {
			starts = append(starts, int(r.lines[p[0].row]))
		}
		r.warnf("several-subjects", starts[1], "the rows are %d series that start on %s and differ, but they are fitted as replicates of one; add a column that tells them apart, and set %s to it",
			len(parts), listLines(starts), r.option("group"))
	}
}

func (r *reader) warnSubjects(m member, l labelling, parts partition, partOfTime bool) {
	var labels []string
	var starts []int
	for _, p := range parts {
		labels, starts = append(labels, l.labels[l.ofRow[p[0].row]]), append(starts, int(r.lines[p[0].row]))
	}
	if len(labels) > 6 {
		labels = append(labels[:6], "…")
	}
	name := r.names[l.index]
	setting := strconv.Quote(name)
	if m.label != "" {
		setting = "[" + List(append(slices.Clone(r.table.GroupColumns), name)) + "]"
	}
	switch {
	case !partOfTime:
		r.table.Subjects = name
		r.warnf("several-subjects", starts[1], "the column %q splits the rows%s into %d series (%s) that start on %s, but they are fitted as replicates of one; set %s to %s, or delete the column if they are",
			name, m.inGroup(), len(parts), List(labels), listLines(starts), r.option("group"), setting)
	case !slices.ContainsFunc(r.table.Warnings, func(w smc.Warning) bool { return w.Code == "time-column" }):
		r.warnf("time-column", starts[1], "took %q alone for the time, though it starts again with each %q; set %s and %s if they are a day and its hours, or %s if each is an experiment",
			r.time.name, name, r.option("time"), r.option("clock"), r.option("group"))
	}
}

// readLabels returns the spare columns that have a few values each on several
// rows, the likeliest first.
func (r *reader) readLabels() (found []labelling) {
	spare := slices.DeleteFunc(r.spareColumns(), func(i int) bool { return isDoseHeading(r.names[i]) })
	var named, rest []int
	for _, i := range spare {
		if SoundsLikeSubject(r.names[i]) {
			named = append(named, i)
		} else {
			rest = append(rest, i)
		}
	}
	spare = append(named, rest...)[:min(len(spare), maxLabelColumns)]
	if len(spare) == 0 || len(r.lines) < 4 {
		return nil
	}
	lines := r.lines[:min(len(r.lines), maxLabelCells/len(spare))]
	numbers := make([]map[string]int, len(spare))
	for j, i := range spare {
		found = append(found, labelling{index: i})
		numbers[j] = map[string]int{}
	}
	for row := range r.records {
		if row.line != int(lines[0]) {
			continue
		}
		for j := range found {
			found[j].add(row.cell(spare[j]), numbers[j])
		}
		lines = lines[1:]
		if len(lines) == 0 {
			break
		}
	}
	return slices.DeleteFunc(found, func(l labelling) bool { return len(l.labels) < 2 || 2*len(l.labels) > len(l.ofRow) })
}

// add labels the next row. An empty cell goes with the one above, as under a
// merged cell.
func (l *labelling) add(cell string, numbers map[string]int) {
	number, seen := numbers[cell]
	switch {
	case cell == "" && len(l.ofRow) > 0 && !seen:
		number = l.ofRow[len(l.ofRow)-1]
	case !seen:
		number = len(l.labels)
		numbers[cell] = number
		l.labels = append(l.labels, cell)
	}
	l.ofRow = append(l.ofRow, number)
}

// A point is an observation, with its row and its rank among those of its series.
type point struct {
	time, value float64
	row, rank   int
}

// A partition has the points of each label that has any, in the file's order.
type partition [][]point

func (l labelling) partition(rows []int32, times, values []float64, wanted func(row int) bool) partition {
	parts, rank := make(partition, len(l.labels)), 0
	for _, at := range rows {
		if row := int(at); row < len(l.ofRow) && wanted(row) && !math.IsNaN(values[row]) {
			label := l.ofRow[row]
			parts[label] = append(parts[label], point{times[row], values[row], row, rank})
			rank++
		}
	}
	return slices.DeleteFunc(parts, func(p []point) bool { return len(p) == 0 })
}

func earlier(a, b point) int { return cmp.Compare(a.time, b.time) }

// overlap reports whether most parts are series that begin before another ends,
// unlike the phases of one experiment.
func (parts partition) overlap() bool {
	var spans [][2]float64
	for _, p := range parts {
		if first, last := slices.MinFunc(p, earlier).time, slices.MaxFunc(p, earlier).time; first < last {
			spans = append(spans, [2]float64{first, last})
		}
	}
	slices.SortFunc(spans, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	overlapping, end := 0, math.Inf(-1)
	for _, span := range spans {
		if span[0] < end {
			overlapping++
		}
		end = max(end, span[1])
	}
	return overlapping > 0 && 2*overlapping >= len(parts)-1
}

// inBlocks reports whether the parts follow one another in the file, each in
// order of time, forwards or backwards.
func (parts partition) inBlocks() bool {
	later := func(a, b point) int { return earlier(b, a) }
	all := func(order func(a, b point) int) bool {
		return !slices.ContainsFunc(parts, func(p []point) bool {
			return p[len(p)-1].rank-p[0].rank >= len(p) || !slices.IsSortedFunc(p, order)
		})
	}
	return all(earlier) || all(later)
}

// shareTimes reports whether the parts follow one schedule. A flag that is
// scattered over replicates fills less of it, so only a heading that speaks of
// subjects excuses many gaps.
func (parts partition) shareTimes(named bool) bool {
	var points, visits float64
	lastPart := map[float64]int{}
	for i, p := range parts {
		for _, at := range p {
			points++
			if lastPart[at.time] != i+1 {
				visits, lastPart[at.time] = visits+1, i+1
			}
		}
	}
	times := float64(len(lastPart))
	schedule := times * float64(len(parts))
	return named && visits >= 1.25*times || visits >= 0.8*schedule && visits >= 0.99*min(points, schedule)
}

// differ reports whether some part lies to one side of the largest, by much and
// beyond chance.
func (parts partition) differ() bool {
	const level, leastShift = 0.001, 0.25
	var values []float64
	for _, at := range slices.Concat(parts...) {
		values = append(values, at.value)
	}
	spread := stat.StdDev(values, nil)
	largest := slices.MaxFunc(parts, func(a, b []point) int { return len(a) - len(b) })
	curve := slices.SortedStableFunc(slices.Values(largest), earlier)
	return slices.ContainsFunc(parts, func(p []point) bool {
		var gaps, ratios []float64
		for _, at := range p {
			if y, ok := interpolate(curve, at); ok && p[0] != largest[0] {
				gaps = append(gaps, at.value-y)
				if at.value > 0 && y > 0 {
					ratios = append(ratios, math.Log(at.value/y))
				}
			}
		}
		return len(gaps) > 0 && math.Abs(stat.Mean(gaps, nil)) > leastShift*spread && min(pValue(gaps), pValue(ratios))*float64(len(parts)-1) < level
	})
}

// interpolate returns the curve's value at a point's time, if it reaches there.
func interpolate(curve []point, at point) (float64, bool) {
	i, exact := slices.BinarySearchFunc(curve, at, earlier)
	switch {
	case exact:
		return curve[i].value, true
	case i == 0 || i == len(curve):
		return 0, false
	}
	a, b := curve[i-1], curve[i]
	return a.value + (b.value-a.value)*(at.time-a.time)/(b.time-a.time), true
}

// pValue is that of Student's test for a mean of zero.
func pValue(x []float64) float64 {
	n := float64(len(x))
	if n < 3 {
		return 1
	}
	mean, sd := stat.MeanStdDev(x, nil)
	t := math.Abs(mean) / sd * math.Sqrt(n)
	if math.IsNaN(t) {
		return 1
	}
	return 2 * distuv.StudentsT{Sigma: 1, Nu: n - 1}.Survival(min(t, 1e9))
}
