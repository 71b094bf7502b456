package group

import (
	"strconv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
)

// Sources are the results of the earlier passes.
type Sources struct {
	Model      *model.Model
	Table      *symbol.Table
	Layout     observe.Layout
	Likelihood *observe.Likelihood
	Events     *event.Set
}

// A builder makes one group.
type builder struct {
	*Group
	Sources
	report *model.Report
}

// Build checks and prepares every group. Without data, it leaves out their rows.
func Build(from Sources, withData bool, r *model.Report) (groups []*Group) {
	if n := len(from.Model.Groups); n > model.MostGroups {
		r.Fail(model.Path{"data", "group"}, "there are %d groups, more than the limit of %d", n, model.MostGroups)
		return nil
	}
	labels := map[string]bool{}
	for index, given := range from.Model.Groups {
		if labels[given.Label] {
			r.Fail(model.Path{"data", "group"}, "each group needs a label of its own, and %q is none", given.Label)
		}
		labels[given.Label] = true
		g := &Group{Label: given.Label, Index: index, T0: given.T0, Centres: make([]Centre, len(from.Table.Free)), starts: []int{0}}
		(&builder{g, from, r}).build(given, withData)
		groups = append(groups, g)
	}
	warnOfEarlyInputs(from.Table.Inputs, groups, r)
	return groups
}

func (b *builder) build(given model.Group, withData bool) {
	if !vec.IsFinite(b.T0) {
		b.fail(model.Path{"t0"}, "t0 must be a finite number")
	}
	b.fillInputs(given, withData)
	if withData {
		b.Data = given.Data
		b.readCells(given.Doses)
		b.findCentres()
	}
	b.checkInputs()
	b.schedule(given.Doses)
	if len(b.Cells) == 0 {
		return
	}
	if err := b.Covers(b.LastTime()); err != nil {
		b.report.Mistakes = append(b.report.Mistakes, err)
	}
	if !b.report.Failed() {
		b.warnOfWindows()
		b.warnOfEarlyStart()
	}
}

func (b *builder) fail(at model.Path, format string, args ...any) {
	b.report.Fail(at, "%s", b.Sayf(format, args...))
}

func (b *builder) warn(code, format string, args ...any) {
	b.report.Warn(code, "%s", b.Sayf(format, args...))
}

// own leads to a part of the group's own data or doses.
func (b *builder) own(keys ...string) model.Path {
	if b.Label == "" {
		return keys
	}
	return model.Path{"groups", strconv.Itoa(b.Index)}.To(keys...)
}

func (b *builder) warnOfEarlyStart() {
	// mostSpans is how many spans of the data may lie between t0 and the first row.
	const mostSpans = 5
	if first, span := b.Times[0], b.LastTime()-b.Times[0]; len(b.Times) >= 3 && first-b.T0 > mostSpans*span {
		b.warn("early-t0", "t0 = %g lies %.3g times the data's span before the first row, at t = %g, and the model runs all that way unobserved; unless it should, set t0 near the first row",
			b.T0, (first-b.T0)/span, first)
	}
}
