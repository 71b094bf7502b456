package petab

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/input/sbml"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
)

// A group is an experiment's measurements at finite times, or else those at its steady state,
// which stand at the start of its last period.
type group struct {
	*experiment
	steady       bool
	name         string
	index        int
	measurements []*measurement
	// byRow has those in each row of the group's data.
	byRow map[int][]*measurement
}

type measurement struct {
	row
	observable  *observable
	group       *group
	time, value float64
	// overrides are the values of the observable's placeholders.
	overrides []tree
	// series and place are its column and row in the group's data.
	series *series
	place  int
}

func (r *reader) readMeasurements() {
	type key struct {
		*experiment
		steady bool
	}
	groups, needed := map[key]*group{}, []string{"observableId", "measurement", "time"}
	if r.version == 1 {
		needed = append(needed, "simulationConditionId")
	}
	for _, w := range r.rows("measurement_files", needed...) {
		id, e := w.get("observableId"), r.experimentOf(w)
		m := &measurement{row: w, observable: r.observables[id.text], time: r.number(w.get("time")), value: r.finite(w.get("measurement"))}
		switch {
		case m.observable == nil:
			r.refuse(id, "the observable table has no %.60q%s", id.text, spell.Hint(id.text, slices.Sorted(maps.Keys(r.observables))))
		case r.err != nil:
		case m.observable.unit != 0 && m.value <= 0:
			r.refuse(w.get("measurement"), "%g is not positive, and %s is compared on a log scale", m.value, id.text)
		case m.time < e.opening().time:
			r.refuse(w.get("time"), "%g lies before the start of the experiment, at %g", m.time, e.opening().time)
		}
		if r.err != nil {
			return
		}
		m.overrides = slices.Concat(r.overrides(w.get("observableParameters"), m.observable.ofValue), r.overrides(w.get("noiseParameters"), len(m.observable.placeholders)-m.observable.ofValue))
		if n := len(m.overrides); r.err == nil && n > m.observable.ofValue && m.observable.noise.text == m.observable.placeholders[n-1] && m.overrides[n-1].Kind == expr.Number && m.overrides[n-1].Value <= 0 {
			r.refuse(w.get("noiseParameters"), "the size of the noise must be positive, not %g", m.overrides[n-1].Value)
		}
		k := key{e, math.IsInf(m.time, 1)}
		if groups[k] == nil {
			groups[k] = &group{experiment: e, steady: k.steady, name: e.label, index: len(r.groups), byRow: map[int][]*measurement{}}
			r.groups = append(r.groups, groups[k])
			if len(r.groups) > model.MostGroups {
				r.refuse(id, "the problem has more experiments than the limit of %d", model.MostGroups)
			}
		}
		m.group = groups[k]
		if k.steady {
			m.time = e.periods[len(e.periods)-1].time
		}
		m.group.measurements = append(m.group.measurements, m)
		r.measurements = append(r.measurements, m)
	}
	if len(r.groups) == 0 && r.err == nil {
		r.err = r.files["measurement_files"][0].Mistakef("the problem has no measurements")
	}
	r.nameGroups()
}

func (r *reader) overrides(c cell, want int) (values []tree) {
	items := c.list()
	if len(items) != want {
		r.refuse(c, "the observable has %s here, and the cell gives %d", sbml.Count(want, "placeholder"), len(items))
		return nil
	}
	for _, item := range items {
		if x, err := strconv.ParseFloat(item.text, 64); err == nil && x-x == 0 {
			values = append(values, expr.Value(x))
		} else {
			values = append(values, r.reference(item, r.id(item)))
		}
	}
	return values
}

// nameGroups leaves the pre-equilibration out of a label that is clear without it.
func (r *reader) nameGroups() {
	short := func(g *group) string { return g.label[strings.IndexByte(g.label, ':')+1:] }
	first, shared := map[string]*experiment{}, map[string]bool{}
	for _, g := range r.groups {
		if first[short(g)] == nil {
			first[short(g)] = g.experiment
		}
		shared[short(g)] = shared[short(g)] || first[short(g)] != g.experiment
	}
	for _, g := range r.groups {
		if !shared[short(g)] {
			g.name = short(g)
		}
		if g.steady {
			g.name += " at steady state"
		}
	}
}

// PlaceOf names the measurement in a cell of a group's data, or else any in that row. It returns
// "" if there is no such group, or it has no measurement in that row at that time.
func (p *Problem) PlaceOf(group int, series string, row int, time float64) (place string) {
	if group < 0 {
		return ""
	}
	for _, m := range p.groups[group].byRow[row] {
		if m.time == time && (place == "" || m.series.name == series) {
			place = fmt.Sprintf("%s:%d: column measurement holds %.60q", m.File, m.Line, m.get("measurement").text)
		}
	}
	return place
}
