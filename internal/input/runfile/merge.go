package runfile

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/engine/lower"
	"github.com/smcctl/smcctl/internal/input/table"
)

// Merge returns a checked copy of the run with what is new in rows from ReadMore:
// whatever follows a known group's last row, and further groups, which come last. It
// returns the run itself if nothing is new. Other rows must repeat the run's own over
// the time that they span; if not, it returns only the first change in each group.
func (r *Run) Merge(rows table.Rows) (merged *Run, changes []string, err error) {
	return r.merge(rows, false)
}

// MergeLine is Merge for what FollowMore yields, which may repeat a part of the rows at a time.
func (r *Run) MergeLine(rows table.Rows) (merged *Run, changes []string, err error) {
	return r.merge(rows, true)
}

func (r *Run) merge(rows table.Rows, partial bool) (_ *Run, changes []string, _ error) {
	all := slices.Clone(r.rows)
	grown := false
	q := r.request()
	for _, fresh := range rows {
		i := r.rows.Find(fresh.Label)
		if i < 0 {
			all = append(all, fresh)
			grown = true
			continue
		}
		held := all[i]
		held.Covariates, fresh.Covariates = settleDoseCovariates(held, fresh, q.OnDoses)
		m := merger{run: r, names: q.Series, partial: partial, end: lastRow(held, math.Inf(-1))}
		if change := cmp.Or(changedCovariate(held, fresh), lostRestart(held, fresh), m.join(held, fresh)); change != "" {
			changes = append(changes, inGroup(held.Label)+change)
		} else if len(m.joined.Data.Times) > len(held.Data.Times) || len(m.joined.Doses) > len(held.Doses) {
			all[i], grown = m.joined, true
		}
	}
	switch {
	case changes != nil:
		return nil, changes, nil
	case !grown:
		return r, nil, nil
	}
	l := r.draft()
	l.Model.Inputs = lower.ExtendInputs(l.Model.Inputs, latest(r.rows), latest(all))
	merged, err := l.finish(all)
	return merged, nil, err
}

// lastRow returns the time of a group's last row that is no dose, or else the fallback.
func lastRow(g table.Group, fallback float64) float64 {
	if n := len(g.Data.Times); n > 0 {
		return g.Data.Times[n-1]
	}
	return fallback
}

func latest(rows table.Rows) float64 {
	end := math.Inf(-1)
	for _, g := range rows {
		end = max(end, lastRow(g, end))
	}
	return end
}

// settleDoseCovariates returns the covariates of both, with any that only doses read
// taken from the one that has such a dose.
func settleDoseCovariates(held, fresh table.Group, onDoses map[string]func(table.Dose) bool) (was, is map[string]float64) {
	was, is = maps.Clone(held.Covariates), maps.Clone(fresh.Covariates)
	for name, reads := range onDoses {
		if value, given := is[name]; !given || !slices.ContainsFunc(fresh.Doses, reads) {
			delete(is, name)
		} else if !slices.ContainsFunc(held.Doses, reads) {
			was[name] = value
		}
	}
	return was, is
}

func changedCovariate(held, fresh table.Group) string {
	for _, name := range slices.Sorted(maps.Keys(fresh.Covariates)) {
		if was, is := held.Covariates[name], fresh.Covariates[name]; was != is {
			return fmt.Sprintf("the covariate %s was %s and is now %s", name, table.FormatNumber(was), table.FormatNumber(is))
		}
	}
	return ""
}

// lostRestart refuses further rows of a subject whose clock has started again, unless they come with the
// earlier rows that show by how much to shift them.
func lostRestart(held, fresh table.Group) string {
	for _, dose := range held.Doses {
		if dose.Restarted && !slices.ContainsFunc(fresh.Doses, func(d table.Dose) bool { return d.Restarted && d.Time == dose.Time }) {
			return "the time starts again at a reset, so later rows can be placed only in a file that also has all the earlier ones"
		}
	}
	return ""
}

// A merger joins further rows to those of one group, time by time.
type merger struct {
	run     *Run
	names   []string
	partial bool
	// end is the time of the last row held, and first that of the first further one.
	end, first float64
	joined     table.Group
}

// join returns the first change, if there is one.
func (m *merger) join(held, fresh table.Group) (change string) {
	old, further := held.Entries(), fresh.Entries()
	m.joined, m.first = held.Emptied(), fresh.Start()
	for len(further) > 0 {
		t := further[0].Time
		if len(old) > 0 {
			t = min(t, old[0].Time)
		}
		was := takeAt(&old, t)
		if t >= m.first {
			if was, change = m.joinAt(t, was, takeAt(&further, t)); change != "" {
				return change
			}
		}
		m.add(was)
	}
	m.add(old)
	return ""
}

func (m *merger) add(entries []table.Entry) {
	for _, e := range entries {
		m.joined.Add(e)
	}
}

// takeAt removes the leading entries that are at a time.
func takeAt(entries *[]table.Entry, t float64) (taken []table.Entry) {
	n := 0
	for n < len(*entries) && (*entries)[n].Time == t {
		n++
	}
	taken, *entries = (*entries)[:n:n], (*entries)[n:]
	return taken
}

// joinAt returns the entries at one time. Doses that follow the last row have not
// yet been fitted, so further rows may pass them by, or add to them.
func (m *merger) joinAt(t float64, was, is []table.Entry) (entries []table.Entry, change string) {
	at := m.run.when(t)
	gone, added := dosesNotIn(was, is), dosesNotIn(is, was)
	hadRows, hasRows := slices.ContainsFunc(was, isRow), slices.ContainsFunc(is, isRow)
	repeatsOld := !m.partial && (m.first < m.end || t == m.end && hasRows)
	replaced := !m.partial && len(added) > 0
	switch {
	case len(gone) > 0 && (repeatsOld || replaced) && len(added) > 0:
		return nil, fmt.Sprintf("at %s, %s is now %s", at, describeDose(gone[0].Dose), describeDose(added[0].Dose))
	case len(gone) > 0 && repeatsOld:
		return nil, fmt.Sprintf("at %s, %s is gone", at, describeDose(gone[0].Dose))
	case t > m.end && len(gone) == 0:
		return is, ""
	case t > m.end:
		return slices.Concat(gone, is), ""
	case hadRows && !hasRows && repeatsOld:
		return nil, fmt.Sprintf("the row at %s is gone", at)
	case hasRows && !hadRows, len(added) > 0 && t < m.end:
		return nil, fmt.Sprintf("the row at %s is new, but the run has reached %s", at, m.run.when(m.end))
	case hasRows:
		change = m.changedCells(at, was, is)
	}
	return append(was, added...), change
}

func isRow(e table.Entry) bool { return e.Dose == nil }

// dosesNotIn returns the doses among some entries that the others lack.
func dosesNotIn(entries, others []table.Entry) (rest []table.Entry) {
	counts := map[string]int{}
	for _, e := range others {
		if !isRow(e) {
			counts[describeDose(e.Dose)]++
		}
	}
	for _, e := range entries {
		if !isRow(e) {
			counts[describeDose(e.Dose)]--
			if counts[describeDose(e.Dose)] < 0 {
				rest = append(rest, e)
			}
		}
	}
	return rest
}

// describeDose gives all that tells two doses at one time apart.
func describeDose(d *table.Dose) string {
	words := []string{"AMT " + table.FormatNumber(d.Amount)}
	add := func(given bool, word string) {
		if given {
			words = append(words, word)
		}
	}
	add(d.Compartment != "", "CMT "+d.Compartment)
	add(d.Rate != 0, "RATE "+table.FormatNumber(d.Rate))
	add(d.Additional != 0, fmt.Sprint("ADDL ", d.Additional))
	add(d.Interval != 0, "II "+table.FormatNumber(d.Interval))
	add(d.SteadyState, "SS 1")
	add(d.Reset, "a reset")
	for _, name := range sortedKeys(d.Inputs) {
		add(true, name+" "+table.FormatNumber(d.Inputs[name]))
	}
	return "the dose (" + strings.Join(words, ", ") + ")"
}

func (m *merger) changedCells(at string, was, is []table.Entry) string {
	for j, name := range m.names {
		old, now := m.cells(was, j), m.cells(is, j)
		among := !slices.ContainsFunc(now, func(cell string) bool { return !slices.Contains(old, cell) })
		if !slices.Equal(old, now) && (!m.partial || !among) {
			return fmt.Sprintf("at %s, %s was %s and is now %s", at, name, cmp.Or(strings.Join(old, ", "), "empty"), cmp.Or(strings.Join(now, ", "), "empty"))
		}
	}
	return ""
}

// cells returns, as sorted text, the cells of a series that are not empty. Replicates have no order, except
// relative to the doses at their time, which a single line cannot show.
func (m *merger) cells(entries []table.Entry, series int) (texts []string) {
	type cell struct {
		doses int
		value float64
		text  string
	}
	var cells []cell
	doses := 0
	for _, e := range entries {
		x, tail := e.Cell(series)
		if !isRow(e) && !m.partial {
			doses++
		} else if isRow(e) && !math.IsNaN(x) {
			cells = append(cells, cell{doses, x, table.FormatCell(x, tail)})
		}
	}
	slices.SortFunc(cells, func(a, b cell) int {
		return cmp.Or(a.doses-b.doses, cmp.Compare(a.value, b.value), cmp.Compare(a.text, b.text))
	})
	for _, c := range cells {
		if c.doses > 0 {
			c.text += fmt.Sprintf(" (after dose %d of that time)", c.doses)
		}
		texts = append(texts, c.text)
	}
	return texts
}

func (r *Run) when(t float64) string {
	if r.Calendar != nil {
		return r.Calendar.Format(t)
	}
	return "t = " + table.FormatNumber(t)
}
