package engine

import (
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/path"
	"github.com/smcctl/smcctl/internal/engine/prior"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// A Plan is a checked and compiled model. It does not change, and goroutines may share it.
//
// A block of all the unknowns has the shared ones, and then each group's own.
type Plan struct {
	// Model is the one that was compiled: with its defaults, and perhaps with explicit noise.
	Model *model.Model
	*symbol.Table
	observe.Layout
	Likelihood *observe.Likelihood
	LookAheads []observe.LookAhead
	Priors     *prior.Set
	// GroupPrior is nil unless the groups have unknowns of their own.
	GroupPrior *prior.Gaussian
	Rescaling  prior.Rescaling
	Paths      *path.System
	// Groups has at least one entry. Times has the steps of that one or, with labels, the distinct times of all.
	Groups   []*group.Group
	Times    []float64
	Warnings []smc.Warning

	reported reported
}

// NewWorker returns one for up to that many particles at a time, in the first group.
func (p *Plan) NewWorker(lanes int) (*path.Worker, error) {
	return p.Paths.NewWorker(p.Groups[0], lanes, nil)
}

// IsGrouped reports whether the data are divided into labelled groups.
func (p *Plan) IsGrouped() bool { return p.Model.IsGrouped() }

// Unknowns counts those of all groups.
func (p *Plan) Unknowns() int { return p.Shared + len(p.Groups)*p.Own() }

// FreeIndex returns the place in Free of a column of all the unknowns.
func (p *Plan) FreeIndex(column int) int {
	if column < p.Shared {
		return column
	}
	return p.Shared + (column-p.Shared)%p.Own()
}

// OwnColumns returns a group's part of a block of all the unknowns.
func (p *Plan) OwnColumns(all smc.Block, g *group.Group) smc.Block {
	return all[p.Shared+g.Index*p.Own():][:p.Own()]
}

// View points view at a column for each of a group's Free, and returns it.
func (p *Plan) View(view, all smc.Block, g *group.Group) smc.Block {
	return append(append(view[:0], all[:p.Shared]...), p.OwnColumns(all, g)...)
}

// CellCount is the number of observations in all groups.
func (p *Plan) CellCount() (n int) {
	for _, g := range p.Groups {
		n += len(g.Cells)
	}
	return n
}

// AddCounts adds to each pool's count its number of some cells.
func (p *Plan) AddCounts(counts []float64, cells []observe.Cell) {
	for _, cell := range cells {
		if pool := p.Columns[cell.Column].Pool; pool >= 0 {
			counts[pool]++
		}
	}
}

// PriorCounts gives each pool's number of residuals before any data: its initial states with the default prior.
func (p *Plan) PriorCounts() []float64 {
	counts := make([]float64, len(p.Pools))
	p.Priors.AddDefaultCounts(counts, p.Groups[0])
	return counts
}

// PosteriorCounts gives each pool's number of residuals after all the data.
func (p *Plan) PosteriorCounts() []float64 {
	counts := p.PriorCounts()
	for _, g := range p.Groups {
		p.AddCounts(counts, g.Cells)
	}
	return counts
}
