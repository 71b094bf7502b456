package gibbs

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

const (
	mostGroupModes = 6
	// A group's mode is followed if it has at least this share, by Laplace's approximation.
	leastGroupShare = 0.002
)

// groupModes serves a group whose own posterior has several, as where two rates can swap roles. No
// one normal fits it, so it is moved by a mixture in v, and keeps its v while the shared unknowns move.
type groupModes struct {
	// peaks has, for each, its share, its v and its covariance. sample is the chains' v.
	peaks     []float64
	sample    smc.Block
	proposals mixture.Mixture
}

// typical returns the shared unknowns of the chain with the median log-likelihood, in all lanes, and that chain.
func (s *gibbs) typical() (*shared, int) {
	totals := s.totals()
	given, chain := newShared(len(s.shared.z)), slices.Index(totals, slices.Sorted(slices.Values(totals))[chains/2])
	for j, column := range given.columns() {
		vec.Fill(column, s.shared.columns()[j][chain])
	}
	return given, chain
}

// inLanes makes a function of any number of points from one that fills all lanes.
func inLanes(lanes smc.Block, evaluate func(values []float64) error) func(smc.Block, []float64) error {
	return func(points smc.Block, values []float64) (err error) {
		for lo := 0; lo < len(values) && err == nil; lo += chains {
			for j, column := range lanes {
				vec.Fill(column[copy(column, points[j][lo:len(values)]):], points[j][lo])
			}
			err = evaluate(values[lo:min(lo+chains, len(values))])
		}
		vec.Sanitize(values)
		return err
	}
}

// findGroupModes climbs each group's posterior from draws around its prior. If some have several
// modes, the chains have to settle again.
func (s *gibbs) findGroupModes() error {
	given, chain := s.typical()
	err := s.eachGroup(func(w *worker, g *group) error {
		if g.Cells == 0 {
			return nil
		}
		own := len(g.z)
		w.rng.Seed(s.Options.Seed, sampler.CheckStream, uint64(s.iteration), uint64(g.index))
		s.condition(w, g, given)
		for _, column := range w.moved {
			w.rng.Normals(column)
			floats.Scale(1.5, column)
		}
		w.restore(g.trial.z, w.moved, w.ones, given)
		for j, column := range g.trial.z {
			column[0] = g.z[j][chain]
		}
		starts, scales := w.see(g.trial.z), make([]float64, own)
		for j, column := range starts {
			scales[j] = smc.Summarize(column).SD/1.5 + 1e-300
		}
		values := inLanes(w.moved, func(values []float64) error {
			w.put(g.trial.z, w.moved)
			err := s.evaluate(w, g, g.trial, given)
			vec.Add.Apply(values, g.trial.logPrior, g.trial.logLikelihood, nil)
			return err
		})
		settings := climb.Settings{Scales: scales, Calls: 12 + 5*own, Tolerance: 0.01, Lag: 10}
		peaks, err := climb.Peaks(values, starts.Window(nil, 0, min(max(chains/(own+1), 8), 12*own)), settings, mostGroupModes)
		if len(peaks) > 1 {
			g.peaks, err = measure(climb.ByDifferences(values, scales), peaks, scales)
		}
		return err
	})
	if s.phase = weighing; slices.ContainsFunc(s.groups, func(g *group) bool { return len(g.peaks) > 0 }) {
		s.phase, s.drift = settling, 1
	}
	s.searched = 1
	return err
}

// measure returns nil unless several peaks matter.
func measure(f climb.Function, peaks []climb.Summit, scales []float64) (flat []float64, err error) {
	logMasses, covariances := make([]float64, len(peaks)), make([]*mat.SymDense, len(peaks))
	for k, peak := range peaks {
		if covariances[k], err = climb.Covariance(f, peak, scales); err != nil {
			return nil, err
		}
		logVolume, _ := mat.LogDet(covariances[k])
		logMasses[k] = peak.Value + logVolume/2
	}
	vec.Sanitize(logMasses)
	for k, peak := range peaks {
		// The first is where the chains are. However small, they need a way out of it.
		if share := math.Exp(logMasses[k] - floats.LogSumExp(logMasses)); share > leastGroupShare || k == 0 && share >= 0 {
			flat = slices.Concat(flat, []float64{share}, peak.Point, mat.DenseCopyOf(covariances[k]).RawMatrix().Data)
		}
	}
	if len(flat) <= peakSize(len(scales)) {
		return nil, nil
	}
	return flat, nil
}

func peakSize(own int) int { return 1 + own + own*own }

// fitModes makes the group's proposals from its peaks and its sample.
func (s *gibbs) fitModes(g *group) {
	own := len(g.z)
	parts, weights := []mixture.Mixture{s.ownSpace.NewFitter(chains).Fit(g.sample, indices(chains), mostComponents)}, []float64{1}
	for peak := range slices.Chunk(g.peaks, peakSize(own)) {
		if part := mixture.Single(peak[1:1+own], mat.NewSymDense(own, peak[1+own:])); part != nil {
			parts, weights = append(parts, part), append(weights, max(peak[0], 0.1))
		}
	}
	g.proposals = mixture.Join(weights, parts...)
}

func indices(n int) []int32 {
	all := make([]int32, n)
	for i := range all {
		all[i] = int32(i)
	}
	return all
}

// proposeAmongModes writes the group's trial, and the log densities of a Metropolis step's proposals.
func (w *worker) proposeAmongModes(g *group, before, after, kept []float64) {
	w.proposer.Propose(w.moved, w.see(g.z), g.proposals, g.Style, before, after, kept, &w.rng)
	w.put(g.trial.z, w.moved)
}

// noteSplitGroups marks those with more than one mode of some weight.
func (s *gibbs) noteSplitGroups() {
	for _, g := range s.groups {
		modes := 0
		for peak := range slices.Chunk(g.peaks, peakSize(len(g.z))) {
			if peak[0] > 0.02 {
				modes++
			}
		}
		if modes > 1 {
			s.split[g.index] = 1
		}
	}
}

func (s *gibbs) modeWarning() []smc.Warning {
	var labels []string
	for _, g := range s.groups {
		if s.split[g.index] > 0 {
			labels = append(labels, g.Label)
		}
	}
	if labels == nil {
		return nil
	}
	count := len(labels)
	if count > 4 {
		labels = append(labels[:4], "…")
	}
	return []smc.Warning{sampler.Warningf("several-modes",
		"in %d of the groups (%s) the parameters have separate modes, so their means describe none of them; look at their draws, and a narrower prior can choose one",
		count, strings.Join(labels, ", "))}
}
