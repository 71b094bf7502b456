package main

import (
	"math"
	"testing"

	"github.com/smcctl/smcctl/conformance"
	"github.com/smcctl/smcctl/smc"
)

func TestConformance(t *testing.T) {
	if err := conformance.Model(t.Context(), front{cells: 16}, nil).Err(); err != nil {
		t.Error(err)
	}
}

// With no growth and no source, sin(kj) for k = π/(2n + 1) is a mode of the
// grid, and decays at the rate 4D sin²(k/2).
func TestDiffusionMode(t *testing.T) {
	const n, D = 9, 0.7
	k := math.Pi / (2*n + 1)
	u, du := smc.NewBlock(n, 1), smc.NewBlock(n, 1)
	for j := range u {
		u[j][0] = math.Sin(k * float64(j+1))
	}
	if err := (front{n}).Derivative(t.Context(), du, []float64{0}, u, smc.Block{{D}, {0}, {0}}); err != nil {
		t.Fatal(err)
	}
	for j := range u {
		if want := -4 * D * math.Pow(math.Sin(k/2), 2) * u[j][0]; math.Abs(du[j][0]-want) > 1e-14 {
			t.Errorf("cell %d changes at %g, want %g", j+1, du[j][0], want)
		}
	}
}
