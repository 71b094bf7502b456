package petab

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// maxCells bounds the data, which have a column for each series in every row.
const maxCells = 20_000_000

// A series is measurements of one observable whose placeholders, within a group, are the same
// parameters or else numbers.
type series struct {
	name         string
	index        int
	measurements []*measurement
	// inputs has, for each placeholder whose number changes from row to row, its index among the model's inputs.
	inputs map[int]int
}

// pattern lists the parameters that a measurement's placeholders have.
func (m *measurement) pattern() string {
	var names []string
	for _, v := range m.overrides {
		names = append(names, v.Name)
	}
	return strings.Join(names, " ")
}

// split divides an observable's measurements by their patterns, if some group has several.
func split(measurements []*measurement) (parts []*series) {
	o := measurements[0].observable
	byPattern := map[string]*series{}
	ofGroup := map[*group]string{}
	mixed := false
	for _, m := range measurements {
		pattern := m.pattern()
		if other, seen := ofGroup[m.group]; seen && other != pattern {
			mixed = true
		}
		ofGroup[m.group] = pattern
		if byPattern[pattern] == nil {
			byPattern[pattern] = &series{}
			parts = append(parts, byPattern[pattern])
		}
		byPattern[pattern].measurements = append(byPattern[pattern].measurements, m)
	}
	if !mixed {
		return []*series{{name: o.id, measurements: measurements}}
	}
	for _, part := range parts {
		var telling []string
		for k, v := range part.measurements[0].overrides {
			if slices.ContainsFunc(parts, func(other *series) bool { return other.measurements[0].overrides[k].Name != v.Name }) && (v.Name == "" || !slices.Contains(telling, v.Name)) {
				telling = append(telling, cmp.Or(v.Name, "given"))
			}
		}
		part.name = o.id + " (" + strings.Join(telling, " ") + ")"
	}
	return parts
}

func (t *translation) addSeries() {
	var order []*observable
	of := map[*observable][]*measurement{}
	for _, m := range t.measurements {
		if of[m.observable] == nil {
			order = append(order, m.observable)
		}
		of[m.observable] = append(of[m.observable], m)
	}
	for _, o := range order {
		for _, s := range split(of[o]) {
			if (len(t.series)+len(t.Model.Inputs)+1)*len(t.measurements) > maxCells {
				t.refuse(o.value, "the measurements, times the observables and their variants, pass the limit of %d", maxCells)
				return
			}
			s.index = len(t.series)
			s.inputs = map[int]int{}
			t.series = append(t.series, s)
			var values []tree
			for k := range o.placeholders {
				values = append(values, t.placeholder(s, k))
			}
			for _, m := range s.measurements {
				m.series = s
			}
			observation, err := model.NewObservation(s.name, t.Accept(o.value.Place, s.name, t.law(o, values)))
			if err != nil {
				t.refuse(o.value, "%v", err)
			}
			t.Model.Observations = append(t.Model.Observations, observation)
			t.Places.Set(model.Path{"observe", s.name}, o.value.Place)
		}
	}
}

// placeholder returns the formula of a series' placeholder k. Where its number changes within a
// group, that group reads it from an input.
func (t *translation) placeholder(s *series, k int) tree {
	o := s.measurements[0].observable
	values := make([]tree, len(t.groups))
	for _, m := range s.measurements {
		earlier, own := values[m.group.index], m.overrides[k]
		values[m.group.index] = cmp.Or(earlier, own)
		if earlier == nil || earlier.Kind != expr.Number || earlier.Value == own.Value {
			continue
		}
		if _, exists := s.inputs[k]; !exists {
			s.inputs[k] = len(t.Model.Inputs)
			t.Model.Inputs = append(t.Model.Inputs, model.Input{Name: t.Fresh(o.placeholders[k])})
		}
		values[m.group.index] = expr.Named(t.Model.Inputs[s.inputs[k]].Name)
	}
	return t.byGroup(o.value.Place, o.placeholders[k], values, nil)
}

// addGroups gives the model its data. If the experiments start at different times, no start is
// stated for all, and each group's first row marks its own.
func (t *translation) addGroups() {
	m := t.Model
	m.T0 = t.groups[0].opening().time
	for _, g := range t.groups {
		m.T0Assumed = m.T0Assumed || g.opening().time != m.T0
		m.T0 = min(m.T0, g.opening().time)
	}
	m.Groups = nil
	for _, g := range t.groups {
		m.Groups = append(m.Groups, model.Group{Label: g.name, T0: g.opening().time, Data: t.dataOf(g)})
	}
	if len(t.groups) == 1 && len(m.Varying) == 0 && !t.groups[0].steady {
		m.Groups[0].Label = ""
	}
}

// dataOf puts the first replicate of each series at a time in one row, and so on.
func (t *translation) dataOf(g *group) (data smc.Data) {
	measurements := slices.SortedStableFunc(slices.Values(g.measurements), func(a, b *measurement) int { return cmp.Compare(a.time, b.time) })
	if start := g.opening().time; t.Model.T0Assumed && measurements[0].time > start {
		data.Times = append(data.Times, start)
	}
	next := map[*series]int{}
	for _, m := range measurements {
		first, _ := slices.BinarySearch(data.Times, m.time)
		m.place = max(first, next[m.series])
		if m.place == len(data.Times) {
			data.Times = append(data.Times, m.time)
		}
		next[m.series] = m.place + 1
		g.byRow[m.place] = append(g.byRow[m.place], m)
	}
	empty := func(name string) smc.Series {
		return smc.Series{Name: name, Values: slices.Repeat([]float64{math.NaN()}, len(data.Times))}
	}
	for _, s := range t.series {
		data.Series = append(data.Series, empty(s.name))
	}
	for _, input := range t.Model.Inputs {
		data.Series = append(data.Series, empty(input.Name))
	}
	inputs := data.Series[len(t.series):]
	for _, m := range measurements {
		data.Series[m.series.index].Values[m.place] = m.value
		for k, input := range m.series.inputs {
			inputs[input].Values[m.place] = m.overrides[k].Value
		}
	}
	// An input needs some value even in a group that does not read it.
	for _, s := range t.series {
		for k, input := range s.inputs {
			if values := inputs[input].Values; !slices.ContainsFunc(values, func(x float64) bool { return x == x }) {
				values[0] = s.measurements[0].overrides[k].Value
			}
		}
	}
	return data
}
