package conformance

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/smc"
)

// A systematic is systematic resampling, with the fault that it names.
type systematic string

func (fault systematic) Resample(parents []int32, weights []float64, rng smc.Rand) {
	u := []float64{0.5}
	if fault != "no randomness" {
		rng.Uniforms(u)
	}
	sums := slices.Clone(weights)
	switch fault {
	case "sums in place":
		sums = weights
	case "tempers":
		for i := range sums {
			sums[i] = math.Pow(sums[i], 0.95)
		}
	case "leaves the last":
		parents = parents[:len(parents)-1]
	}
	total := floats.CumSum(sums, sums)[len(sums)-1]
	if fault == "assumes a sum of 1" {
		total = min(total, 1)
	}
	for k := range parents {
		i, _ := slices.BinarySearch(sums, total*((float64(k)+u[0])/float64(len(parents))))
		parents[k] = int32(i)
		if fault == "off by one" {
			parents[k] = max(0, parents[k]-1)
		}
	}
}

func TestResampler(t *testing.T) {
	for fault, check := range map[systematic]string{
		"none": "", "leaves the last": "valid parents", "off by one": "valid parents", "sums in place": "inputs untouched",
		"no randomness": "unbiased", "tempers": "unbiased", "assumes a sum of 1": "unbiased",
	} {
		t.Run(string(fault), func(t *testing.T) { expect(t, Resampler(fault), check) })
	}
}
