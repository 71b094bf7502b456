package table

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

// Rows are a table by group. Without groups they are one group with no label.
type Rows []Group

// A Group is the rows of one experiment or subject. All groups have the same series.
type Group struct {
	Label string
	Data  smc.Data
	// Covariates lacks those that the rows leave empty.
	Covariates map[string]float64
	Doses      []Dose
}

// A Dose is a row that acts on the states. Its Route is not yet set.
type Dose struct {
	smc.Dose
	// Compartment is the row's CMT, and empty for the default one.
	Compartment string
	// Restarted says that the file's clock went back here, so that Time is shifted.
	Restarted bool
	// Inputs has the row's values in the columns that inputs read.
	Inputs map[string]float64
}

// Grouped reports whether the groups have labels.
func (rows Rows) Grouped() bool { return len(rows) > 0 && rows[0].Label != "" }

// Find returns the index of the group with a label, or -1.
func (rows Rows) Find(label string) int {
	return slices.IndexFunc(rows, func(g Group) bool { return g.Label == label })
}

// HasDoses reports whether any group has one.
func (rows Rows) HasDoses() bool {
	return slices.ContainsFunc(rows, func(g Group) bool { return len(g.Doses) > 0 })
}

// Plain reports whether the rows are no more than times and numbers.
func (rows Rows) Plain() bool {
	return !slices.ContainsFunc(rows, func(g Group) bool {
		return g.Label != "" || len(g.Covariates)+len(g.Doses) > 0 || slices.ContainsFunc(g.Data.Series, func(s smc.Series) bool { return s.Censored != nil })
	})
}

// Pooled returns the rows of all groups in order of time, without the doses.
func (rows Rows) Pooled() smc.Data {
	switch len(rows) {
	case 0:
		return smc.Data{}
	case 1:
		return rows[0].Data
	}
	var entries []Entry
	var times []float64
	for _, g := range rows {
		g.Doses = nil
		entries, times = append(entries, g.Entries()...), append(times, g.Data.Times...)
	}
	all := rows[0].Emptied()
	for _, i := range byTime(times, allRows(len(times))) {
		all.Add(entries[i])
	}
	return all.Data
}

// Start returns the time of the first row or dose, and +Inf if there is none.
func (g Group) Start() float64 {
	start := math.Inf(1)
	if len(g.Data.Times) > 0 {
		start = g.Data.Times[0]
	}
	if len(g.Doses) > 0 {
		start = min(start, g.Doses[0].Time)
	}
	return start
}

// Select returns the group with just these series. Those that it lacks are empty.
func (g Group) Select(names []string) Group {
	held := map[string]smc.Series{}
	for _, s := range g.Data.Series {
		held[s.Name] = s
	}
	g.Data.Series = nil
	for _, name := range names {
		s, found := held[name]
		if !found {
			s = smc.Series{Name: name, Values: slices.Repeat([]float64{math.NaN()}, len(g.Data.Times))}
		}
		g.Data.Series = append(g.Data.Series, s)
	}
	return g
}

// Emptied returns the group without its rows and doses.
func (g Group) Emptied() Group {
	empty := Group{Label: g.Label, Covariates: g.Covariates}
	for _, s := range g.Data.Series {
		empty.Data.Series = append(empty.Data.Series, smc.Series{Name: s.Name})
	}
	return empty
}

// An Entry is a row of a group's data, or else one of its doses.
type Entry struct {
	Time float64
	Dose *Dose
	data *smc.Data
	row  int
}

// Entries returns the rows and doses in the order in which they happen.
func (g Group) Entries() []Entry {
	entries := make([]Entry, 0, len(g.Data.Times)+len(g.Doses))
	for row, next := 0, 0; row <= len(g.Data.Times); row++ {
		for ; next < len(g.Doses) && g.Doses[next].Row <= row; next++ {
			entries = append(entries, Entry{Time: g.Doses[next].Time, Dose: &g.Doses[next], data: &g.Data})
		}
		if row < len(g.Data.Times) {
			entries = append(entries, Entry{Time: g.Data.Times[row], data: &g.Data, row: row})
		}
	}
	return entries
}

// Cell returns the entry's value in a series, or NaN, and its censoring.
func (e Entry) Cell(series int) (value float64, tail int8) {
	s := &e.data.Series[series]
	switch {
	case e.Dose != nil:
		if value, given := e.Dose.Inputs[s.Name]; given {
			return value, 0
		}
		return math.NaN(), 0
	case s.Censored != nil:
		tail = s.Censored[e.row]
	}
	return s.Values[e.row], tail
}

// Add appends an entry of a group that has the same series.
func (g *Group) Add(e Entry) {
	rows := len(g.Data.Times)
	if e.Dose != nil {
		g.Doses = append(g.Doses, *e.Dose)
		g.Doses[len(g.Doses)-1].Row = rows
		return
	}
	g.Data.Times = append(g.Data.Times, e.Time)
	for j := range g.Data.Series {
		s := &g.Data.Series[j]
		value, tail := e.Cell(j)
		s.Values = append(s.Values, value)
		if tail != 0 && s.Censored == nil {
			s.Censored = make([]int8, rows)
		}
		if s.Censored != nil {
			s.Censored = append(s.Censored, tail)
		}
	}
}
