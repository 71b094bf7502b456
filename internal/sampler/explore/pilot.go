package explore

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/tempered"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// visit sends pilots to the fresh peaks that deserve one, and returns all distinct peaks, the highest first.
func (e *Search) visit(fresh, known []climb.Peak) (_ []climb.Peak, err error) {
	if len(e.s.Spreads) > 0 {
		if fresh, err = e.heaviestFirst(fresh); err != nil {
			return nil, err
		}
	}
	measured := 0
	for _, peak := range fresh {
		if measured == e.tuning.MostPilots {
			break
		}
		if e.isAmong(peak, known) {
			continue
		}
		known = append(known, peak)
		// No peak is much wider than the prior, which bounds its evidence.
		mostEvidence := peak.Value + float64(e.d)
		for _, scale := range e.Scales {
			mostEvidence += math.Log(scale)
		}
		if mostEvidence < e.totalEvidence()-e.s.Tuning.Negligible || e.isCovered(peak) {
			continue
		}
		measured++
		if err := e.pilot(peak); err != nil && !errors.Is(err, tempered.ErrExtinct) {
			return nil, err
		}
	}
	return climb.HighestFirst(known), nil
}

// pilot tempers a small cloud from the Laplace approximation of a peak to the posterior, unless
// that approximation shows that the peak does not matter.
func (e *Search) pilot(peak climb.Peak) error {
	t := e.tuning
	covariance, logEvidence, err := e.laplace(peak)
	if err != nil || !(logEvidence > e.totalEvidence()-e.margin(e.s.Tuning.Negligible)) {
		return err
	}
	p, err := e.launchPilot(peak, covariance)
	if p == nil {
		return err
	}
	for stage := 0; p.Exponent < 1 && stage < t.PilotStages; stage++ {
		degenerate, err := p.Rise(t.ESS)
		if err != nil {
			return err
		}
		// A finding must be equally weighted, so the last stage resamples unless it is already.
		if degenerate || slices.Max(p.LogWeight) > 0 {
			p.Resample()
			if _, err := p.Move(t.Piloting); err != nil {
				return err
			}
		}
	}
	e.keep(p)
	return nil
}

// laplace returns the covariance of the normal approximation at a peak, and its log evidence.
func (e *Search) laplace(peak climb.Peak) (covariance *mat.SymDense, logEvidence float64, err error) {
	f, err := e.posterior(0, e.steps)
	if err != nil {
		return nil, 0, err
	}
	if covariance, err = e.tuning.Climb.Covariance(f, peak, e.Scales); err != nil {
		return nil, 0, err
	}
	logVolume, _ := mat.LogDet(covariance)
	return covariance, peak.Value + (logVolume+float64(e.d)*math.Log(2*math.Pi))/2, nil
}

// heaviestFirst orders peaks by their evidence. The highest may lie deep in a funnel, where there
// is no mass and from which a pilot takes long to come out.
func (e *Search) heaviestFirst(peaks []climb.Peak) (_ []climb.Peak, err error) {
	logEvidence, order := make([]float64, len(peaks)), make([]int, len(peaks))
	for i, peak := range peaks {
		if _, logEvidence[i], err = e.laplace(peak); err != nil {
			return nil, err
		}
	}
	vec.Sanitize(logEvidence)
	floats.Scale(-1, logEvidence)
	floats.ArgsortStable(logEvidence, order)
	ordered := make([]climb.Peak, len(peaks))
	for i, k := range order {
		ordered[i] = peaks[k]
	}
	return ordered, nil
}

// launchPilot takes the approximation on the unconstrained scales or on the unknowns' own, whichever is
// nearer to the posterior. It returns nil if the covariance is singular.
func (e *Search) launchPilot(peak climb.Peak, covariance *mat.SymDense) (best *tempered.Path, err error) {
	sds := make([]float64, e.d)
	for j := range sds {
		sds[j] = math.Sqrt(covariance.At(j, j))
	}
	warps := []warp.Warp{warp.None(e.d)}
	if linear := e.s.Tuning.Warp.Linear(e.s.WarpKinds(), peak.Point, sds); !linear.IsNone() {
		warps = append(warps, linear)
	}
	e.Pilots++
	highest := math.Inf(-1)
	for _, w := range warps {
		reference := warpedLaplace(w, peak, covariance)
		if reference == nil {
			continue
		}
		p := e.s.NewPath(e.tuning.Particles, tempered.StageKey+uint64(e.Pilots))
		p.Warp = w
		if err := p.Launch(reference); err != nil {
			return nil, err
		}
		logRatios := make([]float64, p.Size())
		vec.Sub.Apply(logRatios, p.To, p.From, nil)
		if median := smc.Summarize(logRatios).Q50; median > highest {
			best, highest = p, median
		}
	}
	return best, nil
}

// warpedLaplace carries the approximation at a peak to a warp's scales, to first order.
func warpedLaplace(w warp.Warp, peak climb.Peak, covariance *mat.SymDense) mixture.Mixture {
	slopes := w.Slopes(peak.Point)
	scale := mat.NewSymDense(len(slopes), nil)
	for j := range slopes {
		for k := range j + 1 {
			scale.SetSym(j, k, covariance.At(j, k)*slopes[j]*slopes[k])
		}
	}
	return mixture.Single(slices.Concat(w.Forth(climb.PointsOf([]climb.Peak{peak}))...), scale)
}
