package gibbs

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// groupModes serves a group whose own posterior has several, as where two rates can swap roles. No
// one normal fits it, so it is moved by a mixture in v, and keeps its v while the shared unknowns move.
type groupModes struct {
	// modes has, for each in turn, its share, its v and its covariance. It is empty if there is only one.
	modes []float64
	// sample is the chains' v at the latest fit of proposals.
	sample    smc.Block
	proposals mixture.Mixture
}

// modeSize counts the numbers of one of [groupModes.modes].
func modeSize(own int) int { return 1 + own + own*own }

// findGroupModes searches each group's posterior, given the shared unknowns of a typical chain. If any has
// several modes, burn-in resumes.
func (s *gibbs) findGroupModes() error {
	chain, given := s.medianChain(), newShared(s.Shared())
	for j, column := range given.columns {
		vec.Fill(column, s.shared.columns[j][chain])
	}
	err := s.eachGroup(func(w *worker, g *group) error {
		if g.Cells == 0 {
			return nil
		}
		s.seed(w, sampler.CheckStream, g)
		s.condition(w, g, given)
		return s.searchGroup(w, g, chain)
	})
	s.searched = 1
	s.phase = integrating
	if slices.ContainsFunc(s.groups, func(g *group) bool { return len(g.modes) > 0 }) {
		s.resumeBurnIn()
	}
	return err
}

// searchGroup climbs in v, from one chain's point and from draws of the widened prior.
func (s *gibbs) searchGroup(w *worker, g *group, chain int) error {
	t := &s.tuning
	for _, column := range w.moved {
		w.rng.Normals(column)
		floats.Scale(t.StartSpread, column)
	}
	w.unwhiten(g.trial.z, w.moved, w.ones)
	for j, column := range g.trial.z {
		column[0] = g.z[j][chain]
	}
	starts, scales := w.toEffects(g.trial.z), make([]float64, s.Own)
	for j, column := range starts {
		scales[j] = smc.Summarize(column).SD/t.StartSpread + tiny
	}
	logPosterior := inLanes(w.moved, func(values []float64) error {
		w.fromEffects(g.trial.z, w.moved)
		err := s.evaluate(w, g, g.trial, w.given)
		vec.Add.Apply(values, g.trial.logPrior, g.trial.logLikelihood, nil)
		return err
	})
	starts = starts.Window(nil, 0, t.GroupSearch.climbers(s.Own, t.ClimbersPerUnknown*s.Own))
	peaks, err := t.Climb.Peaks(logPosterior, starts, t.GroupSearch.settings(scales), t.MostGroupModes)
	if len(peaks) > 1 {
		g.modes, err = t.laplaceModes(t.Climb.ByDifferences(logPosterior, scales), peaks, scales)
	}
	return err
}

// laplaceModes gives peaks their shares and covariances by Laplace's approximation. It returns nil unless several matter.
func (t *Tuning) laplaceModes(f climb.Function, peaks []climb.Peak, scales []float64) (modes []float64, err error) {
	logMasses, covariances := make([]float64, len(peaks)), make([]*mat.SymDense, len(peaks))
	for k, peak := range peaks {
		if covariances[k], err = t.Climb.Covariance(f, peak, scales); err != nil {
			return nil, err
		}
		logDeterminant, _ := mat.LogDet(covariances[k])
		logMasses[k] = peak.Value + logDeterminant/2
	}
	vec.Sanitize(logMasses)
	for k, peak := range peaks {
		// The first is where the chains are. However small it is, they need a way out of it.
		if share := math.Exp(logMasses[k] - floats.LogSumExp(logMasses)); share > t.LeastGroupShare || k == 0 && share >= 0 {
			modes = slices.Concat(modes, []float64{share}, peak.Point, mat.DenseCopyOf(covariances[k]).RawMatrix().Data)
		}
	}
	if len(modes) <= modeSize(len(scales)) {
		return nil, nil
	}
	return modes, nil
}

// fitGroupProposals joins a mixture fitted to a group's sample with a component for each of its modes.
func (s *gibbs) fitGroupProposals(g *group) {
	fitted := s.ownSpace.NewFitter(chains).Fit(g.sample, indices(chains), s.tuning.Components)
	parts, weights := []mixture.Mixture{fitted}, []float64{1}
	for mode := range slices.Chunk(g.modes, modeSize(s.Own)) {
		share, centre, covariance := mode[0], mode[1:1+s.Own], mode[1+s.Own:]
		if part := mixture.Single(centre, mat.NewSymDense(s.Own, covariance)); part != nil {
			parts = append(parts, part)
			weights = append(weights, max(share, s.tuning.LeastModeWeight))
		}
	}
	g.proposals = mixture.Join(weights, parts...)
}

// markMultimodalGroups notes those with more than one mode of some weight.
func (s *gibbs) markMultimodalGroups() {
	for _, g := range s.groups {
		weighty := 0
		for mode := range slices.Chunk(g.modes, modeSize(s.Own)) {
			if mode[0] > s.tuning.NamedGroupShare {
				weighty++
			}
		}
		if weighty > 1 {
			s.multimodal[g.index] = 1
		}
	}
}
