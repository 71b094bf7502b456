package gibbs

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/climb"
	"github.com/smcctl/smcctl/smc"
)

// medianChain returns the one with the median log-likelihood.
func (s *gibbs) medianChain() int {
	totals := s.logLikelihoods()
	return slices.Index(totals, slices.Sorted(slices.Values(totals))[chains/2])
}

// climbers returns as many as fill the lanes, each with its differences in d unknowns, but no more than most.
func (e Search) climbers(d, most int) int { return min(max(chains/(d+1), e.LeastClimbers), most) }

func (e Search) settings(scales []float64) climb.Settings {
	return climb.Settings{Scales: scales, Calls: e.Calls + e.CallsPerUnknown*len(scales), Tolerance: e.Tolerance, Lag: e.Lag}
}

// inLanes makes a function of any number of points from one that evaluates the points in lanes.
func inLanes(lanes smc.Block, evaluate func(values []float64) error) func(smc.Block, []float64) error {
	return func(points smc.Block, values []float64) error {
		for lo := 0; lo < len(values); lo += chains {
			for j, column := range lanes {
				used := copy(column, points[j][lo:len(values)])
				vec.Fill(column[used:], points[j][lo])
			}
			if err := evaluate(values[lo:min(lo+chains, len(values))]); err != nil {
				return err
			}
		}
		vec.Sanitize(values)
		return nil
	}
}
