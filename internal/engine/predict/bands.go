package predict

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/smc"
)

const (
	// BandSample is how many particles a band is taken from.
	BandSample = 1024
	// CurvePoints is about how many times a smooth curve needs.
	CurvePoints = 240
	// mostCurvedStates bounds the models that are solved again for it.
	mostCurvedStates = 200
)

// A Recorder builds one group's bands, one time after another.
type Recorder struct {
	Bands    *smc.Bands
	plan     *engine.Plan
	group    *group.Group
	observer *observe.Observer
	seed     uint64
	rng      vec.Stream
	values   []float64
	// columns are those that it records.
	columns []int
	// onePath says that the particles differ only in their noise.
	onePath bool
	// undefined describes the first series of which a finite path gives no value.
	undefined string
}

// NewRecorder returns a recorder with empty bands, for samples of one size.
func NewRecorder(p *engine.Plan, g *group.Group, size int, seed uint64) *Recorder {
	return newRecorder(p, g, size, seed, func(int) bool { return true })
}

func newRecorder(p *engine.Plan, g *group.Group, size int, seed uint64, wanted func(column int) bool) *Recorder {
	b := &smc.Bands{}
	r := &Recorder{Bands: b, plan: p, group: g, observer: p.Likelihood.NewObserver(size), seed: seed, values: make([]float64, size)}
	for _, state := range p.States {
		b.States = append(b.States, smc.Band{Name: state})
	}
	for c, name := range p.Names() {
		if wanted(c) {
			b.Fitted, b.Predicted = append(b.Fitted, smc.Band{Name: name}), append(b.Predicted, smc.Band{Name: name})
			r.columns = append(r.columns, c)
		}
	}
	for _, in := range g.Inputs {
		if in.IsEstimated() {
			b.Inputs = append(b.Inputs, smc.Band{Name: in.Name})
		}
	}
	return r
}

// Record adds a time.
func (r *Recorder) Record(t float64, s observe.Sample) {
	b := r.Bands
	b.Times = append(b.Times, t)
	add := func(band *smc.Band, draws []float64) {
		if r.onePath {
			draws = draws[:2]
		}
		band.At = append(band.At, smc.Summarize(draws))
	}
	for j := range b.States {
		add(&b.States[j], s.X[j])
	}
	estimated := b.Inputs
	for i := range r.group.Inputs {
		if in := &r.group.Inputs[i]; in.IsEstimated() {
			in.Fill(r.values, nil, t, s.Theta)
			add(&estimated[0], r.values)
			estimated = estimated[1:]
		}
	}
	r.observer.Look(r.group.Inputs, t, -1, s)
	r.rng.Seed(r.seed, engine.BandStream, math.Float64bits(t))
	for k, c := range r.columns {
		column := &r.plan.Columns[c]
		if column.State >= 0 {
			b.Fitted[k].At = append(b.Fitted[k].At, b.States[column.State].At[len(b.Times)-1])
		} else {
			for i, location := range r.observer.Locations(c) {
				r.values[i] = column.Distribution.Support.Restore(location)
			}
			add(&b.Fitted[k], r.values)
		}
		for i := range r.values {
			r.values[i] = column.Distribution.Draw(r.observer.Arguments(c, i), &r.rng)
		}
		b.Predicted[k].At = append(b.Predicted[k].At, smc.Summarize(r.values))
		if lost := path.CountLost(smc.Block{r.values}); lost > 0 && r.undefined == "" && lost > path.CountLost(s.X) {
			r.undefined = fmt.Sprintf("at t = %g, %s has no value in %d of %d draws", t, column.Series, lost, len(r.values))
		}
	}
}

// Bands solves a sample, given at t0, across the data of the worker's group. It returns the bands at
// the steps and, where those are fewer than a third of points, on a finer grid.
func Bands(ctx context.Context, p *engine.Plan, w *path.Worker, s observe.Sample, points int, seed uint64) (fit, curve *smc.Bands, err error) {
	g, n := w.Group, s.X.Len()
	on, atData := path.Paths{Theta: s.Theta, X: s.X, Memory: smc.NewBlock(w.Memory(), n)}, NewRecorder(p, g, n, seed)
	between := newRecorder(p, g, n, seed, func(column int) bool {
		return g.Label == "" || slices.ContainsFunc(g.Cells, func(c observe.Cell) bool { return c.Column == column })
	})
	atData.onePath, between.onePath = w.OnePath, w.OnePath
	span := g.LastTime() - g.T0
	// A state that is reset has a meaning only at the data times.
	smooth := len(p.Model.Windows) == 0 && len(g.Times) < points/3 && span > 0 && len(p.States) <= mostCurvedStates
	for step, to := range g.Times {
		if from := g.MomentOf(step - 1); smooth && to > from.Time {
			// The curve branches off, so that fixed steps stay as they were in the fit.
			branch := path.Paths{Theta: s.Theta, X: s.X.Clone(), Memory: on.Memory.Clone()}
			next := group.Moment{Time: from.Time, Rank: max(from.Rank, 0)}
			for left := math.Ceil(float64(points) * (to - from.Time) / span); left > 0; left-- {
				if _, err := w.Cross(ctx, from, next, branch); err != nil {
					return nil, nil, err
				}
				between.Record(next.Time, observe.Sample{Theta: s.Theta, X: branch.X, Variances: s.Variances})
				from, next = next, group.Moment{Time: next.Time + (to-next.Time)/left}
			}
		}
		if _, err := w.Advance(ctx, step, on); err != nil {
			return nil, nil, err
		}
		atData.Record(to, s)
	}
	if !smooth {
		return atData.Bands, nil, nil
	}
	between.Record(g.LastTime(), s)
	return atData.Bands, between.Bands, nil
}
