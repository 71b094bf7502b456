package runfile

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/engine/predict"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Simulation is the simulate section.
type Simulation struct {
	// Times is nil if each group keeps its own from the data.
	Times []float64
	Truth map[string]float64
	// Groups are labels, in place of the data's.
	Groups []string
}

func (l *loader) loadSimulate() {
	n := l.tree.child("simulate")
	if !n.given() {
		return
	}
	l.fields(n, "times", "truth", "groups")
	l.Simulation = &Simulation{Truth: map[string]float64{}}
	if n.child("times").given() || !l.namesData() {
		if times, ok := l.times(l.need(n, "times")); ok {
			slices.Sort(times)
			l.Simulation.Times = times
		}
	}
	for _, entry := range l.entries(n.child("truth")) {
		l.Simulation.Truth[entry.key], _ = l.number(entry)
	}
	if groups := n.child("groups"); groups.given() {
		l.Simulation.Groups = l.labels(groups)
	}
}

// labels reads a list of them, or a number of groups to label from 1.
func (l *loader) labels(n *node) (labels []string) {
	count, ok := len(n.children), true
	if n.kind != list {
		count, ok = l.integer(n)
	}
	switch columns := l.dataOptions.Group; {
	case !ok:
		return nil
	case count < 1 || count > model.MostGroups:
		l.fail(n, "expected from 1 to %d groups, not %d", model.MostGroups, count)
		return nil
	case len(columns) > 1:
		l.fail(n, "needs one column to write the labels in, but data.group has %d", len(columns))
	case len(columns) == 1 && slices.Contains(l.Covariates, columns[0]):
		l.fail(n, "would write over the covariate %s, which is data.group too", columns[0])
	}
	if n.kind != list {
		for i := range count {
			labels = append(labels, strconv.Itoa(i+1))
		}
		return labels
	}
	seen := map[string]bool{}
	for i, label := range l.texts(n) {
		if seen[label] || !isLabel(label) {
			l.fail(n.children[i], "each group needs a label of its own, and %q is none", label)
		} else {
			seen[label] = true
			labels = append(labels, label)
		}
	}
	return labels
}

// needsDesign reports whether a simulation takes more from the data file than the inputs
// of a single experiment: its times, groups, covariates or doses.
func (r *Run) needsDesign() bool {
	n := r.tree.child("simulate")
	if len(r.Covariates) > 0 || r.dataOptions.Layout != "" || n.given() && !n.child("times").given() && r.namesData() {
		return true
	}
	if n.child("groups").given() {
		return len(r.inputColumns()) > 0
	}
	return len(r.dataOptions.Group) > 0
}

// Design returns the rows that SimulateRows fills, with a 1 in each cell to be drawn. A run
// that is loaded with NoData may need them as its data file.
func (r *Run) Design() table.Rows {
	var s Simulation
	if r.Simulation != nil {
		s = *r.Simulation
	}
	patterns := r.rows
	if !r.needsDesign() || len(patterns) == 0 {
		patterns = table.Rows{{}}
	}
	observed := r.observable()
	if held := slices.DeleteFunc(slices.Clone(observed), func(name string) bool { return findSeries(patterns[0].Data, name) == nil }); s.Times == nil && len(held) > 0 {
		observed = held
	}
	design := make(table.Rows, len(patterns))
	for i, g := range patterns {
		design[i] = r.designGroup(g, observed, s.Times)
	}
	if s.Groups == nil {
		return design
	}
	// A new label takes the file's groups in turn.
	labelled := make(table.Rows, len(s.Groups))
	for i, label := range s.Groups {
		pattern := patterns.Find(label)
		if pattern < 0 {
			pattern = i % len(patterns)
		}
		labelled[i] = design[pattern]
		labelled[i].Label = label
	}
	return labelled
}

// designGroup keeps a group's doses and inputs, and observes it at the times, or else as it was.
func (r *Run) designGroup(pattern table.Group, observed []string, times []float64) table.Group {
	names := slices.Clone(observed)
	for _, name := range r.inputSeries() {
		if findSeries(pattern.Data, name) != nil {
			names = append(names, name)
		}
	}
	g := pattern.Select(names)
	for j, name := range observed {
		cells := slices.Repeat([]float64{1}, len(g.Data.Times))
		for row, x := range g.Data.Series[j].Values {
			if times != nil || math.IsNaN(x) && findSeries(pattern.Data, name) != nil {
				cells[row] = math.NaN()
			}
		}
		g.Data.Series[j] = smc.Series{Name: name, Values: cells}
	}
	if times == nil {
		return g
	}
	return observedAt(g, len(observed), times)
}

// observedAt gives the first series a 1 at each time, before any dose then. Of the
// group's own rows it keeps those that hold an input.
func observedAt(g table.Group, observed int, times []float64) table.Group {
	var names []string
	for _, s := range g.Data.Series {
		names = append(names, s.Name)
	}
	kept := slices.DeleteFunc(g.Entries(), func(e table.Entry) bool {
		for j := observed; j < len(names); j++ {
			if x, _ := e.Cell(j); !math.IsNaN(x) {
				return false
			}
		}
		return e.Dose == nil
	})
	design := g.Emptied()
	for _, row := range (table.Group{Data: smc.Data{Times: times}}).Select(names).Entries() {
		for ; len(kept) > 0 && kept[0].Time < row.Time; kept = kept[1:] {
			design.Add(kept[0])
		}
		if len(kept) > 0 && kept[0].Time == row.Time && kept[0].Dose == nil {
			row, kept = kept[0], kept[1:]
		}
		design.Add(row)
		for _, s := range design.Data.Series[:observed] {
			s.Values[len(s.Values)-1] = 1
		}
	}
	for _, e := range kept {
		design.Add(e)
	}
	return design
}

// SimulateRows draws data as the simulate section says, and returns the true values too.
func (r *Run) SimulateRows(ctx context.Context, fromPrior bool, seed uint64) (table.Rows, map[string]float64, error) {
	s := r.Simulation
	if !r.needsDesign() && s.Groups == nil {
		simulated, truth, err := predict.Simulate(ctx, r.Model, s.Times, s.Truth, fromPrior, seed)
		if err != nil {
			return nil, nil, err
		}
		return table.Rows{{Data: simulated.Groups[0].Data}}, truth, nil
	}
	rows, l := r.Design(), r.draft()
	if s.Times != nil && !l.Model.T0Assumed && s.Times[0] < l.Model.T0 {
		return nil, nil, smc.Mistakef([]string{"simulate", "times"}, "the times must be from t0 = %s or later", r.Calendar.Format(l.Model.T0))
	}
	l.setDesign(rows)
	l.fillInputs(rows)
	if len(l.mistakes) > 0 {
		return nil, nil, l.err()
	}
	simulated, truth, err := predict.Simulate(ctx, l.Model, nil, s.Truth, fromPrior, seed)
	if err != nil {
		return nil, nil, l.Place(err)
	}
	for i := range rows {
		rows[i].Data.Series = slices.Clone(rows[i].Data.Series)
		for _, series := range simulated.Groups[i].Data.Series {
			*findSeries(rows[i].Data, series.Name) = series
		}
	}
	return rows, truth, nil
}

// setDesign starts the model where a fit of the simulated rows would.
func (l *loader) setDesign(rows table.Rows) {
	if l.Model.T0Assumed {
		l.Model.T0 = earliest(rows)
	}
	l.setRows(rows)
}

// loadDesign prepares a run that has no observations.
func (l *loader) loadDesign() {
	s, fromFile := l.Simulation, l.needsDesign()
	hasTimes := s != nil && s.Times != nil
	if l.Model.T0Assumed && hasTimes {
		l.Model.T0 = s.Times[0]
	}
	switch {
	case !fromFile:
		if hasTimes && s.Groups != nil {
			l.setDesign(l.Design())
		}
	case l.table == nil:
	case len(l.table.Rows) == 0:
		l.failIn(model.Path{"data"}, "%s has no rows of the series in use, so it cannot say what to simulate", l.table.File)
	case hasTimes || len(l.table.Data.Series) <= len(l.inputSeries()) || l.checkObserved():
		l.rows = l.table.Rows
		l.setDesign(l.Design())
	}
}
