package kernel

import "github.com/smcctl/smcctl/smc"

// A Cloud is a set of particles, or a window on some of them.
type Cloud struct {
	// All is every column, and point those that a move replaces.
	All, point smc.Block
	// Z has the unknowns on the unconstrained scale, and Carried whatever else comes of evaluating them.
	Z, Carried smc.Block
	// From and To are the log densities at the two ends of the tempering.
	From, To          []float64
	Island, LogWeight []float64
}

// ownColumns counts From, To, Island and LogWeight.
const ownColumns = 4

// NewCloud returns n particles with d unknowns.
func NewCloud(d, carried, n int) *Cloud { return cloudOf(smc.NewBlock(d+carried+ownColumns, n), d) }

func cloudOf(all smc.Block, d int) *Cloud {
	k := len(all) - ownColumns
	return &Cloud{All: all, point: all[:k+2], Z: all[:d:d], Carried: all[d:k:k], From: all[k], To: all[k+1], Island: all[k+2], LogWeight: all[k+3]}
}

// Window returns the particles lo to hi.
func (c *Cloud) Window(lo, hi int) *Cloud { return cloudOf(c.All.Window(nil, lo, hi), len(c.Z)) }

// Clone returns a copy.
func (c *Cloud) Clone() *Cloud { return cloudOf(c.All.Clone(), len(c.Z)) }

// Size counts the particles.
func (c *Cloud) Size() int { return len(c.From) }

// LogTarget is the tempered log density of a particle. It may be NaN where the density is zero.
func (c *Cloud) LogTarget(i int, exponent float64) float64 {
	switch exponent {
	case 0:
		return c.From[i]
	case 1:
		return c.To[i]
	}
	return (1-exponent)*c.From[i] + exponent*c.To[i]
}

// accept replaces particle i by that of another cloud.
func (c *Cloud) accept(i int, other *Cloud) {
	for j, column := range c.point {
		column[i] = other.point[j][i]
	}
}
