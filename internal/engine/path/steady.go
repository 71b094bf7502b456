package path

import (
	"cmp"
	"context"
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

const (
	// mostDecades is how many powers of ten the search for a steady state may run on for. A model with
	// switches or triggers must run for leastDecades before it counts as at rest.
	mostDecades, leastDecades = 16, 6
	// mostCycles bounds the doses that lead to a steady state.
	mostCycles = 600
)

// A settling watches paths on their way to a steady state. Each particle leaves as soon
// as it is there, so that its result does not depend on the others.
type settling struct {
	// work is the paths, NaN for those that have left. last is work one round ago.
	x, work, last, peaks smc.Block
	// change is each particle's largest in that round, in tolerances.
	change    []float64
	tolerance float64
}

func (w *Worker) newSettling(x smc.Block) *settling {
	s := &settling{x: x, work: x.Clone(), last: x.Clone(), peaks: x.Clone(), change: make([]float64, x.Len())}
	s.tolerance = cmp.Or(w.integrator.Describe().Tolerance, 1e-6)
	for _, column := range x {
		vec.Fill(column, math.NaN())
	}
	return s
}

// measure returns how far a particle has moved in a round, in tolerances.
func (s *settling) measure(i int) (change float64) {
	for j, column := range s.work {
		s.peaks[j][i] = max(math.Abs(s.peaks[j][i]), math.Abs(column[i]))
		change = max(change, math.Abs(column[i]-s.last[j][i])/(s.tolerance*(math.Abs(column[i])+1e-6*s.peaks[j][i])+1e-300))
	}
	return change
}

// round lets go of the particles that have settled, and lists them. more says that some are left.
func (s *settling) round(settled func(i int, change, before float64) bool) (left []int32, more bool) {
	for i, before := range s.change {
		s.change[i] = s.measure(i)
		if math.IsNaN(s.change[i]) {
			continue
		}
		done := settled(i, s.change[i], before)
		for j, column := range s.work {
			s.last[j][i] = column[i]
			if done {
				s.x[j][i], column[i] = column[i], math.NaN()
			}
		}
		if done {
			left = append(left, int32(i))
		}
		more = more || !done
	}
	return left, more
}

// settle runs paths on for ever longer times, until ten times as long changes nothing, but for at
// least so many decades. A particle that never settles is impossible.
func (w *Worker) settle(x smc.Block, least int, run func(length float64, x smc.Block) (capped int, err error)) (capped int, err error) {
	s := w.newSettling(x)
	for decade, more := 0, true; decade < mostDecades && more; decade++ {
		n, err := run(math.Pow(10, float64(decade)), s.work)
		if err != nil {
			return 0, err
		}
		capped += n
		var left []int32
		left, more = s.round(func(_ int, change, before float64) bool {
			// A slow approach changes little at first, but ten times as much in each round.
			return decade >= least && change <= 1 && (change <= 3*before || change == 0)
		})
		if w.Tape != nil {
			w.Tape.settled(left)
		}
	}
	if w.Tape != nil {
		w.Tape.allSettled()
	}
	return capped, nil
}

// equilibrate finds the steady state before t0, with the clock stopped.
func (w *Worker) equilibrate(ctx context.Context, p Paths) (capped int, err error) {
	if w.settler == nil {
		if w.settler, err = w.newSettler(); err != nil {
			return 0, err
		}
	}
	memory := smc.NewBlock(w.settler.driver.Memory(), p.X.Len())
	w.bind(w.settler, p.Theta, w.Group.T0, p.X.Len())
	return w.settle(p.X, 0, func(length float64, x smc.Block) (int, error) {
		return w.solve(ctx, w.settler, piece{to: length}, Paths{p.Theta, x, memory})
	})
}

func (w *Worker) newSettler() (*solver, error) {
	integrator := w.integrator
	if _, controlled := integrator.(smc.ControlledIntegrator); !controlled {
		integrator = DefaultIntegrator()
	}
	if switching, ok := integrator.(smc.SwitchingIntegrator); ok && w.Tape != nil {
		integrator = switching.Implicit()
	}
	s, err := newSolver(w.system.held, integrator, w.lanes, false)
	switch {
	case err != nil || w.Tape == nil:
	case s.reversible == nil:
		return nil, smc.Mistakef([]string{"integrator"}, "%s has a reversible solver for the paths, but not for their steady state", integrator.Describe().Name)
	default:
		s.reversible.Record()
	}
	return s, err
}

// comeToRest finds a steady state of the model itself, so that its clock runs and its triggers fire.
func (w *Worker) comeToRest(ctx context.Context, rest *group.Group, p Paths) (capped int, err error) {
	own, now, least := w.Group, rest.T0, 0
	if w.system.pieces.rescaled {
		least = leastDecades
	}
	w.turnTo(rest)
	capped, err = w.settle(p.X, least, func(length float64, x smc.Block) (int, error) {
		from := now
		now += length
		return w.stretch(ctx, &rest.Timetable, from, now, Paths{p.Theta, x, p.Memory})
	})
	w.turnTo(own)
	for _, column := range p.Memory[:w.stops.solver.driver.Memory()] {
		vec.Fill(column, 0)
	}
	return capped, err
}

// turnTo changes the group in hand, in a way that the tape undoes.
func (w *Worker) turnTo(g *group.Group) {
	if before := w.Group; w.Tape != nil {
		w.Tape.Add(func() { w.Group = before })
	}
	w.Group = g
}

// repeatCycle gives a dose again and again until an interval changes nothing. The approach
// is nearly geometric, so now and then it jumps to that series' sum (Aitken's method).
func (w *Worker) repeatCycle(ctx context.Context, f *group.Firing, p Paths) (capped int, err error) {
	s := w.newSettling(p.X)
	cycling, moves := Paths{p.Theta, s.work, p.Memory.Clone()}, smc.NewBlock(len(p.X), p.X.Len())
	for cycle, more := 0, true; cycle < mostCycles && more; cycle++ {
		lost, err := w.cross(ctx, f.Cycle, group.Moment{Time: f.Time - f.Length, Rank: group.Earliest}, group.Moment{Time: f.Time, Rank: group.Earliest}, cycling)
		if err != nil {
			return 0, err
		}
		capped += lost
		_, more = s.round(func(i int, change, before float64) bool {
			// With the ratio r of successive changes, change/(1 − r) is still to come.
			if change <= 0.01 || cycle%4 > 0 && change <= 1-change/before {
				return true
			}
			for j, column := range s.work {
				move := column[i] - s.last[j][i]
				if ratio := move / moves[j][i]; cycle%4 == 3 && ratio > 0 && ratio < 1-1e-5 {
					column[i] += move * ratio / (1 - ratio)
				}
				moves[j][i] = move
			}
			return false
		})
	}
	return capped, nil
}
