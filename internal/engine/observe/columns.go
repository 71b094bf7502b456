package observe

import (
	"cmp"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

// A Column is an observed series.
type Column struct {
	model.Observation
	// Distribution is that of the family, and normal for a bare expression.
	Distribution *family.Observation
	// Pool is the pool that gives a bare expression its noise, and −1 for a family.
	Pool int
	// State is the state that a bare expression simply names, and Shows the state that is the centre
	// of Gaussian noise, from a pool or from the family normal. Each is otherwise −1.
	State, Shows int
}

// Layout is what a model observes.
type Layout struct {
	Columns []Column
	// Pools are the noise variances of the bare expressions.
	Pools []smc.Pool
	// Incomplete says that a mistake has left some column out, so that what follows from its absence is no news.
	Incomplete bool
}

// Lay finds the columns, and divides them among the variances. Without data, the series need not exist.
func Lay(m *model.Model, withData bool, r *model.Report) Layout {
	var l Layout
	states, series := m.Describe().States, seriesOf(m)
	observations := m.Observations
	for _, state := range states {
		if len(m.Observations) == 0 && (!withData || slices.Contains(series, state)) {
			direct, _ := model.NewObservation(state, expr.Named(state)) // A name is always valid.
			observations = append(observations, direct)
		}
	}
	if len(observations) == 0 {
		l.Incomplete = true
		r.Fail(model.Path{"data"}, "no column is observed: the columns are [%s] and the states are [%s]; name a column like a state, or say under observe what it measures",
			strings.Join(series, ", "), strings.Join(states, ", "))
	}
	for i, o := range observations {
		at := model.Path{"observe", o.Series}
		if withData && !slices.Contains(series, o.Series) {
			l.Incomplete = true
			r.Fail(at, "the data have no column %q%s", o.Series, spell.Hint(o.Series, series))
		}
		if slices.ContainsFunc(observations[:i], func(earlier model.Observation) bool { return earlier.Series == o.Series }) {
			r.Fail(at, "%s is observed twice", o.Series)
		}
		if o.Args == nil {
			l.Incomplete = true
		} else {
			l.Columns = append(l.Columns, newColumn(o, states))
		}
	}
	l.assignPools(m.Noise, r)
	return l
}

func seriesOf(m *model.Model) (names []string) {
	for _, g := range m.Groups {
		for _, s := range g.Data.Series {
			if !slices.Contains(names, s.Name) {
				names = append(names, s.Name)
			}
		}
	}
	return names
}

func newColumn(o model.Observation, states []string) Column {
	name := cmp.Or(o.Family, "normal")
	c := Column{Observation: o, Distribution: family.Observations[name], Pool: -1, State: -1, Shows: -1}
	if name == "normal" && o.Args[0].Kind == expr.Name {
		c.Shows = slices.Index(states, o.Args[0].Name)
	}
	if c.IsBare() {
		c.State = c.Shows
	}
	return c
}

// IsBare reports an expression with no family, whose Gaussian noise has the variance of a pool.
func (c *Column) IsBare() bool { return c.Family == "" }

// Names lists the columns' series.
func (l *Layout) Names() (names []string) {
	for _, c := range l.Columns {
		names = append(names, c.Series)
	}
	return names
}

// assignPools has the γ-updater divide the bare columns, and renumbers them by their place among all.
func (l *Layout) assignPools(noise smc.GammaUpdater, r *model.Report) {
	var names []string
	var bare []int
	for c, column := range l.Columns {
		if column.IsBare() {
			names, bare = append(names, column.Series), append(bare, c)
		}
	}
	if bare == nil {
		return
	}
	for k, pool := range noise.Pools(names) {
		members := pool.Columns
		pool.Columns = nil
		for _, i := range members {
			if i >= 0 && i < len(bare) && l.Columns[bare[i]].Pool < 0 {
				l.Columns[bare[i]].Pool = k
				pool.Columns = append(pool.Columns, bare[i])
			}
		}
		l.Pools = append(l.Pools, pool)
	}
	if slices.ContainsFunc(bare, func(c int) bool { return l.Columns[c].Pool < 0 }) {
		r.Fail(model.Path{"noise"}, "the γ-updater does not give every noisy column a variance")
	}
}

// CheckStarts reports each state that has no initial value, and no direct observation to take one from.
func (l *Layout) CheckStarts(t *symbol.Table, r *model.Report) {
	for _, free := range t.Free {
		if free.IsDefault() && !l.Incomplete && !slices.ContainsFunc(l.Columns, func(c Column) bool { return c.State == free.State }) {
			r.Fail(free.At, "the state %s needs a starting value or a prior under initial; only a state that is observed directly, with Gaussian noise, can go without", t.States[free.State])
		}
	}
}

// Trees lists the arguments of all columns.
func (l *Layout) Trees() (trees []*expr.Tree) {
	for _, c := range l.Columns {
		trees = append(trees, c.Args...)
	}
	return trees
}
