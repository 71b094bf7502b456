package gibbs

import (
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// chains is their number. Each is a lane of the solver. The layout of snapshots fixes it.
const chains = 256

// tiny stands in for zero where that would give 0/0 or 0·∞.
const tiny = 1e-300

// shared is the shared unknowns of all chains.
type shared struct {
	// columns has z, then values on their own scales, and then logPrior.
	columns, z, values smc.Block
	logPrior           []float64
}

func newShared(d int) *shared {
	columns := smc.NewBlock(2*d+1, chains)
	return &shared{columns, columns[:d:d], columns[d : 2*d : 2*d], columns[2*d]}
}

// own is one group's unknowns in all chains, with their densities.
type own struct {
	// columns has z, logPrior and logLikelihood.
	columns, z              smc.Block
	logPrior, logLikelihood []float64
}

func newOwn(d int) own {
	columns := smc.NewBlock(d+2, chains)
	return own{columns, columns[:d:d], columns[d], columns[d+1]}
}

// A group has its chains, room for a proposal, and what has been learnt of its posterior.
type group struct {
	density.Unit
	index int
	own
	trial own
	// logRatio is the group's term, for each chain, in the log of an acceptance ratio or of an importance weight.
	logRatio []float64
	site     site
	groupModes
	// effects, and the log-likelihood's gradients by them, are set while the site is being fitted.
	effects, gradients smc.Block
	style              mixture.Style
	// lost and capped count solutions, as in [density.Values].
	lost, capped int
}

// allZ returns the chains' z, in the order of the density's unknowns.
func (s *gibbs) allZ() smc.Block {
	all := slices.Clone(s.shared.z)
	for _, g := range s.groups {
		all = append(all, g.z...)
	}
	return all
}

// logLikelihoods returns that of each chain, or −Inf if its prior is impossible.
func (s *gibbs) logLikelihoods() []float64 {
	totals, priors := make([]float64, chains), slices.Clone(s.shared.logPrior)
	for _, g := range s.groups {
		vec.Add.Apply(totals, totals, g.logLikelihood, nil)
		vec.Add.Apply(priors, priors, g.logPrior, nil)
	}
	for i, prior := range priors {
		totals[i] += 0 * prior // NaN if the prior is infinite
	}
	vec.Sanitize(totals)
	return totals
}

func (s *gibbs) possibleChains() int {
	return len(slices.DeleteFunc(s.logLikelihoods(), func(total float64) bool { return math.IsInf(total, 0) }))
}

// addLogRatios adds those of all groups to a column.
func (s *gibbs) addLogRatios(sums []float64) {
	for _, g := range s.groups {
		vec.Add.Apply(sums, sums, g.logRatio, nil)
	}
}

// replace copies the trial's values to the chains in which accepted is not zero.
func replace(held, trial smc.Block, accepted []float64) {
	for j, column := range held {
		vec.Select.Apply(column, accepted, trial[j], column)
	}
}

// A step holds the columns of one Metropolis-Hastings step.
type step struct {
	// before and after have the log density of the proposal distribution at each chain and at its trial.
	// correlation is that between the two, which is zero for an independent proposal.
	before, after, correlation []float64
	logUniform, accepted       []float64
}

func newStep() step {
	c := smc.NewBlock(5, chains)
	return step{c[0], c[1], c[2], c[3], c[4]}
}

// decide sets accepted. logTargets gives a chain's log density and its trial's.
func (m step) decide(logTargets func(chain int) (held, trial float64)) (tally mixture.Tally) {
	clear(m.accepted)
	for i := range chains {
		held, trial := logTargets(i)
		accepted := mixture.Accepts(held-m.before[i], trial-m.after[i], m.logUniform[i])
		tally.Count(m.correlation[i], accepted)
		if accepted {
			m.accepted[i] = 1
		}
	}
	return tally
}
