package diagnose

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/family"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/score"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/smc"
)

// InspectedDraws is how many draws a fit is held against the data with.
const InspectedDraws = 48

// An Inspection is what one group's data say of a fit.
type Inspection struct {
	plan  *engine.Plan
	group *group.Group
	// residuals has an entry for each cell that is judged.
	residuals []residual
	warnings  []smc.Warning
	observer  *observe.Observer
	// Misfits gains the cells that a warning is about.
	Misfits []smc.Misfit
}

// A residual says where a cell lies in its predictive distribution.
type residual struct {
	observe.Cell
	// score is standard normal under the model. tail is the probability of a value as far
	// out on that side, given all the other cells.
	score, tail float64
}

// NewInspection begins one of a group.
func NewInspection(p *engine.Plan, g *group.Group) *Inspection { return &Inspection{plan: p, group: g} }

// Inspect holds n draws, with a column for each unknown, against the data of the worker's group.
// guide is nil for an exact sampler.
func Inspect(ctx context.Context, p *engine.Plan, w *score.Worker, values, variances smc.Block, n int, guide *Guide, seed uint64) (*Inspection, error) {
	g, on, rng := w.Group, w.NewPaths(values, n), vec.NewStream(seed, engine.InspectStream, uint64(w.Group.Index))
	in := &Inspection{plan: p, group: g, observer: p.Likelihood.NewObserver(n)}
	w.Prepare(on.Theta, n)
	start, judged := on.X.Clone(), guide.standIn(observe.Sample{Theta: on.Theta, X: on.X, Variances: variances})
	logDensity, fit, seen := make([]float64, n), make([]float64, n), map[int]bool{}
	for step, t := range g.Times {
		if _, err := w.Advance(ctx, step, on); err != nil {
			return nil, err
		}
		for j := 0; guide != nil && j < len(on.X); j++ {
			vec.Fill(judged.X[j], guide.States[step*len(on.X)+j])
		}
		for i, cell := range g.CellsAt(step) {
			if i == 0 || g.ByRow {
				in.observer.Look(g.Inputs, t, cell.Row, judged)
			}
			if state := p.Columns[cell.Column].Shows; state >= 0 && !seen[state] && cell.Tail == 0 {
				seen[state] = true
				in.checkCentre(state, t, start[state], on.X[state], in.observer.Scales(cell.Column), guide != nil)
			}
			in.cellDensity(logDensity, w, step, cell, judged.X)
			vec.Add.Apply(fit, fit, logDensity, nil)
			// A filter is still learning over the first rows.
			if r := in.residual(cell, logDensity, rng.Uniform()); vec.IsFinite(r.score) && (guide == nil || step >= len(g.Times)/5) {
				in.residuals = append(in.residuals, r)
			}
		}
	}
	vec.Sanitize(fit)
	return in, in.tryAlternatives(ctx, w.Worker, values, variances, slices.Index(fit, slices.Max(fit)))
}

// AddPredicted takes the particles of a filter that have yet to see a cell. u is as for a residual.
func (in *Inspection) AddPredicted(step int, cell observe.Cell, s observe.Sample, u float64) {
	n := checkedDraws
	if in.plan.Columns[cell.Column].Distribution.Support == family.Counts {
		n /= 4 // whose CDFs are slow
	}
	s = s.Thin(n)
	if in.observer == nil || len(in.observer.Scales(0)) != s.X.Len() {
		in.observer = in.plan.Likelihood.NewObserver(s.X.Len())
	}
	in.observer.Look(in.group.Inputs, in.group.Times[step], cell.Row, s)
	r := in.residual(cell, make([]float64, s.X.Len()), u)
	// Beyond the last particle, a narrow family says little of the tail. A normal of the same spread then stands in.
	var count, sum, squares, noise float64
	for i, location := range in.observer.Locations(cell.Column) {
		if gap, scale := cell.Y-location, in.observer.Scales(cell.Column)[i]; vec.IsFinite(gap + scale) {
			count, sum, squares, noise = count+1, sum+gap, squares+gap*gap, noise+scale*scale
		}
	}
	r.tail = max(r.tail, distuv.UnitNormal.Survival(math.Abs(sum)/math.Sqrt(count*(squares+noise)-sum*sum)))
	if vec.IsFinite(r.score) {
		in.residuals = append(in.residuals, r)
	}
}

// standIn returns a sample with room for the filter's own state, and the relaxation added to the noise.
func (g *Guide) standIn(s observe.Sample) observe.Sample {
	if g == nil {
		return s
	}
	s.X, s.Variances = smc.NewBlock(len(s.X), s.X.Len()), s.Variances.Clone()
	for _, column := range s.Variances {
		vec.Shift(column, column, g.Relaxation)
	}
	return s
}

// cellDensity writes each draw's log density of a cell, up to a constant.
func (in *Inspection) cellDensity(dst []float64, w *score.Worker, step int, cell observe.Cell, x smc.Block) {
	vec.Fill(dst, 0)
	if !in.plan.Columns[cell.Column].IsBare() {
		w.ScoreCell(step, cell, x, dst)
		return
	}
	for i, scale := range in.observer.Scales(cell.Column) {
		z := (cell.Y - in.observer.Locations(cell.Column)[i]) / scale
		dst[i] = -z*z/2 - math.Log(scale)
	}
}

// residual takes each draw's log density of the cell. Weighing the draws by its inverse
// leaves the cell out of the fit. u places a count, or a censored cell, within its step of the CDF.
func (in *Inspection) residual(cell observe.Cell, logDensity []float64, u float64) residual {
	law, worst := in.plan.Columns[cell.Column].Distribution, math.Inf(1)
	for _, l := range logDensity {
		if vec.IsFinite(l) {
			worst = min(worst, l)
		}
	}
	var left, right, atMost, atLeast, weights float64
	for i, l := range logDensity {
		a := in.observer.Arguments(cell.Column, i)
		upTo, above := law.Split(cell.Y, a)
		below, from := upTo, above
		switch {
		case !vec.IsFinite(l + upTo):
			continue
		case cell.Tail < 0:
			below, from = 0, 1
		case cell.Tail > 0:
			upTo, above = 1, 0
		case law.Support == family.Counts:
			below, from = law.Split(cell.Y-1, a)
		}
		weight := math.Exp(worst - l)
		left, right = left+below+u*(upTo-below), right+above+(1-u)*(from-above)
		atMost, atLeast, weights = atMost+weight*upTo, atLeast+weight*from, weights+weight
	}
	r := residual{Cell: cell, score: math.NaN(), tail: min(atMost, atLeast) / weights}
	if share := min(left, right) / (left + right); share >= 0 {
		r.score = math.Copysign(distuv.UnitNormal.Quantile(max(share, 1e-300)), left-right)
	}
	return r
}

// farMove is how many of its prior's sds a state may have moved before the observation on
// which that prior is centred.
const farMove = 1.5

// checkCentre takes fromPrior where the starts are not the posterior's. Some of those lie where
// the state moves fast, though the data rule them out, so only the least moves count.
func (in *Inspection) checkCentre(state int, t float64, start, now, scale []float64, fromPrior bool) {
	p := in.plan
	if !slices.ContainsFunc(p.Free[p.Estimated:], func(f symbol.Free) bool { return f.State == state && f.IsCentred() }) {
		return
	}
	moves := make([]float64, len(now))
	for i := range moves {
		moves[i] = math.Abs(now[i]-start[i]) / (scale[i] * math.Sqrt(p.Model.Noise.InitialVariance()))
	}
	summary := smc.Summarize(moves)
	move := summary.Q50
	if fromPrior {
		move = summary.Q05
	}
	if move > farMove {
		in.warn("initial-state", "the default prior of %s at t0 = %g is centred on its observation at t = %g, but by then it has moved by %.2g of that prior's sds, which bends the fit; give it a prior under initial, or move t0 to the first row",
			p.States[state], in.group.T0, t, move)
	}
}

func (in *Inspection) warn(code, format string, args ...any) {
	in.warnings = append(in.warnings, smc.Warning{Code: code, Message: in.group.Sayf(format, args...)})
}

// mark returns the cells' times.
func (in *Inspection) mark(cells ...observe.Cell) (times []float64) {
	for _, cell := range cells {
		in.Misfits = append(in.Misfits, smc.Misfit{Series: in.plan.Columns[cell.Column].Series, Row: cell.Row})
		times = append(times, in.group.Data.Times[cell.Row])
	}
	return slices.Compact(times)
}
