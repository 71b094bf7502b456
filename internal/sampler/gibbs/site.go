package gibbs

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

// A site is a normal approximation of a group's likelihood, as in expectation propagation. With
// φ the shared z, its logarithm has the gradient by v
//
//	precision(φ)·(intercept + coupling·φ − curvature·v).
//
// Times the Gaussian prior it gives a [conditional]. mean and factor are the moments of the chains when
// whitened by that, and correct what the two approximations miss.
type site []float64

// siteParts cuts a site's numbers, or their nodes, into its parts. Matrices are row by row, and
// curvature and factor hold their lower triangles.
type siteParts[T any] struct{ intercept, coupling, curvature, mean, factor []T }

func partsOf[T any](all []T, own, shared int) siteParts[T] {
	take := func(n int) (taken []T) {
		taken, all = all[:n], all[n:]
		return taken
	}
	return siteParts[T]{take(own), take(own * shared), take(blockwise.Row(own)), take(own), take(blockwise.Row(own))}
}

// newSite returns that of a group with no data.
func newSite(own, shared int) site {
	s := make(site, own*(2+shared)+2*blockwise.Row(own))
	for j := range own {
		partsOf(s, own, shared).factor[blockwise.Row(j)+j] = 1
	}
	return s
}

// fitSites regresses the gradient of each group's log-likelihood on the unknowns, across the chains.
// That gives the mean curvature over the posterior, even where the prior is far the stronger.
// A group with several modes has its mixture fitted instead.
func (s *gibbs) fitSites() error {
	err := s.eachGroup(func(w *worker, g *group) error {
		if g.Cells == 0 {
			return nil
		}
		s.condition(w, g, s.shared)
		if len(g.modes) == 0 {
			return s.measureGradients(w, g)
		}
		g.sample = w.toEffects(g.z)
		s.fitGroupProposals(g)
		return nil
	})
	if err != nil {
		return err
	}
	s.fitPrecision()
	precisions := s.precision.at(s.shared.z)
	return s.eachGroup(func(w *worker, g *group) error {
		if g.effects != nil {
			s.fitSite(g, precisions)
		}
		g.effects, g.gradients = nil, nil
		s.matchMoments(w, g)
		return nil
	})
}

// measureGradients sets a group's effects and gradients, by forward differences in z.
func (s *gibbs) measureGradients(w *worker, g *group) error {
	byZ := smc.NewBlock(s.Own, chains)
	_, _, spreads := w.toEffectsWithGradient(g.z, byZ)
	for j, spread := range spreads {
		for k, column := range g.z {
			copy(g.trial.z[k], column)
		}
		summary := smc.Summarize(g.z[j])
		for i := range chains {
			g.trial.z[j][i] += s.tuning.DifferenceStep * min(spread[i], summary.Q95-summary.Q05)
		}
		if err := s.evaluate(w, g, g.trial, s.shared); err != nil {
			return err
		}
		for i, z := range g.z[j] {
			byZ[j][i] = (g.trial.logLikelihood[i] - g.logLikelihood[i]) / (g.trial.z[j][i] - z)
		}
	}
	g.effects, g.gradients, _ = w.toEffectsWithGradient(g.z, byZ)
	return nil
}

// scaledGradients returns a group's gradients divided by each chain's precision factor, and robust weights for them.
func (s *gibbs) scaledGradients(g *group, precisions []float64) (gradients smc.Block, weights []float64) {
	gradients = g.gradients.Clone()
	for _, column := range gradients {
		vec.Div.Apply(column, column, precisions, nil)
	}
	return gradients, robustWeights(slices.Concat(g.effects, gradients), s.tuning.OutlierPower)
}

// fitSite regresses on all the shared unknowns, and then again on those that were significant.
func (s *gibbs) fitSite(g *group, precisions []float64) {
	gradients, weights := s.scaledGradients(g, precisions)
	full := regress(gradients, slices.Concat(g.effects, s.shared.z), weights)
	regressors := slices.Clone(g.effects)
	var coupled []int
	for k, z := range s.shared.z {
		if full != nil && full.significance(s.Own+k) > s.tuning.LeastSignificance {
			coupled = append(coupled, k)
			regressors = append(regressors, z)
		}
	}
	if fit := regress(gradients, regressors, weights); fit != nil {
		setSite(partsOf(g.site, s.Own, s.Shared()), fit, coupled)
	}
}

// setSite takes the regression on v and the coupled shared unknowns. A direction in which the
// likelihood curves upwards counts as flat.
func setSite(site siteParts[float64], r *regression, coupled []int) {
	own := len(site.intercept)
	curvature := mat.NewSymDense(own, nil)
	for j := range own {
		for k := range j + 1 {
			curvature.SetSym(j, k, -(r.coefficients.At(j, k)+r.coefficients.At(k, j))/2)
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(curvature, true) {
		return
	}
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		curvature.SymRankOne(curvature, max(-value, 0), vectors.ColView(k))
	}
	clear(site.coupling)
	for j := range own {
		site.intercept[j] = r.centres[own+len(coupled)+j]
		for k := range own {
			site.intercept[j] += curvature.At(j, k) * r.centres[k]
			site.curvature[blockwise.Row(max(j, k))+min(j, k)] = curvature.At(j, k)
		}
		for i, k := range coupled {
			site.coupling[j*len(site.coupling)/own+k] = r.coefficients.At(own+i, j)
			site.intercept[j] -= r.coefficients.At(own+i, j) * r.centres[own+i]
		}
	}
}

// matchMoments sets a site's mean and factor, so that the chains' u have mean zero and unit covariance.
func (s *gibbs) matchMoments(w *worker, g *group) {
	parts, identity := partsOf(g.site, s.Own, s.Shared()), partsOf(newSite(s.Own, 0), s.Own, 0)
	copy(parts.mean, identity.mean)
	copy(parts.factor, identity.factor)
	s.condition(w, g, s.shared)
	w.whiten(w.u, g.z)
	moments := blockwise.NewMoments(s.Own)
	blockwise.NewScratch(s.Own).Take(moments, w.u, robustWeights(w.u, s.tuning.OutlierPower), moments.Mean)
	if vec.IsFinite(vec.Sum(moments.Mean) + vec.Sum(moments.Factor)) {
		copy(parts.mean, moments.Mean)
		copy(parts.factor, moments.Factor)
	}
}
