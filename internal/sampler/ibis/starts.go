package ibis

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

const (
	// A round has two teams of climbers. Each climber is the best of up to so many candidates.
	teams, teamSize, candidates = 2, 16, 24
	// seedClimbers start from the scout's cloud, before all others.
	seedClimbers = 4
	// shrinkDecades is how many powers of ten a candidate may lie below a draw from the prior.
	shrinkDecades = 12
)

// function returns the log posterior given the first steps.
func (s *ibis) function(w *worker, steps int) climb.Function {
	return s.Objective(s.ctx, w.loose, density.Posterior, steps, s.scales)
}

// climbRound returns the summits of one round, the highest first. seeds is the scout's cloud, or nil.
func (s *ibis) climbRound(round int, seeds smc.Block, peaks []climb.Summit) ([]climb.Summit, error) {
	if round == 0 && seeds != nil {
		w, err := s.worker(0)
		if err != nil {
			return nil, err
		}
		settings := s.settings(nil)
		settings.Inverse = blockwise.Covariance(seeds)
		if peaks, err = climb.From(s.function(w, s.steps), sampler.Thin(seeds, seedClimbers), settings); err != nil {
			return nil, err
		}
		peaks = climb.HighestFirst(peaks)
	}
	starts, err := s.chooseStarts(round, peaks)
	if err != nil {
		return nil, err
	}
	// Where the scout gave up, one team takes the rows as it does.
	var batches [teams][]int
	for shift := 3; round == 0 && s.reached < s.steps && shift > 0; shift-- {
		if steps := s.steps >> shift; steps >= s.firstBatch() {
			batches[1] = append(batches[1], steps)
		}
	}
	summits, err := s.climbAll(starts, batches, peaks)
	if err != nil || len(summits) == 0 || s.strict > 0 {
		return summits, err
	}
	// The loose tolerance must not have made the best summit.
	w, best := s.workers[0], climb.PointsOf(summits[:1])
	d := w.densities.First(1)
	if err := w.exact.Evaluate(s.ctx, best, density.Span{Steps: s.steps}, d); err != nil || math.Abs(d.Prior[0]+d.Whole[0]-summits[0].Value) < 0.5 {
		return summits, err
	}
	s.strict, s.found = 1, nil
	return s.climbAll(climb.PointsOf(summits), [teams][]int{}, nil)
}

func (s *ibis) settings(known []climb.Summit) climb.Settings {
	return climb.Settings{Scales: s.scales, Calls: 100 + 15*s.d, Tolerance: 0.01, Known: known, Lag: s.margin(10)}
}

// climbAll has each team climb on its growing numbers of steps, before it does on all.
func (s *ibis) climbAll(starts smc.Block, batches [teams][]int, known []climb.Summit) ([]climb.Summit, error) {
	found := make([][]climb.Summit, sampler.CeilDiv(starts.Len(), teamSize))
	err := s.tasks(len(found), func(w *worker, team int) (err error) {
		points, settings := starts.Window(nil, team*teamSize, min((team+1)*teamSize, starts.Len())), s.settings(known)
		for _, steps := range batches[team%teams] {
			if found[team], err = climb.From(s.function(w, steps), points, climb.Settings{Scales: s.scales, Calls: 30 + 3*s.d, Tolerance: 0.1, Lag: s.margin(50)}); err != nil {
				return err
			}
			points = climb.PointsOf(found[team])
		}
		found[team], err = climb.From(s.function(w, s.steps), points, settings)
		return err
	})
	return climb.HighestFirst(slices.Concat(known, slices.Concat(found...))), err
}

// chooseStarts holds a tournament for each climber. The likelihood decides it and not the
// posterior, under which a speck in a wide prior looks poor until it has been climbed.
func (s *ibis) chooseStarts(round int, peaks []climb.Summit) (smc.Block, error) {
	const climbers = teams * teamSize
	pool, fits := s.drawCandidates(round, climbers*candidates, peaks), make([]float64, climbers*candidates)
	err := s.batches(pool.Len(), func(w *worker, lo, hi int) error {
		d := w.densities.First(hi - lo)
		err := w.loose.Evaluate(s.ctx, pool.Window(nil, lo, hi), density.Span{Steps: s.steps}, d)
		copy(fits[lo:], d.Whole)
		return err
	})
	winners := make([]int32, climbers)
	for c := range winners {
		entries := fits[c*candidates:][:candidates]
		// Some are chosen from few, as the best of many may all lie on one plateau.
		if few := entries[:3]; c%4 == 3 && !math.IsInf(slices.Max(few), 0) {
			entries = few
		}
		winners[c] = int32(c*candidates + slices.Index(entries, slices.Max(entries)))
	}
	starts := smc.NewBlock(s.d, climbers)
	vec.GatherColumns(starts, pool, winners)
	return starts, err
}

// drawCandidates draws from the prior, and for every other climber shrinks some unknowns towards
// zero by orders of magnitude. Once there are peaks, most candidates take all but a few of their
// unknowns from one of the best peaks.
func (s *ibis) drawCandidates(round, n int, peaks []climb.Summit) smc.Block {
	z, rng := smc.NewBlock(s.d, n), vec.NewStream(s.Options.Seed, sampler.StartStream, 4, uint64(round))
	s.target.DrawPrior(z, rng)
	for i := range n {
		climber, changed := i/candidates, 0
		var parent []float64
		if len(peaks) > 0 && climber%4 != 3 {
			parent, changed = peaks[max(climber%8-3, 0)%len(peaks)].Point, (climber/2+round*teams*teamSize/2)%s.d
		}
		for j, column := range z {
			switch {
			case parent != nil && j != changed && rng.Uniform()*float64(s.d) > float64(climber%3)*max(0.6, float64(s.d)/8):
				column[i] = parent[j]
			case (climber+climber/4)%2 == 1 && rng.Uniform() < 0.6:
				column[i] = density.Shrunk(s.target, j, column[i], math.Pow(10, -shrinkDecades*rng.Uniform()))
			}
		}
	}
	return z
}
