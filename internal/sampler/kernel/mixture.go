package kernel

import (
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
)

// A Mixture makes Metropolis proposals from a mixture q that is fitted to the cloud: independent draws, which
// can cross between modes, and Crank-Nicolson steps within one component. Both are reversible under q, so a
// proposal z′ is accepted with probability π(z′)q(z)/(π(z)q(z′)).
type Mixture struct {
	// Style adapts after each sweep.
	mixture.Style
	// Defensive, if set, is mixed into the proposals, so that they reach modes which the cloud has lost.
	Defensive mixture.Mixture

	workspace *Workspace
	// proposals has a mixture for the even blocks and one for the odd.
	proposals [2]mixture.Mixture
}

// Ratios record log(π/q) of each particle and of its proposal, where that was independent.
type Ratios struct{ Current, Proposed []float64 }

// NewMixture returns a kernel that must be fitted before its first sweep.
func (k *Workspace) NewMixture() *Mixture { return &Mixture{Style: k.tuning.FirstStyle, workspace: k} }

// Fit makes the proposals of each half of an equally weighted cloud from the other half. The
// cloud has at least two blocks.
func (m *Mixture) Fit(c *Cloud) error {
	k := m.workspace
	return k.pool.Run(len(m.proposals), func(worker, half int) error {
		fitted := k.fit(worker, c.Z, mixture.MostJoined, func(block int) bool { return (block%2 != half) == k.tuning.CrossFit })
		if m.Defensive != nil {
			fitted = mixture.Join([]float64{1 - k.tuning.DefensiveWeight, k.tuning.DefensiveWeight}, fitted, m.Defensive)
		}
		m.proposals[half] = fitted
		return nil
	})
}

// Sweep makes one proposal for each particle, and returns how many were accepted. It multiplies a particle's
// dependence by the correlation of its move. ratios may be nil.
func (m *Mixture) Sweep(target Target, c *Cloud, key Key, dependence []float64, ratios *Ratios) (accepted float64, err error) {
	k := m.workspace
	tallies := make([]mixture.Tally, sampler.CeilDiv(c.Size(), sampler.BlockSize))
	err = target.Batches(c.Size(), func(worker, lo, hi int) error {
		w, batch := &k.workers[worker], c.Window(lo, hi)
		trial, spare := w.borrow(batch, 4)
		logQ, trialLogQ, correlation, logUniform := spare[0], spare[1], spare[2], spare[3]
		w.eachBlock(key, sampler.MoveStream, lo, hi, func(block, a, b int) {
			k.Proposer(worker).Propose(trial.Z.Window(nil, a, b), batch.Z.Window(nil, a, b), m.proposals[block%2], m.Style, logQ[a:], trialLogQ[a:], correlation[a:], &w.stream)
			w.stream.Uniforms(logUniform[a:b])
		})
		vec.Log.Apply(logUniform, logUniform, nil, nil)
		if err := target.Evaluate(worker, trial); err != nil {
			return err
		}
		for i := range batch.Size() {
			before, after := batch.LogTarget(i, target.Exponent)-logQ[i], trial.LogTarget(i, target.Exponent)-trialLogQ[i]
			if ratios != nil && correlation[i] == 0 {
				ratios.Current[lo+i], ratios.Proposed[lo+i] = before, after
			}
			accepts := mixture.Accepts(before, after, logUniform[i])
			tallies[(lo+i)/sampler.BlockSize].Count(correlation[i], accepts)
			if accepts {
				batch.accept(i, trial)
				dependence[lo+i] *= correlation[i]
			}
		}
		return nil
	})
	var sum mixture.Tally
	for _, tally := range tallies {
		sum.Add(tally)
	}
	k.space.Adapt(&m.Style, sum)
	return sum.Accepted(), err
}
