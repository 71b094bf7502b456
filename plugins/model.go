package plugins

import (
	"context"
	"errors"
	"sync"

	"github.com/smcctl/smcctl/smc"
)

// A ParticleModel is an equation x' = f(x, t; θ), written for one particle. It
// must be deterministic and safe for concurrent calls.
type ParticleModel interface {
	Describe() smc.Description
	// F writes f to dx, which starts at zero, or NaN if f cannot be evaluated.
	// The slices are in the order of the description, and must not be kept.
	F(dx []float64, t float64, x, theta []float64)
}

// PerParticle returns the model that calls m once for each particle of a block.
func PerParticle(m ParticleModel) smc.Model { return &perParticle{model: m} }

type perParticle struct {
	model ParticleModel
	// tiles holds idle buffers, as *[]float64.
	tiles sync.Pool
}

func (p *perParticle) Describe() smc.Description { return p.model.Describe() }

// tileCells is how many values are turned from columns into rows at a time.
// Doing so for many particles at once keeps the loops tight and in the cache.
const tileCells = 1024

func (p *perParticle) Derivative(_ context.Context, dx smc.Block, t []float64, x, theta smc.Block) error {
	// A particle's row is dx, x, θ.
	states, width := len(x), 2*len(x)+len(theta)
	tile, _ := p.tiles.Get().(*[]float64)
	if tile == nil || len(*tile) < width {
		tile = new(make([]float64, max(tileCells, width)))
	}
	defer p.tiles.Put(tile)
	for lo, hi := 0, 0; lo < len(t); lo = hi {
		hi = min(lo+len(*tile)/width, len(t))
		rows := (*tile)[:(hi-lo)*width]
		clear(rows)
		toRows(rows[states:], width, x, lo, hi)
		toRows(rows[2*states:], width, theta, lo, hi)
		for i, ti := range t[lo:hi] {
			row := rows[i*width : (i+1)*width]
			p.model.F(row[:states:states], ti, row[states:2*states:2*states], row[2*states:width:width])
		}
		fromRows(rows, width, dx, lo, hi)
	}
	return nil
}

func toRows(rows []float64, width int, b smc.Block, lo, hi int) {
	for j, column := range b {
		for i, value := range column[lo:hi] {
			rows[i*width+j] = value
		}
	}
}

func fromRows(rows []float64, width int, b smc.Block, lo, hi int) {
	for j, column := range b {
		column = column[lo:hi]
		for i := range column {
			column[i] = rows[i*width+j]
		}
	}
}

// NoDerivative, embedded in a type with Describe and Step, makes it an
// [smc.Stepper].
type NoDerivative struct{}

// Derivative returns an error. It is never called on a stepper.
func (NoDerivative) Derivative(context.Context, smc.Block, []float64, smc.Block, smc.Block) error {
	return errors.New("the model has no derivative, and its Step method does not match smc.Stepper")
}
