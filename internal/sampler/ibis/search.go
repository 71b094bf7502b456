package ibis

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/smc"
)

const (
	mostRounds = 6
	// mostFindings bounds the clouds that the exact stage starts from, and mostPeaks the peaks
	// that are measured in one round.
	mostFindings, mostPeaks = 8, 12
	// A cloud is dropped if its log evidence is this far below the best.
	negligible = 9
)

// A finding is an equally weighted cloud near some of the posterior, with its evidence.
type finding struct {
	z           smc.Block
	logEvidence float64
	// mixture is fitted to z. typical is the median over z of the log of posterior over mixture.
	mixture mixture.Mixture
	typical float64
}

// search climbs from many starts, and sends a pilot cloud to each peak that matters and that no
// cloud has yet. Later rounds start from the best peaks with some unknowns drawn anew, and go on
// while they find something.
func (s *ibis) search() error {
	var seeds smc.Block
	if t := s.path; t != nil {
		if t.Resample(s.Options.Seed); s.reached == s.steps {
			if _, err := s.move(t, s.scoutGoal()); err != nil {
				return err
			}
			if err := s.keep(t); err != nil {
				return err
			}
		}
		seeds = t.Z
	}
	// Where the scout came through, a second round is needed only if the first finds more.
	var peaks []climb.Summit
	for round, more := 0, true; round < mostRounds && more; round++ {
		before := s.totalEvidence()
		fresh, err := s.climbRound(round, seeds, peaks)
		if err == nil && round == 0 {
			fresh, err = s.persist(fresh)
		}
		if err == nil {
			peaks, err = s.visit(fresh, peaks)
		}
		if err != nil {
			return err
		}
		more = !(s.totalEvidence() < before+0.01) && (round == 0 || len(s.found) > 0)
		s.Progress(0.55 - 0.3/float64(round+2))
	}
	if len(s.found) == 0 {
		return s.diagnose()
	}
	if len(peaks) > 0 {
		if err := s.followNeck(peaks[0]); err != nil {
			return err
		}
	}
	for _, peak := range peaks[:min(len(peaks), 3)] {
		if peak.Value > peaks[0].Value-s.margin(15) {
			s.tops = append(s.tops, peak.Point...)
		}
	}
	return s.launchExact()
}

func (s *ibis) diagnose() error {
	z := smc.NewBlock(s.d, 2*sampler.BlockSize)
	s.target.DrawPrior(z, vec.NewStream(s.Options.Seed, sampler.StartStream, 3))
	if s.path != nil && s.reached > 0 {
		z = s.path.Z.Window(nil, 0, z.Len())
	}
	return &density.Impossible{Points: z}
}

func (s *ibis) totalEvidence() float64 {
	logs := []float64{math.Inf(-1)}
	for _, f := range s.found {
		logs = append(logs, f.logEvidence)
	}
	return floats.LogSumExp(logs)
}

// keep adds a cloud that has reached the posterior to the findings, and drops what no longer matters.
func (s *ibis) keep(t *tempering) error {
	w, err := s.worker(0)
	if err != nil {
		return err
	}
	c := s.unwarped(w, t)
	typical := func(f finding) float64 {
		ratios := make([]float64, sampler.BlockSize)
		w.Proposer.LogDensity(ratios, c.Z.Window(nil, 0, len(ratios)), f.mixture)
		vec.Sub.Apply(ratios, c.To, ratios, nil)
		return smc.Summarize(ratios).Q50
	}
	// A pilot may drift to where a cloud already is.
	if slices.ContainsFunc(s.found, func(f finding) bool { return typical(f) < f.typical+s.margin(0.5)/2 && f.surrounds(c.Centre()) }) {
		return nil
	}
	f := finding{z: c.Z, logEvidence: t.LogEvidence, mixture: w.Fit(c.Z, temper.NoFold, mixture.MostJoined)}
	f.typical = typical(f)
	s.found = append(s.found, f)
	slices.SortStableFunc(s.found, func(a, b finding) int { return cmp.Compare(b.logEvidence, a.logEvidence) })
	best := s.found[0].logEvidence
	s.found = slices.DeleteFunc(s.found, func(f finding) bool { return f.logEvidence < best-s.margin(negligible) })
	if len(s.found) > mostFindings {
		s.found, s.leftOut = s.found[:mostFindings], s.leftOut+math.Exp(s.found[mostFindings].logEvidence-s.totalEvidence())
	}
	return nil
}

// margin widens a gap in log evidence by the error that grows with the unknowns.
func (s *ibis) margin(gap float64) float64 { return gap + float64(s.d)/4 }

// visit sends pilots to the fresh peaks that deserve one, and returns all distinct peaks, the highest first.
func (s *ibis) visit(fresh, known []climb.Summit) ([]climb.Summit, error) {
	w, err := s.worker(0)
	if err == nil && s.spreads != nil {
		fresh, err = s.heaviestFirst(w, fresh)
	}
	measured := 0
	for i := 0; i < len(fresh) && err == nil && measured < mostPeaks; i++ {
		peak := fresh[i]
		if slices.ContainsFunc(known, func(other climb.Summit) bool { return s.isSame(peak, other) }) {
			continue
		}
		known = append(known, peak)
		// No peak is much wider than the prior.
		widest := peak.Value + float64(s.d)
		for _, scale := range s.scales {
			widest += math.Log(scale)
		}
		if widest < s.totalEvidence()-negligible || s.isCovered(w, peak) {
			continue
		}
		measured++
		err = s.pilot(w, peak)
	}
	return climb.HighestFirst(known), err
}

// isSame reports peaks of one height that lie within about an sd of each other in every unknown.
func (s *ibis) isSame(a, b climb.Summit) bool {
	for j, x := range a.Point {
		if gap := x - b.Point[j]; gap*gap > min(a.Inverse[j*s.d+j], b.Inverse[j*s.d+j], s.scales[j]*s.scales[j]) {
			return false
		}
	}
	return math.Abs(a.Value-b.Value) < 1
}

// isCovered reports a peak at which some finding's mixture is about as dense as it should be.
func (s *ibis) isCovered(w *worker, peak climb.Summit) bool {
	point, density := smc.NewBlock(s.d, 1), []float64{0}
	for j, x := range peak.Point {
		point[j][0] = x
	}
	return slices.ContainsFunc(s.found, func(f finding) bool {
		w.Proposer.LogDensity(density, point, f.mixture)
		return peak.Value-density[0] < f.typical+s.margin(1) && f.surrounds(peak.Point)
	})
}

func (f finding) surrounds(point []float64) bool {
	for j, x := range point {
		if x < slices.Min(f.z[j]) || x > slices.Max(f.z[j]) {
			return false
		}
	}
	return true
}
