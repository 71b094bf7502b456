package predict

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/event"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/lower"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/signal"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

const (
	forecastSample = 4096
	// mostLost is the share of a forecast's paths that may diverge before it fails.
	mostLost = 0.05
	// A mean rests on a few paths if this share of them gives half of it.
	fewPaths = 0.002
	// mostIntervals bounds how far ahead a forecast looks.
	mostIntervals = 1_000_000
)

// ForecastWarnings are the codes that a forecast's bands may carry.
var ForecastWarnings = []string{"forecast-diverges", "heavy-tail"}

// Forecast continues a result's draws, and returns bands for each group that has times. The model may
// have groups with no data that the result lacks; they are drawn from their priors. progress may be nil.
func Forecast(ctx context.Context, fitted *engine.Plan, result *smc.Result, times [][]float64, seed uint64, progress func(done, total int)) (_ []*smc.Bands, err error) {
	if len(times) != len(fitted.Groups) {
		return nil, smc.Mistakef(model.Path{"forecast"}, "the problem has %d groups, and each needs its own forecast times", len(fitted.Groups))
	}
	end, total := fitted.Times[len(fitted.Times)-1], 0
	horizon := end
	for i, g := range fitted.Groups {
		if err := checkAhead(g, times[i]); err != nil {
			return nil, err
		}
		total += len(times[i])
		if len(times[i]) > 0 {
			horizon = max(horizon, slices.Max(times[i]))
		}
	}
	p := fitted
	if slices.ContainsFunc(p.Inputs, func(in signal.Input) bool { return in.IsEstimated() }) {
		extended := *p.Model
		extended.Inputs = lower.ExtendInputs(extended.Inputs, end, horizon)
		if p, err = engine.Compile(&extended, engine.Fitting); err != nil {
			return nil, err
		}
	}
	samples, err := lastSamples(p, fitted, cmp.Or(result, &smc.Result{}), seed)
	if err != nil {
		return nil, err
	}
	w, err := p.NewWorker(samples[0].X.Len())
	done, bands := 0, make([]*smc.Bands, len(times))
	f := forecaster{w, p, result.Relaxation, seed, func() {
		done++
		if progress != nil {
			progress(done, total)
		}
	}}
	for i := 0; i < len(times) && err == nil; i++ {
		if len(times[i]) > 0 || !p.IsGrouped() {
			bands[i], err = f.forecast(ctx, p.Groups[i], samples[i], times[i])
		}
	}
	return bands, err
}

func checkAhead(g *group.Group, times []float64) error {
	if len(times) == 0 {
		return nil
	}
	at, from, usual := model.Path{"forecast"}, g.LastTime(), g.UsualGap()
	for i, t := range times {
		if !vec.IsFinite(t) || t < from || t == from && len(g.Times) > 0 || i > 0 && t <= times[i-1] {
			return smc.Mistakef(at, "%s", g.Sayf("forecast times must increase and come after the last data time, %g; %g does not", from, t))
		}
		if t-from > mostIntervals*usual {
			return smc.Mistakef(at, "the forecast time %g lies more than the limit of %d data intervals ahead", t, mostIntervals)
		}
	}
	return g.Covers(times[len(times)-1])
}

var errLacking = errors.New("the filter's result lacks the final states or the parameters that a forecast starts from")

// lastSamples picks each group's particles at its last step, and draws the unknowns that the fitted plan lacks.
func lastSamples(p, fitted *engine.Plan, result *smc.Result, seed uint64) (samples []observe.Sample, err error) {
	last, draws, n := map[string]smc.Block{"": result.Last}, map[string][]float64{}, result.Last.Len()
	for _, g := range result.Groups {
		last[g.Label], n = g.Last, g.Last.Len()
	}
	for _, q := range result.Quantities {
		if len(q.Draws) == n {
			draws[q.Name] = observe.Thin(smc.Block{q.Draws}, forecastSample)[0]
		}
	}
	size, rng := min(n, forecastSample), vec.NewStream(seed, engine.ForecastStream, 1)
	variances := make(smc.Block, len(p.Pools))
	for k, pool := range p.Pools {
		variances[k] = draws[pool.Name]
		if pool.Known > 0 {
			variances[k] = slices.Repeat([]float64{pool.Known}, size)
		}
	}
	if n == 0 || len(result.Relaxation) > len(p.States) || slices.ContainsFunc(variances, func(v []float64) bool { return v == nil }) {
		return nil, errLacking
	}
	for _, g := range p.Groups {
		values, isNew, fresh := make(smc.Block, len(p.Free)), last[g.Label] == nil && len(g.Times) == 0, make([]bool, len(p.Free))
		for k, free := range p.Free {
			name := p.NameOf(g, k)
			if draws[name] == nil {
				draws[name], fresh[k] = make([]float64, size), k < p.Estimated || isNew
			}
			values[k] = draws[name]
			if fresh[k] && (k < p.Shared || !isNew) && fitted.Meanings[free.Name] == symbol.Parameter {
				return nil, errLacking
			}
		}
		p.Priors.DrawChosen(values, g, variances, func(k int) bool { return fresh[k] }, rng)
		s := observe.Sample{Theta: values[:p.Estimated], X: observe.Thin(last[g.Label], forecastSample), Variances: variances}
		if isNew {
			s.X = smc.NewBlock(len(p.States), size)
			p.Paths.Events.Start.Forward().NewMachine().Bind(values, s.X).Set(g.StartClock(nil)...).Run(size)
		} else if len(s.X) != len(p.States) || s.X.Len() != size {
			return nil, errLacking
		}
		samples = append(samples, s)
	}
	return samples, nil
}

type forecaster struct {
	*path.Worker
	plan *engine.Plan
	// relaxation is the variance that the filter added to each state in each interval.
	relaxation []float64
	seed       uint64
	progress   func()
}

func (f forecaster) forecast(ctx context.Context, g *group.Group, s observe.Sample, times []float64) (*smc.Bands, error) {
	p, n, last := f.plan, s.X.Len(), len(g.Times)-1
	from := g.MomentOf(last)
	if last < 0 {
		g = g.WithTimes(times)
	}
	on, noise := path.Paths{Theta: s.Theta, X: s.X, Memory: smc.NewBlock(f.Memory(), n)}, make([]float64, n)
	recorder, usual, rng := NewRecorder(p, g, n, f.seed), g.UsualGap(), vec.NewStream(f.seed, engine.ForecastStream)
	opened, lengths := openWindows(g, p.Paths.Events.Windows)
	f.Group = g
	f.Seed(f.seed, engine.ForecastStream, 2)
	f.CloseWindows(last, s.X)
	var lostBy, heavy string
	for _, to := range times {
		// Fixed steps and the relaxation are both per interval, so a long gap is crossed in intervals like those of the data.
		for left := max(math.Round((to-from.Time)/usual), 1); left > 0; left-- {
			next := group.Moment{Time: to - (to-from.Time)*(left-1)/left}
			if _, err := f.Cross(ctx, from, next, on); err != nil {
				return nil, err
			}
			relax(s.X, f.relaxation, noise, rng)
			f.Relax(on)
			from = next
		}
		if lost := path.CountLost(s.X); float64(lost) > mostLost*float64(n) {
			advice := "forecast less far ahead"
			if p.Paths.Random {
				advice = p.Paths.HintAtRandomLoss(false)
			}
			return nil, errors.New(g.Sayf("by t = %g, %d of %d forecast paths have diverged or run out of solver steps; %s", to, lost, n, advice))
		} else if lost > 0 {
			lostBy = fmt.Sprintf("by t = %g, %d of %d", to, lost, n)
		}
		for j := 0; j < len(s.X) && heavy == ""; j++ {
			if restsOnFew(s.X[j]) {
				heavy = fmt.Sprintf("%s from t = %g", p.States[j], to)
			}
		}
		recorder.Record(to, s)
		for i, window := range p.Paths.Events.Windows {
			if to-opened[i] >= lengths[i] {
				path.Zero(s.X[window.State])
				opened[i] = to
			}
		}
		f.progress()
	}
	warn := func(code, where, format string) {
		if where != "" {
			recorder.Bands.Warnings = append(recorder.Bands.Warnings, smc.Warning{Code: code, Message: g.Sayf(format, where)})
		}
	}
	warn("forecast-diverges", lostBy, "%s forecast paths are infinite, NaN or out of solver steps; the bands are of the others, so their far ends may be too near")
	warn("not-finite", recorder.undefined, "%s, which its band leaves out; check its expression, and the covariates and inputs that it reads")
	warn("heavy-tail", heavy, "a few paths make most of the forecast's mean and sd of %s, so those change with the seed; rely on the quantiles")
	return recorder.Bands, nil
}

// openWindows returns when each window last started again, and how long it is to stay open: no time
// at all if it closes at every row, and else about as long as it usually does.
func openWindows(g *group.Group, windows []event.Window) (opened, lengths []float64) {
	for _, window := range windows {
		last, length := math.Inf(-1), 0.0
		if closings, past := g.Closings(window); window.Column >= 0 && len(closings) > 1 {
			last, length = g.Times[closings[len(closings)-1]], smc.Summarize(past).Q50-g.UsualGap()/2
		}
		opened, lengths = append(opened, last), append(lengths, length)
	}
	return opened, lengths
}

// restsOnFew reports whether a few finite values give half of Σ|x|, though they are not
// all that is left of a state that has decayed to nothing.
func restsOnFew(x []float64) bool {
	total, few := 0.0, int(math.Ceil(fewPaths*float64(len(x))))
	var sizes []float64
	for _, v := range x {
		if vec.IsFinite(v) {
			total, sizes = total+math.Abs(v), append(sizes, math.Abs(v))
		}
	}
	if len(sizes) < 100 || total < 1e-12 || 2*float64(few)*vec.Largest(sizes) < total {
		return false
	}
	slices.Sort(sizes)
	return 2*vec.Sum(sizes[len(sizes)-few:]) >= total
}

func relax(x smc.Block, variances, noise []float64, rng *vec.Stream) {
	for j, variance := range variances {
		rng.Normals(noise)
		sd := math.Sqrt(variance)
		for i, e := range noise {
			x[j][i] += sd * e
		}
	}
}
