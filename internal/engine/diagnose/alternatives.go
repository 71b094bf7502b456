package diagnose

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/smc"
)

// The alternatives are tried up to these sizes, which bound their linear algebra.
const mostRefitUnknowns, mostRefitCells = 100, 20_000

// A refit asks how well the data would fit if a convention were otherwise. The fit has bent
// to the convention as it is, so each alternative is fitted anew, linearised about one draw.
type refit struct {
	*Inspection
	worker *path.Worker
	// values has that draw, and then that draw with each unknown in turn moved a little.
	values, variances smc.Block
	// fitted has each cell's location for each of those, and flipped the same on the other side
	// of the events at its time, or nil. scales are the first draw's.
	fitted, flipped [][]float64
	scales          []float64
}

// tryAlternatives takes the draws, and the index of the one that fits best.
func (in *Inspection) tryAlternatives(ctx context.Context, w *path.Worker, values, variances smc.Block, best int) (err error) {
	p, g := in.plan, in.group
	startsFixed := p.Model.T0Assumed && len(g.Cells) > 0 && g.Times[0] == g.T0 && len(p.Initial) > len(p.Model.Windows)
	atEvent := slices.ContainsFunc(g.Firings, func(f group.Firing) bool { return in.mayFlip(f) && slices.Contains(g.Times, f.Time) })
	if !startsFixed && !atEvent || len(p.Free) > mostRefitUnknowns || len(g.Cells) > mostRefitCells {
		return nil
	}
	n := len(p.Free) + 1
	r := &refit{Inspection: in, worker: w, values: smc.NewBlock(len(values), n), variances: smc.NewBlock(len(variances), n)}
	for k, column := range variances {
		vec.Fill(r.variances[k], column[best])
	}
	for k, column := range values {
		// A step towards the other draws stays within the prior's support.
		s := smc.Summarize(column)
		towards := s.Q95
		if column[best] > s.Q50 {
			towards = s.Q05
		}
		vec.Fill(r.values[k], column[best])
		r.values[k][k+1] += 0.1 * (towards - column[best])
	}
	if r.fitted, r.flipped, r.scales, err = r.solve(ctx, g.T0); err != nil {
		return err
	}
	if warned := r.tryOtherOrder(); warned || !startsFixed {
		return nil
	}
	return r.tryEarlierStart(ctx)
}

// mayFlip reports a firing whose order with an observation a user may have mistaken. A file with doses states that order.
func (in *Inspection) mayFlip(f group.Firing) bool {
	return !f.Settles() && !f.IsDose && len(in.plan.Model.Routes) == 0
}

// solve starts the paths at a time.
func (r *refit) solve(ctx context.Context, start float64) (fitted, flipped [][]float64, scales []float64, err error) {
	g, w, n := r.group, r.worker, len(r.plan.Free)+1
	on, o := w.NewPaths(r.values, n), r.plan.Likelihood.NewObserver(n)
	locate := func(step int, cell observe.Cell, x smc.Block) []float64 {
		o.Look(g.Inputs, g.Times[step], cell.Row, observe.Sample{Theta: on.Theta, X: x, Variances: r.variances})
		return slices.Clone(o.Locations(cell.Column))
	}
	cross := func(from, to group.Moment, p path.Paths) {
		if err == nil {
			_, err = w.Cross(ctx, from, to, p)
		}
	}
	from := group.Moment{Time: start, Rank: group.Beginning}
	for step := 0; step < len(g.Times) && err == nil; step++ {
		w.CloseWindows(step-1, on.X)
		before, seen := group.Moment{Time: g.Times[step], Rank: group.Earliest}, g.MomentOf(step)
		var other path.Paths
		if next := g.After(before); len(next) > 0 && next[0].Time == seen.Time && r.mayFlip(next[0]) {
			cross(from, before, on)
			from, other = before, path.Paths{Theta: on.Theta, X: on.X.Clone(), Memory: on.Memory.Clone()}
			if next[0].Rank > seen.Rank {
				cross(before, group.Moment{Time: seen.Time, Rank: group.Latest}, other)
			}
		}
		cross(from, seen, on)
		from = seen
		for _, cell := range g.CellsAt(step) {
			fitted, flipped = append(fitted, locate(step, cell, on.X)), append(flipped, nil)
			scales = append(scales, o.Scales(cell.Column)[0])
			if other.X != nil && cell.Tail == 0 {
				flipped[len(flipped)-1] = locate(step, cell, other.X)
			}
		}
	}
	return fitted, flipped, scales, err
}

// tests is the number by which the level of a test is divided, since each group makes it.
func (r *refit) tests() int {
	if r.plan.IsGrouped() {
		return 1 + len(r.plan.Groups)
	}
	return 1
}

// miss is a cell's residual in noise sds, and zero for a censored one.
func (r *refit) miss(i int, location float64) float64 {
	if r.group.Cells[i].Tail != 0 {
		return 0
	}
	return (r.group.Cells[i].Y - location) / r.scales[i]
}

// leftOver returns the least sum of squared residuals and its degrees of freedom, with the cells
// at these locations. With a further regressor, it also returns the sign of its coefficient.
func (r *refit) leftOver(locations [][]float64, further []float64) (squares, freedom, sign float64) {
	columns := smc.NewBlock(len(r.plan.Free)+1, len(locations))
	for i, location := range locations {
		for k := range columns {
			columns[k][i] = r.miss(i, location[k]) - float64(min(k, 1))*r.miss(i, location[0])
		}
	}
	residuals, regressors := columns[0], columns[1:]
	freedom = float64(len(locations))
	if further != nil {
		regressors = append(regressors, slices.Clone(further))
	}
	// Gram and Schmidt's method, which passes over what adds nothing.
	var basis smc.Block
	for _, column := range regressors {
		size := floats.Norm(column, 2)
		for _, unit := range basis {
			floats.AddScaled(column, -floats.Dot(column, unit), unit)
		}
		sign = 0
		if floats.Norm(column, 2) > 1e-3*size {
			floats.Scale(1/floats.Norm(column, 2), column)
			sign, basis, freedom = floats.Dot(residuals, column), append(basis, column), freedom-1
			floats.AddScaled(residuals, -sign, column)
		}
	}
	return floats.Dot(residuals, residuals), freedom, sign
}

// tryOtherOrder flips all the cells at events, those that gain much by it, and the one that
// gains most. It reports whether it has warned.
func (r *refit) tryOtherOrder() bool {
	const clearGain, leastLogRatio = 6, 5
	gains, candidates := make([]float64, len(r.fitted)), 0
	for i, other := range r.flipped {
		gains[i] = math.Inf(-1)
		if other != nil && vec.IsFinite(other[0]) && other[0] != r.fitted[i][0] {
			gains[i], candidates = math.Pow(r.miss(i, r.fitted[i][0]), 2)-math.Pow(r.miss(i, other[0]), 2), candidates+1
		}
	}
	if candidates == 0 {
		return false
	}
	asItIs, freedom, _ := r.leftOver(r.fitted, nil)
	var found []observe.Cell
	most := leastLogRatio + math.Log(float64(candidates*r.tests()))
	for _, least := range []float64{-math.MaxFloat64, clearGain, max(slices.Max(gains), 0)} {
		locations, cells := slices.Clone(r.fitted), []observe.Cell{}
		for i, gain := range gains {
			if gain >= least {
				locations[i], cells = r.flipped[i], append(cells, r.group.Cells[i])
			}
		}
		squares, _, _ := r.leftOver(locations, nil)
		if logRatio := freedom / 2 * math.Log(asItIs/squares); freedom >= 2 && logRatio > most {
			most, found = logRatio, cells
		}
	}
	if found != nil {
		r.warn("event-order", "the observations at %s would fit far better on the other side of the event at that time; they see the state before an event, unless it says observed: after", group.ListTimes(r.mark(found...)))
	}
	return found != nil
}

// tryEarlierStart warns if the first rows are missed, and either far out or much better
// fitted by paths that start before them.
func (r *refit) tryEarlierStart(ctx context.Context) error {
	g, level := r.group, alarmRate/float64(r.tests())
	var missed []observe.Cell
	farOut := false
	for _, residual := range r.residuals {
		if g.Data.Times[residual.Row] == g.T0 && math.Abs(residual.score) > 1.5 {
			missed, farOut = append(missed, residual.Cell), farOut || 2*residual.tail < level/float64(len(g.CellsAt(0)))
		}
	}
	if missed == nil || !vec.IsFinite(g.UsualGap()) {
		return nil
	}
	earlier, _, _, err := r.solve(ctx, g.T0-g.UsualGap()/4)
	if err != nil {
		return err
	}
	shift := make([]float64, len(earlier))
	for i := range shift {
		shift[i] = r.miss(i, r.fitted[i][0]) - r.miss(i, earlier[i][0])
	}
	asItIs, _, _ := r.leftOver(r.fitted, nil)
	squares, freedom, sign := r.leftOver(r.fitted, shift)
	t := math.Sqrt(freedom * (asItIs - squares) / squares)
	if farOut || sign > 0 && freedom >= 1 && t > 0 && (distuv.StudentsT{Sigma: 1, Nu: freedom}).Survival(t) < level {
		r.warn("initial-state", "no t0 is given, so the states under initial are taken to hold at the first row, %s, which they miss; if they hold at an earlier time, such as 0, give that as t0", group.ListTimes(r.mark(missed...)))
	}
	return nil
}
