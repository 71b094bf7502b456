// Command diffusion is an example plugin: an invasion front, by the Fisher-KPP
// equation u_t = D u_xx + r u (1 − u) on a grid whose size is an argument.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"

	"github.com/smcctl/smcctl/plugins"
	"github.com/smcctl/smcctl/smc"
)

// A front has cells of width 1, named u1, u2, …. To the left of them u is held
// at source, and the right end is a wall.
type front struct{ cells int }

func (f front) Describe() smc.Description {
	states := make([]string, f.cells)
	for j := range states {
		states[j] = fmt.Sprint("u", j+1)
	}
	return smc.Description{States: states, Parameters: []string{"D", "r", "source"}}
}

// Derivative works on a block: u[j][i] is cell j of particle i.
func (f front) Derivative(_ context.Context, du smc.Block, _ []float64, u, theta smc.Block) error {
	D, r, left := theta[0], theta[1], theta[2]
	for j, here := range u {
		right, rate := u[min(j+1, f.cells-1)], du[j]
		for i, v := range here {
			rate[i] = D[i]*(left[i]-2*v+right[i]) + r[i]*v*(1-v)
		}
		left = here
	}
	return nil
}

func main() {
	cells := flag.Int("cells", 16, "the number of grid cells")
	flag.Parse()
	if *cells < 1 {
		log.Fatal("-cells must be at least 1")
	}
	plugins.Serve(front{*cells})
}
