package ibis

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// pilotStages bounds the stages of a pilot.
const pilotStages = 40

// pilot tempers a small cloud from the Laplace approximation of a peak to the posterior, unless
// that approximation shows that the peak does not matter.
func (s *ibis) pilot(w *worker, peak climb.Summit) error {
	covariance, estimate, err := s.laplace(w, peak)
	if err != nil || !(estimate > s.totalEvidence()-s.margin(negligible)) {
		return err
	}
	t, err := s.launchPilot(peak.Point, covariance)
	if t == nil {
		return err
	}
	rough := goal{tight: 0.4, loose: 0.6, most: float64(10 + s.d/2)}
	if s.hasGradient {
		rough.most *= 10
	}
	for stage := 0; err == nil && t.Exponent < 1 && stage < pilotStages; stage++ {
		_, err = s.stage(t, rough)
	}
	if err == nil && slices.Max(t.LogWeight) > 0 {
		t.Resample(s.Options.Seed)
		_, err = s.move(t, rough)
	}
	if errors.Is(err, temper.ErrExtinct) {
		return nil
	} else if err != nil {
		return err
	}
	return s.keep(t)
}

// laplace returns the normal approximation at a peak, and its log evidence.
func (s *ibis) laplace(w *worker, peak climb.Summit) (covariance *mat.SymDense, logEvidence float64, err error) {
	if covariance, err = climb.Covariance(s.function(w, s.steps), peak, s.scales); err != nil {
		return nil, 0, err
	}
	logVolume, _ := mat.LogDet(covariance)
	return covariance, peak.Value + (logVolume+float64(s.d)*math.Log(2*math.Pi))/2, nil
}

// heaviestFirst orders peaks by their evidence. The highest may lie deep in a funnel, where there
// is no mass and from which a pilot takes long to come out.
func (s *ibis) heaviestFirst(w *worker, peaks []climb.Summit) ([]climb.Summit, error) {
	lightness, order := make([]float64, len(peaks)), make([]int, len(peaks))
	for i, peak := range peaks {
		_, logEvidence, err := s.laplace(w, peak)
		if err != nil {
			return nil, err
		}
		lightness[i] = logEvidence
	}
	vec.Sanitize(lightness)
	floats.Scale(-1, lightness)
	floats.ArgsortStable(lightness, order)
	ordered := make([]climb.Summit, len(peaks))
	for i, k := range order {
		ordered[i] = peaks[k]
	}
	return ordered, nil
}

// launchPilot takes the approximation on the log scales or on the unknowns' own, whichever is
// nearer to the posterior. It returns nil if the covariance is singular.
func (s *ibis) launchPilot(peak []float64, covariance *mat.SymDense) (best *tempering, err error) {
	sds := make([]float64, s.d)
	for j := range sds {
		sds[j] = math.Sqrt(covariance.At(j, j))
	}
	s.pilots++
	warps, nearest := []warp.Warp{warp.None(s.d), warp.Linear(s.warpable(), peak, sds)}, math.Inf(-1)
	for i, bent := range warps {
		if i > 0 && bent.IsNone() {
			break
		}
		slopes, scale := bent.Slopes(peak), mat.NewSymDense(s.d, nil)
		for j := range s.d {
			for k := range j + 1 {
				scale.SetSym(j, k, covariance.At(j, k)*slopes[j]*slopes[k])
			}
		}
		t, centre := s.newTempering(s.scouts, exactKey+uint64(s.pilots)), slices.Concat(bent.Forth(climb.PointsOf([]climb.Summit{{Point: peak}}))...)
		reference := mixture.Single(centre, scale)
		if t.warp = bent; reference == nil {
			continue
		}
		if err := s.launch(t, reference); err != nil {
			return nil, err
		}
		ratios := make([]float64, t.Size())
		vec.Sub.Apply(ratios, t.To, t.From, nil)
		if median := smc.Summarize(ratios).Q50; median > nearest {
			best, nearest = t, median
		}
	}
	return best, nil
}
