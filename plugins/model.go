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
	// rows holds *[]float64, each with room for one particle.
	rows sync.Pool
}

func (p *perParticle) Describe() smc.Description { return p.model.Describe() }

func (p *perParticle) Derivative(_ context.Context, dx smc.Block, t []float64, x, theta smc.Block) error {
	states, size := len(x), 2*len(x)+len(theta)
	row, _ := p.rows.Get().(*[]float64)
	if row == nil || len(*row) != size {
		// The spare cache line keeps one thread's row apart from the next one's.
		row = new(make([]float64, size, size+8))
	}
	defer p.rows.Put(row)
	dxi, xi, thetai := (*row)[:states:states], (*row)[states:2*states:2*states], (*row)[2*states:size:size]
	for i, ti := range t {
		for j, column := range x {
			xi[j], dxi[j] = column[i], 0
		}
		for j, column := range theta {
			thetai[j] = column[i]
		}
		p.model.F(dxi, ti, xi, thetai)
		for j, column := range dx {
			column[i] = dxi[j]
		}
	}
	return nil
}

// NoDerivative, embedded in a type with Describe and Step, makes it an
// [smc.Stepper].
type NoDerivative struct{}

// Derivative returns an error. It is never called on a stepper.
func (NoDerivative) Derivative(context.Context, smc.Block, []float64, smc.Block, smc.Block) error {
	return errors.New("the model has no derivative, and its Step method does not match smc.Stepper")
}
