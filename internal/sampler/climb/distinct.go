package climb

import (
	"cmp"
	"math"
	"slices"

	"github.com/smcctl/smcctl/smc"
)

// HighestFirst drops the impossible peaks, and sorts the rest.
func HighestFirst(peaks []Peak) []Peak {
	peaks = slices.DeleteFunc(peaks, func(peak Peak) bool { return math.IsInf(peak.Value, 0) })
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Value, a.Value) })
	return peaks
}

// PointsOf returns the peaks' points.
func PointsOf(peaks []Peak) smc.Block {
	points := smc.NewBlock(len(peaks[0].Point), len(peaks))
	for i, peak := range peaks {
		for j, x := range peak.Point {
			points[j][i] = x
		}
	}
	return points
}

// Distinct returns, in their order, up to that many peaks with a valley between any two.
func (t Tuning) Distinct(values func(points smc.Block, values []float64) error, peaks []Peak, most int) (distinct []Peak, err error) {
	probes, depth := t.ValleyProbes, t.ValleyDepth
	for len(peaks) > 0 && len(distinct) < most {
		top, rest := peaks[0], peaks[1:]
		distinct = append(distinct, top)
		peaks = nil
		if len(rest) == 0 {
			break
		}
		points, heights := smc.NewBlock(len(top.Point), probes*len(rest)), make([]float64, probes*len(rest))
		for j, column := range points {
			for i := range column {
				column[i] = top.Point[j] + (rest[i/probes].Point[j]-top.Point[j])*float64(i%probes+1)/float64(probes+1)
			}
		}
		if err := values(points, heights); err != nil {
			return nil, err
		}
		for i, other := range rest {
			if slices.Min(heights[i*probes:][:probes]) < min(top.Value, other.Value)-depth {
				peaks = append(peaks, other)
			}
		}
	}
	return distinct, nil
}

// Peaks climbs from the starts by differences, and returns up to that many distinct peaks that are
// less than Lag below the highest. That of the first start comes first in any case.
func (t Tuning) Peaks(values func(points smc.Block, values []float64) error, starts smc.Block, s Settings, most int) (peaks []Peak, err error) {
	// A climber that was cut short on a curved ridge only seems to be on a peak of its own, so those go on.
	for range 2 {
		if peaks, err = t.From(t.ByDifferences(values, s.Scales), starts, s); err != nil {
			return nil, err
		}
		others := HighestFirst(slices.Clone(peaks[1:]))
		for len(others) > 0 && others[len(others)-1].Value < max(peaks[0].Value, others[0].Value)-s.Lag {
			others = others[:len(others)-1]
		}
		if peaks, err = t.Distinct(values, append(peaks[:1], others...), most); err != nil || len(peaks) == 1 {
			return peaks, err
		}
		starts = PointsOf(peaks)
		s.Calls *= 2
	}
	return peaks, nil
}
