package conformance

import (
	"context"
	"math"

	"github.com/smcctl/smcctl/smc"
)

// A spiral is the test equation for integrators. With z = u + iv,
//
//	z' = g(t) (1 − |z|² + iω) z,
//
// where g is 1, or 1 + cos(t)/2 if it is forced. It has a solution in closed
// form, and is a nonlinear system, as it must be to exercise every order condition.
type spiral struct{ forced bool }

func (spiral) Describe() smc.Description {
	return smc.Description{States: []string{"u", "v"}, Parameters: []string{"omega"}}
}

func (s spiral) Derivative(_ context.Context, dx smc.Block, t []float64, x, theta smc.Block) error {
	for i, omega := range theta[0] {
		u, v, g := x[0][i], x[1][i], 1.0
		if s.forced {
			g += math.Cos(t[i]) / 2
		}
		growth := 1 - u*u - v*v
		dx[0][i], dx[1][i] = g*(growth*u-omega*v), g*(growth*v+omega*u)
	}
	return nil
}

// The spiral is solved over this span, which starts away from zero so that a
// solver must add its own time to the start.
const spiralFrom, spiralTo = 3.0, 5.0

func (spiral) start() (x, theta smc.Block) {
	const particles = 11
	x, theta = smc.NewBlock(2, particles), smc.NewBlock(1, particles)
	r := newRandom()
	for i := range particles {
		x[0][i], x[1][i], theta[0][i] = r.between(0.3, 0.9), r.between(-0.8, 0.8), r.between(0.5, 2)
	}
	return x, theta
}

// error returns the greatest distance from the solution at the end of the span:
// with τ = ∫g, the angle grows by ωτ and |z|⁻² − 1 shrinks by exp(−2τ).
func (s spiral) error(end smc.Block) float64 {
	tau := spiralTo - spiralFrom
	if s.forced {
		tau += (math.Sin(spiralTo) - math.Sin(spiralFrom)) / 2
	}
	x, theta := s.start()
	worst := 0.0
	for i, omega := range theta[0] {
		u, v := x[0][i], x[1][i]
		radius := 1 / math.Sqrt(1+(1/(u*u+v*v)-1)*math.Exp(-2*tau))
		sin, cos := math.Sincos(math.Atan2(v, u) + omega*tau)
		worst = max(worst, math.Hypot(end[0][i]-radius*cos, end[1][i]-radius*sin))
	}
	return worst
}
