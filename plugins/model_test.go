package plugins

import (
	"reflect"
	"testing"

	"github.com/smcctl/smcctl/smc"
)

// A ring has x_j' = t·x_(j+1) + θ_j, for as many parameters as there are.
type ring struct{}

func (ring) Describe() smc.Description { return smc.Description{} }

func (ring) F(dx []float64, t float64, x, theta []float64) {
	copy(dx, theta)
	for j := range dx {
		dx[j] += t * x[(j+1)%len(x)]
	}
}

func TestPerParticleTakesAnyShape(t *testing.T) {
	model := PerParticle(ring{})
	for _, shape := range [][3]int{{1, 0, 1}, {3, 2, 1000}, {tileCells, 1, 3}, {2, 2, 0}} {
		states, parameters, n := shape[0], shape[1], shape[2]
		x, theta, times := smc.NewBlock(states, n), smc.NewBlock(parameters, n), make([]float64, n)
		got, want := x.Clone(), x.Clone()
		for i := range n {
			times[i] = float64(i + 2)
			for j := range states {
				x[j][i], got[j][i], want[j][i] = float64(i+j), 99, times[i]*float64(i+(j+1)%states)
			}
			for j := range parameters {
				theta[j][i] = float64(7*i + j)
				want[j][i] += theta[j][i]
			}
		}
		if err := model.Derivative(t.Context(), got, times, x, theta); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%d states, %d parameters, %d particles: wrong values, or %v", states, parameters, n, err)
		}
	}
}
