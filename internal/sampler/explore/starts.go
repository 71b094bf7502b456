package explore

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/smc"
)

// chooseStarts gives each climber the best of its candidates. The likelihood decides and not the
// posterior, under which a narrow mode in a wide prior looks poor until it has been climbed.
func (e *Search) chooseStarts(round int, peaks []climb.Peak) (smc.Block, error) {
	t := e.tuning
	candidates := e.drawCandidates(round, peaks)
	fits := make([]float64, candidates.Len())
	err := e.s.Batches(candidates.Len(), func(worker, lo, hi int) error {
		evaluator, err := e.s.Evaluator(worker, tempered.Loose)
		if err != nil {
			return err
		}
		v := density.NewValues(hi - lo)
		err = evaluator.Evaluate(e.s.Context, candidates.Window(nil, lo, hi), density.Span{Steps: e.steps}, v)
		copy(fits[lo:], v.Whole)
		return err
	})
	if err != nil {
		return nil, err
	}
	winners := make([]int32, teams*t.TeamSize)
	for climber := range winners {
		own := fits[climber*t.Candidates:][:t.Candidates]
		if few := own[:t.FewCandidates]; e.startsFresh(climber) && !math.IsInf(slices.Max(few), 0) {
			own = few
		}
		winners[climber] = int32(climber*t.Candidates + slices.Index(own, slices.Max(own)))
	}
	starts := smc.NewBlock(e.d, len(winners))
	vec.GatherColumns(starts, candidates, winners)
	return starts, nil
}

// startsFresh reports whether a climber owes nothing to the known peaks.
func (e *Search) startsFresh(climber int) bool { return (climber+1)%e.tuning.FreshEvery == 0 }

// drawCandidates draws from the prior, and for every other climber shrinks some unknowns by orders of magnitude.
// Once there are peaks, most candidates take all but a few of their unknowns from one of the best.
func (e *Search) drawCandidates(round int, peaks []climb.Peak) smc.Block {
	t := e.tuning
	z, rng := smc.NewBlock(e.d, teams*t.TeamSize*t.Candidates), e.stream(candidatesPlace, uint64(round))
	e.s.Density.DrawPrior(z, rng)
	for i := range z.Len() {
		climber := i / t.Candidates
		var parent []float64
		if len(peaks) > 0 && !e.startsFresh(climber) {
			parent = peaks[max(climber%t.ParentCycle-t.BestParents+1, 0)%len(peaks)].Point
		}
		// Each pair of climbers has its own unknown to draw anew, and the rounds go through them all. Where the number
		// of unknowns divides that of the pairs, a pair keeps its unknown, and some are never redrawn from the best peak.
		chosen := (climber/2 + round*teams*t.TeamSize/2) % e.d
		redrawn := float64(climber%t.RedrawLevels) * t.Redrawn
		// The second term gives the fresh climbers both kinds too.
		shrinks := (climber+climber/t.FreshEvery)%2 == 1
		for j, column := range z {
			switch {
			case parent != nil && j != chosen && rng.Uniform()*float64(e.d) > redrawn:
				column[i] = parent[j]
			case shrinks && rng.Uniform() < t.ShrinkShare:
				column[i] = density.Shrunk(e.s.Density, j, column[i], math.Pow(10, -t.ShrinkDecades*rng.Uniform()))
			}
		}
	}
	return z
}
