package gibbs

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

const (
	// The exponent rises as far as leaves half the chains, but by at least the factor leastGrowth or by leastRise, so that
	// the stages do not grow in number with the groups.
	leastGrowth, leastRise = 1.5, 0.12
	// A window is this many iterations between refits. The chains have settled once no mean moves
	// by more than mostDrift sds in one.
	window, leastWindows, mostWindows = 6, 3, 60
	mostDrift                         = 0.25
)

// progress is how far a branch has come.
type progress struct {
	// spacing is the iterations between draws. searched is 1 once the groups' modes are known.
	stage, windows, drawn, spacing, searched int
	flaws
}

// start draws from the priors, and draws again the groups that turn out impossible.
func (s *gibbs) start() error {
	const attempts = 20
	all := s.everything()
	s.target.DrawPrior(all, s.stream(sampler.StartStream, 2))
	s.constrain(s.shared)
	s.exponent = 1e-300
	err := s.eachGroup(func(w *worker, g *group) error { return s.evaluate(w, g, g.own, s.shared) })
	for ; s.iteration < attempts && err == nil && s.possibleChains() < chains/2; s.iteration++ {
		err = s.eachGroup(s.moveGroup)
	}
	if err != nil {
		return err
	}
	if s.possibleChains() < len(s.shared.z)+8 {
		return &density.Impossible{Points: all}
	}
	s.phase = annealing
	return nil
}

// everything returns the chains' z, in the order of the plan's unknowns.
func (s *gibbs) everything() smc.Block {
	all := slices.Clone(s.shared.z)
	for _, g := range s.groups {
		all = append(all, g.z...)
	}
	return all
}

// totals returns each chain's log-likelihood, which is −Inf if its prior is too.
func (s *gibbs) totals() []float64 {
	totals, priors := make([]float64, chains), slices.Clone(s.shared.logPrior)
	for _, g := range s.groups {
		vec.Add.Apply(totals, totals, g.logLikelihood, nil)
		vec.Add.Apply(priors, priors, g.logPrior, nil)
	}
	for i, prior := range priors {
		totals[i] += 0 * prior
	}
	vec.Sanitize(totals)
	return totals
}

func (s *gibbs) possibleChains() int {
	return len(slices.DeleteFunc(s.totals(), func(total float64) bool { return math.IsInf(total, 0) }))
}

// anneal makes one stage. Its weights only help the chains on their way, and need not be exact.
func (s *gibbs) anneal() error {
	totals, weights, rise := s.totals(), make([]float64, chains), 1-s.exponent
	for possible := float64(s.possibleChains()); rise > 1e-300; rise /= 1.2 {
		for i, total := range totals {
			weights[i] = rise * total
		}
		if _, ess := sampler.Weigh(weights, weights); ess >= possible/2 {
			break
		}
	}
	s.resample(weights)
	s.exponent, s.stage = min(max(s.exponent+rise, min(leastGrowth*s.exponent, s.exponent+leastRise)), 1), s.stage+1
	if s.stage == 1 {
		s.remember(1)
		s.fitShared()
	}
	var err error
	if s.stage%2 == 1 {
		err = s.fitSites()
	} else {
		err = s.eachGroup(s.correctSite)
	}
	if err = cmp.Or(err, s.chase(), s.chase()); err != nil {
		return err
	}
	if s.Progress(0.4 * max(1+math.Log10(s.exponent)/6, 0)); s.exponent < 1 {
		return nil
	}
	s.phase = settling
	return s.eachGroup(func(w *worker, g *group) error { return s.evaluate(w, g, g.own, s.shared) })
}

func (s *gibbs) parents(weights []float64) []int32 {
	parents := make([]int32, len(weights))
	sampler.Resample(parents, weights, s.stream(sampler.ResampleStream, 0))
	for i := range chains {
		parents[i] = parents[i*len(weights)/chains]
	}
	return parents[:chains]
}

func (s *gibbs) resample(weights []float64) {
	parents, columns := s.parents(weights), s.shared.columns()
	for _, g := range s.groups {
		columns = append(columns, g.all...)
	}
	for _, column := range columns {
		vec.Gather(weights, column, parents)
		copy(column, weights)
	}
}

// watched returns a copy of what shows whether the chains move: the shared z and the log-likelihood.
func (s *gibbs) watched() smc.Block { return append(s.shared.z.Clone(), s.totals()) }

// settle makes one window, and sets the spacing of draws from how far it has moved the chains.
func (s *gibbs) settle() error {
	before := s.watched()
	err := s.fitSites()
	for i := 0; i < window && err == nil; i++ {
		// While the chains drift, their past would hold them back.
		if s.windows == 0 || s.drift > 2*mostDrift {
			err = s.chase()
		} else if err = s.iterate(1); i%2 == 1 {
			s.remember(window)
		}
	}
	if err != nil {
		return err
	}
	s.fitShared()
	after := s.watched()
	s.drift, s.windows = driftBetween(before, after), s.windows+1
	// A window leaves the correlation ρ, and so draws this far apart leave about goal.
	const goal, mostSpacing = 0.4, 60
	correlation := max(largestCorrelation(before, after), 0.02)
	s.spacing = int(min(max(math.Round(window*math.Log(goal)/math.Log(min(correlation, 0.999))), 2), mostSpacing))
	if s.windows >= max(leastWindows, s.spacing/2) && !(s.drift > mostDrift) || s.windows >= mostWindows {
		s.phase = searching + s.searched
	}
	s.Progress(0.55 - 0.15/float64(s.windows))
	return nil
}

// driftBetween is the largest change of an sd, on the log scale, or of a mean. Means are taken on the
// chains' own axes, so that a drift across a thin ridge shows.
func driftBetween(before, after smc.Block) (drift float64) {
	factor, shifts := blockwise.Factor(after), make([]float64, len(after))
	for j, column := range after {
		was, is := smc.Summarize(before[j]), smc.Summarize(column)
		if shifts[j] = is.Mean - was.Mean; is.SD > 0 {
			drift = max(drift, math.Abs(math.Log(is.SD/was.SD)))
		}
	}
	for j := range shifts {
		if row := factor.RawRowView(j); row[j] > 0 {
			shifts[j] = (shifts[j] - floats.Dot(row[:j], shifts[:j])) / row[j]
			drift = max(drift, math.Abs(shifts[j]))
		}
	}
	return drift
}

func largestCorrelation(before, after smc.Block) (largest float64) {
	for j, column := range after {
		if correlation := stat.Correlation(before[j], column, nil); correlation > largest {
			largest = correlation
		}
	}
	return largest
}
