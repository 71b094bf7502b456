package path

import (
	"context"
	"slices"
	"sync"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
)

// Where nothing is unknown, an exact sampler's particles all have one path. A worker with OnePath
// solves it for one of them, and all such workers share what it was at each step.

// A trail has the states and memory at a group's first steps.
type trail struct {
	sync.Mutex
	steps [][]float64
}

// follow is Advance, which solves a step only the first time.
func (w *Worker) follow(ctx context.Context, step int, p Paths) (capped int, err error) {
	t, carried := &w.system.trails[w.Group.Index], slices.Concat(p.X, p.Memory)
	t.Lock()
	defer t.Unlock()
	if step < len(t.steps) {
		for j, column := range carried {
			vec.Fill(column, t.steps[step][j])
		}
		return 0, nil
	}
	capped, err = w.advance(ctx, step, p)
	if step == len(t.steps) && capped == 0 && err == nil {
		t.steps = append(t.steps, slices.Concat(carried.Window(nil, 0, 1)...))
	}
	return capped, err
}

func (w *Worker) crossAsOne(ctx context.Context, from, to group.Moment, p Paths) (capped int, err error) {
	capped, err = w.Cross(ctx, from, to, Paths{p.Theta.Window(nil, 0, 1), p.X.Window(nil, 0, 1), p.Memory.Window(nil, 0, 1)})
	for _, column := range slices.Concat(p.X, p.Memory) {
		vec.Fill(column, column[0])
	}
	return p.X.Len() * capped, err
}
