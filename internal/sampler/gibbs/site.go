package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

const (
	// differenceStep is that of the gradient, in sds of the conditional.
	differenceStep = 1e-4
	// A shared unknown is coupled to a site if its coefficient is this many standard errors.
	// Chance couplings of many groups would add up, and stop the shared moves.
	leastCoupling = 4
	// The sharpness is fitted in up to so many rounds, to about so many groups.
	sharpnessRounds, sharpnessGroups = 4, 32
)

// fitSites regresses the gradient of each group's log-likelihood on the unknowns, across the chains.
// That gives the mean curvature over the posterior, even where the prior is far the stronger.
func (s *gibbs) fitSites() error {
	if err := s.eachGroup(s.measureGradients); err != nil {
		return err
	}
	for round := 0; round < sharpnessRounds && s.improveSharpness(); round++ {
	}
	factors := s.sharpnessOfChains()
	return s.eachGroup(func(w *worker, g *group) error {
		s.fitSite(g, factors)
		return s.correctSite(w, g)
	})
}

func (s *gibbs) measureGradients(w *worker, g *group) error {
	own := len(g.z)
	if g.Cells == 0 {
		return nil
	}
	if s.condition(w, g, s.shared); len(g.peaks) > 0 {
		g.sample = w.see(g.z)
		s.fitModes(g)
		return nil
	}
	byZ, observed := smc.NewBlock(own, chains), smc.NewBlock(3*own, chains)
	w.observe.Bind(w.outline, g.z, byZ, observed).Run(chains)
	for j, spread := range observed[2*own:] {
		for k, column := range g.z {
			copy(g.trial.z[k], column)
		}
		summary := smc.Summarize(g.z[j])
		for i := range chains {
			g.trial.z[j][i] += differenceStep * min(spread[i], summary.Q95-summary.Q05)
		}
		if err := s.evaluate(w, g, g.trial, s.shared); err != nil {
			return err
		}
		for i, z := range g.z[j] {
			byZ[j][i] = (g.trial.logLikelihood[i] - g.logLikelihood[i]) / (g.trial.z[j][i] - z)
		}
	}
	w.observe.Bind(w.outline, g.z, byZ, observed).Run(chains)
	g.v, g.gradients = observed[:own:own], observed[own:2*own]
	return nil
}

func (s *gibbs) sharpnessOfChains() []float64 {
	factors := slices.Repeat([]float64{s.sharpness[len(s.shared.z)]}, chains)
	for k, z := range s.shared.z {
		floats.AddScaled(factors, s.sharpness[k], z)
	}
	vec.Exp.Apply(factors, factors, nil, nil)
	return factors
}

// levelled returns a group's gradients over the sharpness, and weights for them.
func (g *group) levelled(sharpness []float64) (gradients smc.Block, weights []float64) {
	gradients = g.gradients.Clone()
	for _, column := range gradients {
		vec.Div.Apply(column, column, sharpness, nil)
	}
	return gradients, robustWeights(slices.Concat(g.v, gradients))
}

// improveSharpness regresses, over many groups at once, the ratio of each gradient to its linear fit
// on the shared unknowns. It reports whether that made much of a difference.
func (s *gibbs) improveSharpness() (changed bool) {
	shared, sharpness := len(s.shared.z), s.sharpnessOfChains()
	ratios, weights := make([]float64, chains), make([]float64, chains)
	for index := 0; index < len(s.groups) && shared > 0; index += sampler.CeilDiv(len(s.groups), sharpnessGroups) {
		g := s.groups[index]
		if g.v == nil {
			continue
		}
		gradients, robust := g.levelled(sharpness)
		fit := regress(gradients, slices.Concat(g.v, s.shared.z), robust)
		for j := 0; fit != nil && j < len(g.v); j++ {
			fitted, noise := fit.fitted(slices.Concat(g.v, s.shared.z), j), fit.residuals[j]*fit.residuals[j]
			for i, x := range fitted {
				// No chain has much more say than a good fit would give it.
				weight := max(robust[i], 0.01) / (noise + 0.1*x*x + 1e-300)
				ratios[i], weights[i] = ratios[i]+weight*x*gradients[j][i], weights[i]+weight*x*x
			}
		}
	}
	if vec.Sum(weights) == 0 {
		return false
	}
	for i, weight := range weights {
		ratios[i] = math.Log(max(ratios[i]/(weight+1e-300), 0.05))
	}
	fit := regress(smc.Block{ratios}, s.shared.z, robustWeights(smc.Block{ratios}))
	for k := 0; fit != nil && k < shared; k++ {
		if step := fit.coefficients.At(k, 0); fit.strength(k) > leastCoupling {
			s.sharpness[k] += step
			s.sharpness[shared] -= step * fit.centres[k]
			changed = changed || math.Abs(step) > 0.1
		}
	}
	return changed
}

func (s *gibbs) fitSite(g *group, sharpness []float64) {
	if g.v == nil {
		return
	}
	gradients, weights := g.levelled(sharpness)
	own, regressors := len(g.v), slices.Clip(g.v)
	fit := regress(gradients, slices.Concat(g.v, s.shared.z), weights)
	var coupled []int
	for k, z := range s.shared.z {
		if fit != nil && fit.strength(own+k) > leastCoupling {
			coupled, regressors = append(coupled, k), append(regressors, z)
		}
	}
	if fit = regress(gradients, regressors, weights); fit != nil {
		fit.store(layOut(g.site, own, len(s.shared.z)), coupled)
	}
	g.v, g.gradients = nil, nil
}

// correctSite makes the chains' u standard.
func (s *gibbs) correctSite(w *worker, g *group) error {
	own := len(g.z)
	parts, plain := layOut(g.site, own, len(s.shared.z)), layOut(newSite(own, 0), own, 0)
	copy(parts.mean, plain.mean)
	copy(parts.factor, plain.factor)
	s.condition(w, g, s.shared)
	w.standardise(w.u, g.z, s.shared)
	weights, moments := robustWeights(w.u), blockwise.NewMoments(own)
	blockwise.NewScratch(own).Take(moments, w.u, weights, moments.Mean)
	if total := vec.Sum(moments.Mean) + vec.Sum(moments.Factor); total-total == 0 {
		copy(parts.mean, moments.Mean)
		copy(parts.factor, moments.Factor)
	}
	return nil
}

// robustWeights are 1 for the chains near the rest in every column, and fall off quickly beyond.
// A chain that is not finite gets weight zero, and its values are replaced.
func robustWeights(columns smc.Block) []float64 {
	weights := slices.Repeat([]float64{1}, chains)
	for _, column := range columns {
		s := smc.Summarize(column)
		for i, x := range column {
			if x-x != 0 {
				column[i], weights[i] = 0, 0
			} else if far := math.Abs(x-s.Q50) / (s.Q95 - s.Q05 + 1e-300); far > 1 {
				weights[i] = min(weights[i], math.Pow(far, -4))
			}
		}
	}
	return weights
}
