package smc2

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

const (
	firstSize, leastSize = 32, 8
	// The filters are sized for these variances of the log-likelihood: in the scout, in the exact
	// stage, where about one is the cheapest (Doucet and others 2015), and with nothing to estimate.
	scoutVariance, exactVariance, loneVariance = 2, 1, 0.3
	// Above wildVariance the sampler is unreliable, and above hopelessVariance large filters are a waste of time.
	wildVariance, hopelessVariance = 3, 12
	// Above wildEdge, in a twenty-fifth of the draws, a part of the posterior may be out of reach.
	wildEdge   = 5
	modestSize = 512
	// replicates is the number of filters that are run at each draw of a probe.
	replicates = 4
)

// noisiness is the variance of the log-likelihood at the largest size that was tried, and of each step's part in it.
type noisiness struct {
	variance float64
	// edge is the variance among the draws at which it is highest.
	edge    float64
	largest int
	bySteps []float64
}

// resize multiplies the size of the filters, as far as the settings allow, and reports a change.
func (s *smc2) resize(factor float64) bool {
	before := s.bank.Size
	if s.StateParticles == 0 {
		s.bank.Size = min(max(leastSize*int(math.Ceil(factor*float64(before)/leastSize)), leastSize), s.MaxStateParticles)
	}
	return s.bank.Size != before
}

// probe returns the variance of the tempered density at each of n of some points.
func (s *smc2) probe(z smc.Block, n int, trace smc.Block) (variances []float64, err error) {
	t, c := &s.path, s.newCloud(n*replicates)
	for j, column := range c.Z {
		for i := range column {
			column[i] = z[j][(2*(i/replicates)+1)*z.Len()/(2*n)]
		}
	}
	s.losses, err = s.evaluate(c, trace)
	for i := range c.To {
		c.To[i] = c.LogTarget(i, t.Exponent)
	}
	for same := range slices.Chunk(c.To, replicates) {
		variances = append(variances, varianceOfLogs(same))
	}
	return variances, err
}

// varianceOfLogs counts an estimate of zero as one that is far below the best.
func varianceOfLogs(logs []float64) float64 {
	const far = 5
	top := vec.Largest(logs)
	if math.IsInf(top, 0) {
		return far * far / 3
	}
	gaps := make([]float64, len(logs))
	for i, l := range logs {
		if gaps[i] = top - l; !(gaps[i] < math.Inf(1)) {
			gaps[i] = far
		}
	}
	return stat.Variance(gaps, nil)
}

// sizeScout suits the filters to a typical particle of an equally weighted cloud.
func (s *smc2) sizeScout() error {
	s.rule = fitRule(s.path.Cloud)
	variances, err := s.probe(s.path.Z, 12, nil)
	// The median of a variance of four lies a fifth below its mean.
	switch excess := smc.Summarize(variances).Q50 / 0.8 / scoutVariance; {
	case err != nil:
	case excess > 1.5 && s.bank.Size < modestSize && s.resize(min(excess, 3)):
		_, err = s.evaluate(s.path.Cloud, nil)
	case excess < 0.4:
		s.resize(0.5)
	}
	return err
}

// sizeExact suits them to the scout's last cloud, by the rule that the variance is inverse to the size.
func (s *smc2) sizeExact(target float64, probed int) error {
	const mostRounds = 8
	trace := smc.NewBlock(s.steps, probed*replicates)
	for range mostRounds {
		variances, err := s.probe(s.path.Z, probed, trace)
		if err != nil {
			return err
		}
		if s.d == 0 && s.areHopeless() && math.IsInf(vec.Largest(trace[s.steps-1]), -1) {
			return s.extinction()
		}
		// The worst few draws may be so far out that no size would do for them.
		slices.Sort(variances)
		vec.Fill(variances[probed-1-probed/16:], variances[probed-1-probed/16])
		before := s.bank.Size
		s.variance, s.largest = stat.Mean(variances, nil), before
		if excess := s.variance / target; !s.resize(min(excess, 8)) || excess < 2.5 {
			s.variance *= float64(before) / float64(s.bank.Size)
			break
		}
	}
	if s.bank.Size < firstSize && s.variance > 0 {
		// Smaller filters save little time.
		before := float64(s.bank.Size)
		s.resize(firstSize / before)
		s.variance *= before / float64(s.bank.Size)
	}
	if s.variance > wildVariance {
		s.blame(trace)
	}
	if s.variance > hopelessVariance && s.d > 0 {
		s.resize(min(modestSize/float64(s.bank.Size), 1))
		s.rule = nil
	}
	return nil
}

// probeEdge looks at the draws whose filters are the most strained. Where those fail, the posterior is cut
// off, however well the rest of it is sampled.
func (s *smc2) probeEdge() error {
	const probed, edgeShare = 8, 25
	t, kept := &s.path, s.losses
	defer func() { s.losses = kept }()
	sizes, order := s.sizes(s.unwarp(t.Z, make([]float64, t.Size())), t.Size()), make([]int32, t.Size())
	for i := range order {
		order[i] = int32(i)
	}
	noisiness := func(i int32) float64 { return strainOf(t.Cloud)[i] / float64(sizes[i]) }
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(noisiness(b), noisiness(a)) })
	if order = order[:t.Size()/edgeShare]; s.isWild() || noisiness(order[len(order)/2]) < 1.5 {
		return nil
	}
	z, trace := smc.NewBlock(s.d, len(order)), smc.NewBlock(s.steps, probed*replicates)
	vec.GatherColumns(z, t.Z, order)
	variances, err := s.probe(z, probed, trace)
	if s.edge = smc.Summarize(variances).Q50; s.edge > wildEdge {
		s.blame(trace)
	}
	return err
}

// blame finds the variance of each step's part in the log-likelihood, among the filters that reach it.
func (s *smc2) blame(trace smc.Block) {
	s.bySteps = make([]float64, len(trace))
	for step := len(trace) - 1; step >= 0; step-- {
		for lo := 0; lo < trace.Len(); lo += replicates {
			var parts []float64
			for i := lo; i < lo+replicates; i++ {
				if step == 0 {
					parts = append(parts, trace[0][i])
				} else if !math.IsInf(trace[step-1][i], -1) {
					parts = append(parts, trace[step][i]-trace[step-1][i])
				}
			}
			if len(parts) > 1 {
				s.bySteps[step] += varianceOfLogs(parts)
			}
		}
	}
}

func (s *smc2) checkNoisiness() []smc.Warning {
	if !s.isWild() && s.edge <= wildEdge {
		return nil
	}
	steps, total, share := make([]int, len(s.bySteps)), vec.Sum(s.bySteps), 0.0
	for i := range steps {
		steps[i] = i
	}
	slices.SortStableFunc(steps, func(a, b int) int { return cmp.Compare(s.bySteps[b], s.bySteps[a]) })
	var times []string
	for _, step := range steps[:min(len(steps), 5)] {
		if share < 0.8 {
			times, share = append(times, fmt.Sprintf("%.10g", s.Times[step])), share+s.bySteps[step]/total
		}
	}
	setting := "max_state_particles"
	if s.StateParticles > 0 {
		setting = "state_particles"
	}
	if !s.isWild() {
		return []smc.Warning{sampler.Warningf("noisy-likelihood",
			"at the posterior's edge the log-likelihood has a variance of %.3g, too much for the sampler to go further, so the posterior may be cut off and the evidence too low; the rows at t = %s give %.0f%% of it. This is usual where the sd of an observation nears zero: keep its prior from there, or raise filter.%s",
			s.edge, strings.Join(times, ", "), 100*share, setting)}
	}
	return []smc.Warning{sampler.Warningf("noisy-likelihood",
		"with %d state particles the log-likelihood still has a variance of %.3g, where about 1 is needed, so the result and its errors may be far off; the rows at t = %s give %.0f%% of it. Check them, use a family with more spread or heavier tails, or raise filter.%s",
		s.largest, s.variance, strings.Join(times, ", "), 100*share, setting)}
}
