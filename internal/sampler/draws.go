package sampler

import (
	"slices"

	"github.com/smcctl/smcctl/smc"
)

// An Outcome is what an exact sampler returns.
type Outcome struct {
	*Draws
	// Warnings are the sampler's own doubts about the draws.
	Warnings []smc.Warning
	Snapshot *smc.Snapshot
}

// Draws are equally weighted draws from a posterior, with its evidence.
type Draws struct {
	// Z has all the unknowns, on the unconstrained scale. Island and Mode label each draw.
	Z            smc.Block
	Island, Mode []float64
	// Best is the z of the highest likelihood, and empty if none was sought.
	Best                       []float64
	LogEvidence, EvidenceError float64
	Steps                      []smc.Step
}

// NewDraws returns room for n of them.
func NewDraws(unknowns, n int) Draws {
	return Draws{Z: smc.NewBlock(unknowns, n), Island: make([]float64, n), Mode: make([]float64, n)}
}

// Archive stores the first n draws, and the rest of the outcome, under names with that prefix.
func (d *Draws) Archive(a *Archive, prefix string, n int) {
	if a.Require(n >= 0 && n <= len(d.Island), "its draws are damaged") {
		a.Block(prefix+"draws", slices.Concat(d.Z, smc.Block{d.Island, d.Mode}).Window(nil, 0, n))
	}
	a.Growing(prefix+"best", &d.Best)
	a.Numbers(prefix+"evidence", &d.LogEvidence, &d.EvidenceError)
	a.Steps(prefix, &d.Steps)
	a.Require(!a.Reading || new(Islands).AreValid(d.Island) && (len(d.Best) == 0 || len(d.Best) == len(d.Z)), "its islands are damaged")
}

// BlankSteps returns a record for each data time, as if no row had cost any of that many particles.
func BlankSteps(times []float64, particles int) (steps []smc.Step) {
	for _, t := range times {
		steps = append(steps, smc.Step{Pass: 1, Time: t, ESS: float64(particles)})
	}
	return steps
}

// Thin returns a copy of n evenly spaced points. It repeats them if there are fewer.
func Thin(points smc.Block, n int) smc.Block {
	picked := smc.NewBlock(len(points), n)
	for k, column := range points {
		for i := range n {
			picked[k][i] = column[(2*i+1)*len(column)/(2*n)]
		}
	}
	return picked
}
