package explore

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// teams is the number of tasks in a round of climbing.
const teams = 2

// A schedule has, for each team, the growing numbers of steps that it climbs on before it does on all.
type schedule [teams][]int

// posterior returns the log posterior given the first steps, for climbers on one goroutine.
func (e *Search) posterior(worker, steps int) (climb.Function, error) {
	evaluator, err := e.s.Evaluator(worker, tempered.Loose)
	if err != nil {
		return nil, err
	}
	return e.s.Objective(e.s.Context, evaluator, density.Posterior, steps, e.Scales), nil
}

func (e *Search) settings(effort Effort, known []climb.Peak) climb.Settings {
	return climb.Settings{Scales: e.Scales, Calls: effort.Calls, Tolerance: effort.Tolerance, Lag: e.margin(effort.Lag), Known: known}
}

func (e *Search) climb(worker, steps int, starts smc.Block, settings climb.Settings) ([]climb.Peak, error) {
	f, err := e.posterior(worker, steps)
	if err != nil {
		return nil, err
	}
	return e.tuning.Climb.From(f, starts, settings)
}

// climbRound returns the known peaks and those of one more round, the highest first.
func (e *Search) climbRound(round int, known []climb.Peak) ([]climb.Peak, error) {
	t := e.tuning
	if round == 0 && e.Scout != nil {
		settings := e.settings(t.Full, nil)
		settings.Inverse = blockwise.Covariance(e.Scout.Z)
		scouted, err := e.climb(0, e.steps, sampler.Thin(e.Scout.Z, t.ScoutClimbers), settings)
		if err != nil {
			return nil, err
		}
		known = climb.HighestFirst(scouted)
	}
	starts, err := e.chooseStarts(round, known)
	if err != nil {
		return nil, err
	}
	var batches schedule
	for shift := t.Halvings; round == 0 && e.Reached < e.steps && shift > 0; shift-- {
		if steps := e.steps >> shift; steps >= e.firstBatch() {
			batches[1] = append(batches[1], steps)
		}
	}
	peaks, err := e.climbAll(starts, batches, known)
	if err != nil || len(peaks) == 0 || e.s.Strict {
		return peaks, err
	}
	return e.checkTolerance(peaks)
}

// checkTolerance evaluates the best peak exactly. If the loose tolerance has made that peak, it is given up with
// all that was found under it, and the peaks are climbed again.
func (e *Search) checkTolerance(peaks []climb.Peak) ([]climb.Peak, error) {
	exact, err := e.s.Evaluator(0, tempered.Exact)
	if err != nil {
		return nil, err
	}
	v := density.NewValues(1)
	if err := exact.Evaluate(e.s.Context, climb.PointsOf(peaks[:1]), density.Span{Steps: e.steps}, v); err != nil {
		return nil, err
	}
	if math.Abs(v.Prior[0]+v.Whole[0]-peaks[0].Value) < e.tuning.MostSolverError {
		return peaks, nil
	}
	e.s.Strict = true
	e.found = nil
	return e.climbAll(climb.PointsOf(peaks), schedule{}, nil)
}

// climbAll shares the starts among teams, and returns their peaks and the known ones, the highest first.
func (e *Search) climbAll(starts smc.Block, batches schedule, known []climb.Peak) ([]climb.Peak, error) {
	t := e.tuning
	found := make([][]climb.Peak, sampler.CeilDiv(starts.Len(), t.TeamSize))
	err := e.s.Pool.Run(len(found), func(worker, team int) (err error) {
		points := starts.Window(nil, team*t.TeamSize, min((team+1)*t.TeamSize, starts.Len()))
		for _, steps := range batches[team%teams] {
			partial, err := e.climb(worker, steps, points, e.settings(t.Partial, nil))
			if err != nil {
				return err
			}
			points = climb.PointsOf(partial)
		}
		found[team], err = e.climb(worker, e.steps, points, e.settings(t.Full, known))
		return err
	})
	return climb.HighestFirst(slices.Concat(known, slices.Concat(found...))), err
}

// isAmong reports whether one of some peaks is about as high as this one, and within an sd of it in every unknown.
func (e *Search) isAmong(peak climb.Peak, others []climb.Peak) bool {
	return slices.ContainsFunc(others, func(other climb.Peak) bool {
		for j, x := range peak.Point {
			variance := min(peak.Inverse[j*e.d+j], other.Inverse[j*e.d+j], e.Scales[j]*e.Scales[j])
			if gap := x - other.Point[j]; gap*gap > variance {
				return false
			}
		}
		return math.Abs(peak.Value-other.Value) < e.tuning.SameHeight
	})
}
