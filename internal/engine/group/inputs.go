package group

import (
	"cmp"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/model"
)

// fillInputs gives the group its values of the inputs and covariates.
func (b *builder) fillInputs(given model.Group, withData bool) {
	b.Inputs = slices.Clone(b.Table.Inputs)
	firstCovariate, stated := len(b.Inputs)-len(b.Table.Covariates), slices.Concat(given.Inputs, b.Model.Inputs)
	for i := range b.Inputs[:firstCovariate] {
		in := &b.Inputs[i]
		if !in.IsEstimated() {
			own := stated[slices.IndexFunc(stated, func(other model.Input) bool { return other.Name == in.Name })]
			if err := signal.Check(own); err != nil {
				b.fail(model.Path{"inputs", in.Name}, "%v", err)
				in.Times = []float64{-math.MaxFloat64}
				continue
			}
			in.Times, in.Values = own.Times, own.Values
			if withData && own.ByRow != nil {
				in.ByRow, b.ByRow = own.ByRow, true
			}
		}
		for k, t := range in.Times {
			if in.Linear || k > 0 && (in.IsEstimated() || in.Values[k] != in.Values[k-1]) {
				b.Breakpoints = append(b.Breakpoints, t)
			}
		}
	}
	for i, name := range b.Table.Covariates {
		if i >= len(given.Covariates) || !vec.IsFinite(given.Covariates[i]) {
			b.fail(model.Path{"covariates"}, "the covariate %s has no value", name)
		} else {
			b.Inputs[firstCovariate+i].Values = given.Covariates[i : i+1]
		}
	}
}

// checkInputs holds each input to where it is read: along the whole path, or only at the cells whose column has it.
func (b *builder) checkInputs() {
	for _, in := range b.Inputs[:len(b.Inputs)-len(b.Table.Covariates)] {
		at, first, onPath := model.Path{"inputs", in.Name}, in.Times[0], b.Events.Reads[in.Name] || b.Table.Drives(in.Name)
		switch {
		case in.ByRow != nil && (onPath || len(in.ByRow) != len(b.Data.Times)):
			b.fail(at, "the input %s differs between rows of one time, which it may do only if nothing but observe reads it", in.Name)
		case onPath && first > b.T0:
			b.fail(at, "the input %s has no value from t0 = %g to %g; give it one at t0 or earlier", in.Name, b.T0, first)
		case !onPath && first > b.firstObservedWith(in.Name):
			b.fail(at, "the input %s has no value for the observation at t = %g", in.Name, b.firstObservedWith(in.Name))
		}
	}
}

// firstObservedWith returns the time of the first cell whose column reads an input.
func (b *builder) firstObservedWith(name string) float64 {
	if i := slices.IndexFunc(b.Cells, func(c observe.Cell) bool { return b.Likelihood.Scores[c.Column].Reads[name] }); i >= 0 {
		return b.Data.Times[b.Cells[i].Row]
	}
	return math.Inf(1)
}

// warnOfEarlyInputs names the values of estimated inputs that no path reaches.
func warnOfEarlyInputs(inputs signal.Inputs, groups []*Group, r *model.Report) {
	start := slices.MinFunc(groups, func(a, b *Group) int { return cmp.Compare(a.T0, b.T0) }).T0
	for _, in := range inputs {
		if unread, _, _ := in.Locate(start); in.IsEstimated() && unread > 0 {
			r.Warn("input-before-start", "%d of the %d values of %s end before t0, so no data bear on them; move its times to those of the data", unread, len(in.Times), in.Name)
		}
	}
}

// Covers checks that every input is known up to a time. A constant one holds its last value for ever,
// and an estimated one goes on in a forecast.
func (g *Group) Covers(end float64) error {
	var r model.Report
	for _, in := range g.Inputs {
		if last := in.Times[len(in.Times)-1]; in.Linear && last < end && (!in.IsEstimated() || end <= g.LastTime()) {
			r.Fail(model.Path{"inputs", in.Name}, "%s", g.Sayf("the linear input %s has no value from t = %g to %g; give it one at %[3]g or later", in.Name, last, end))
		}
	}
	return r.Err()
}
