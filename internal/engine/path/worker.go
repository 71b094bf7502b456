package path

import (
	"cmp"
	"context"
	"sort"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

// Paths are particles on their way. Memory has what the solver and the triggers carry along.
type Paths struct {
	Theta, X, Memory smc.Block
}

// A Worker advances paths for one goroutine.
type Worker struct {
	// Group is the one in hand. It may be changed between paths.
	Group *group.Group
	// OnePath promises that all particles have the same path.
	OnePath bool
	// Parts cuts every stretch further, to check the step size. It is 1 at first.
	Parts int
	// Tape is nil unless the worker is for gradients.
	Tape     *Tape
	Machines program.Machines

	system *System
	lanes  int
	// integrator is that of the system, if asStated.
	integrator smc.Integrator
	asStated   bool
	stops      *stops
	// settler finds the steady state before t0, once that is needed.
	settler *solver
	scalars []float64
	noise
}

// NewWorker returns a worker for up to that many particles at a time. A nil integrator is the system's own.
func (s *System) NewWorker(g *group.Group, lanes int, integrator smc.Integrator) (*Worker, error) {
	return s.newWorker(g, lanes, integrator, s.pieces)
}

func (s *System) newWorker(g *group.Group, lanes int, integrator smc.Integrator, pieces *pieces) (*Worker, error) {
	w := &Worker{Group: g, Parts: 1, Machines: program.Machines{}, system: s, lanes: lanes, integrator: integrator, asStated: integrator == nil}
	if w.asStated {
		w.integrator = s.Integrator
	}
	solver, err := newSolver(pieces.binding, w.integrator, lanes, len(pieces.triggers) > 0)
	if err != nil {
		return nil, err
	}
	w.stops = newStops(w, pieces, solver)
	return w, nil
}

// Lanes is the most particles that the worker takes at a time.
func (w *Worker) Lanes() int { return w.lanes }

// Memory is the number of columns that each particle carries besides its states: the solver's, and one for each trigger.
func (w *Worker) Memory() int { return w.stops.solver.driver.Memory() + len(w.stops.triggers) }

// CanStopAtRandom reports a simulator that can stop where a condition turns true.
func (w *Worker) CanStopAtRandom() bool { return w.stops.solver.stepwise != nil }

// NewPaths returns n paths at t0, from a column for each unknown.
func (w *Worker) NewPaths(values smc.Block, n int) Paths {
	t := w.system.table
	p := Paths{values[:t.Estimated], smc.NewBlock(len(t.States), n), smc.NewBlock(w.Memory(), n)}
	w.Start(values, p.X, nil)
	return p
}

// Start begins paths at t0, from a column for each unknown.
func (w *Worker) Start(values, x, memory smc.Block) {
	w.scalars = w.Group.StartClock(w.scalars[:0])
	w.Machines.Of(w.system.Events.Start.Forward()).Bind(values, x).Set(w.scalars...).Run(x.Len())
	for _, column := range memory {
		vec.Fill(column, 0)
	}
	if w.Tape != nil {
		w.Tape.started()
	}
}

// Advance carries particles to a step from the one before, or from t0. It counts those that ran out of solver steps.
func (w *Worker) Advance(ctx context.Context, step int, p Paths) (capped int, err error) {
	if w.OnePath && w.asStated && w.Parts == 1 {
		return w.follow(ctx, step, p)
	}
	return w.advance(ctx, step, p)
}

// Finish carries particles from t0 to the last step.
func (w *Worker) Finish(ctx context.Context, p Paths) (err error) {
	for step := 0; step < len(w.Group.Times) && err == nil; step++ {
		_, err = w.Advance(ctx, step, p)
	}
	return err
}

func (w *Worker) advance(ctx context.Context, step int, p Paths) (capped int, err error) {
	if !w.seeded && w.system.Random {
		return 0, errUnseeded
	}
	g, watched := w.Group, w.system.watchesRelaxation()
	w.CloseWindows(step-1, p.X)
	capped, err = w.Cross(ctx, g.MomentOf(step-1), g.MomentOf(step), p)
	if g.OpensTime(step) && (watched || !w.Unrelaxed) {
		w.Relax(p)
	}
	if g.OpensTime(step) && watched {
		capped += w.stops.arrive(g.Times[step], p)
	}
	return capped, err
}

// CloseWindows zeroes the states that count up to a step.
func (w *Worker) CloseWindows(step int, x smc.Block) {
	for _, window := range w.system.Events.Windows {
		if step >= 0 && w.Group.Closes(window, step) {
			Zero(x[window.State])
			if w.Tape != nil {
				w.Tape.zeroed(window.State)
			}
		}
	}
}

// Zero sets a state to zero, but for the particles in which it is not finite.
func Zero(x []float64) { vec.Sub.Apply(x, x, x, nil) }

// Cross carries particles from just after one moment up to another.
func (w *Worker) Cross(ctx context.Context, from, to group.Moment, p Paths) (capped int, err error) {
	if w.OnePath && p.X.Len() > 1 {
		return w.crossAsOne(ctx, from, to, p)
	}
	return w.cross(ctx, &w.Group.Timetable, from, to, p)
}

func (w *Worker) cross(ctx context.Context, table *group.Timetable, from, to group.Moment, p Paths) (capped int, err error) {
	corners := table.Breakpoints[sort.Search(len(table.Breakpoints), func(i int) bool { return table.Breakpoints[i] > from.Time }):]
	firings := table.After(from)
	for now, n := from.Time, 0; err == nil; capped += n {
		switch {
		case len(firings) > 0 && firings[0].Time == now && firings[0].Compare(to) <= 0:
			n, err = w.fire(ctx, &firings[0], p)
			firings = firings[1:]
		case now < to.Time:
			end := to.Time
			if len(firings) > 0 {
				end = min(end, firings[0].Time)
			}
			if len(corners) > 0 && corners[0] <= end {
				end, corners = corners[0], corners[1:]
			}
			if end == to.Time && (len(firings) == 0 || firings[0].Compare(to) > 0) {
				w.deferLastNoise()
			}
			n, err = w.stretch(ctx, table, now, end, p)
			now = end
		case to.Rank >= 0:
			return capped + w.stops.arrive(now, p), nil
		default:
			return capped, nil
		}
		err = cmp.Or(err, ctx.Err())
	}
	return capped, err
}

func (w *Worker) fire(ctx context.Context, f *group.Firing, p Paths) (capped int, err error) {
	switch {
	case f.Cycle != nil:
		return w.repeatCycle(ctx, f, p)
	case f.Action == nil:
		return w.equilibrate(ctx, p)
	case f.Rest != nil:
		return w.comeToRest(ctx, f.Rest, p)
	}
	w.stops.prime(f.Time, p)
	w.scalars = f.Scalars(w.scalars[:0], w.Group.Inputs)
	if w.Tape != nil {
		w.Tape.jumped(f.Jump, w.scalars, p.X)
	}
	w.Machines.Of(f.Jump.Forward()).Bind(p.X, p.Theta).Set(w.scalars...).Run(p.X.Len())
	return 0, nil
}

// stretch solves, piece by piece, between two times with no firing and no corner of an input between them.
func (w *Worker) stretch(ctx context.Context, table *group.Timetable, from, to float64, p Paths) (capped int, err error) {
	k := w.stops
	for left := w.Parts; left > 0; left-- {
		end := to
		if left > 1 {
			end = from + (to-from)/float64(left)
		}
		for k.begin(table, from, end, p); k.hasMore(); {
			next, err := k.choose(ctx)
			if err != nil {
				return 0, err
			}
			n, err := w.solve(ctx, k.solver, next, p)
			if err = cmp.Or(err, k.review(ctx)); err != nil {
				return 0, err
			}
			capped += n
		}
		capped += k.abandoned
		from = end
	}
	return capped, nil
}
