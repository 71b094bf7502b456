package path

import (
	"cmp"
	"context"
	"math"

	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

const (
	// mostPieces bounds the stops of one particle in one stretch.
	mostPieces = 100_000
	// margin is how far after a corner the modes are read, relative to the time and the stretch. It is
	// well above the rounding of a corner's time.
	margin = 1e-13
)

// stops cuts a stretch into pieces. Unless the binding is rescaled, the stretch is one piece for all
// particles, and most of the fields are unused. Otherwise each particle has its own time, now.
type stops struct {
	*pieces
	worker *Worker
	solver *solver

	// The stretch, the margin of its times, and the n particles in hand.
	from, end, epsilon float64
	Paths
	n int
	// count counts the stretch's pieces, and abandoned the particles that needed too many.
	count, abandoned int

	// chosen has the solver's last parameters, which change from piece to piece: rates, modeValues, now and length.
	chosen, rates, modeValues smc.Block
	now, length               []float64
	// stop is where each particle's next piece ends.
	stop []float64
	// due is 1 if what happens at a particle's time is still to be done.
	due   []float64
	spare smc.Block
	// active lists the particles that are alive and not yet across.
	active []int32

	flowState
	triggerState
}

func newStops(w *Worker, pieces *pieces, s *solver) *stops {
	k := &stops{pieces: pieces, worker: w, solver: s}
	if pieces.rescaled {
		rates, own := len(pieces.infused), smc.NewBlock(6, w.lanes)
		k.chosen = s.supplied[len(s.supplied)-rates-pieces.modes-2:]
		k.rates, k.modeValues = k.chosen[:rates], k.chosen[rates:rates+pieces.modes]
		k.now, k.length = k.chosen[rates+pieces.modes], k.chosen[rates+pieces.modes+1]
		k.stop, k.due, k.spare = own[0], own[1], own[2:]
	}
	return k
}

func (k *stops) run(f *program.Formula, scalars []float64, blocks ...[][]float64) {
	k.worker.Machines.Of(f.Forward()).Bind(blocks...).Set(scalars...).Run(k.n)
}

// take puts all the particles at the start of a stretch.
func (k *stops) take(from, end float64, p Paths) {
	k.from, k.end, k.Paths, k.n = from, end, p, p.X.Len()
	k.count, k.abandoned = 0, 0
	k.worker.bind(k.solver, p.Theta, from, k.n)
	if k.rescaled {
		k.epsilon = margin * max(math.Abs(from), math.Abs(end), end-from, 1e-200)
		vec.Fill(k.now[:k.n], from)
		vec.Fill(k.due[:k.n], 1)
	}
}

// begin starts a stretch.
func (k *stops) begin(table *group.Timetable, from, end float64, p Paths) {
	k.prime(from, p)
	k.take(from, end, p)
	k.gatherFlows(table)
	k.resetTriggers()
}

// hasMore reports whether any particle has yet to cross the stretch.
func (k *stops) hasMore() bool {
	k.count++
	if !k.rescaled {
		return k.count == 1
	}
	k.active = k.active[:0]
	for i, now := range k.now[:k.n] {
		switch {
		case !(now < k.end) || math.IsNaN(k.X[0][i]):
			k.due[i] = 0
		case k.count > mostPieces:
			k.giveUp(i)
		default:
			k.active = append(k.active, int32(i))
		}
	}
	return len(k.active) > 0
}

// choose does what is due at each particle's time, and returns the piece up to its next stop.
func (k *stops) choose(ctx context.Context) (piece, error) {
	if !k.rescaled {
		return piece{from: k.from, to: k.end}, nil
	}
	k.findModes(k.epsilon)
	k.applyFlows()
	k.fireTriggers(k.due, false)
	err := cmp.Or(k.avoidCurvedMarks(ctx), k.aim(ctx))
	vec.Sub.Apply(k.length[:k.n], k.stop, k.now, nil)
	return piece{to: 1, active: k.active}, err
}

// review moves each particle's time on after a piece, or takes the piece back.
func (k *stops) review(ctx context.Context) error {
	if !k.rescaled {
		return nil
	}
	if k.solver.stepwise != nil {
		for lane, i := range k.active {
			if share := k.solver.reached[lane]; share < 1 {
				k.stop[i] = k.now[i] + share*k.length[i]
			}
		}
	}
	return cmp.Or(k.judge(ctx), ctx.Err())
}

// giveUp ends a particle that needs too many stops.
func (k *stops) giveUp(i int) {
	if !math.IsNaN(k.X[0][i]) {
		k.abandoned++
	}
	lose(k.X, i)
}

// findModes sets the modes a little after now, and stop to the next straight mark.
func (k *stops) findModes(after float64) {
	k.run(k.look, []float64{after, k.end}, k.solver.given[:len(k.solver.given)-2-k.modes], [][]float64{k.now}, k.modeValues, [][]float64{k.stop})
}

// avoidCurvedMarks brings stop back to the first curved mark, by trying ever longer spans
// until one is not clear, and then ever shorter ones.
func (k *stops) avoidCurvedMarks(ctx context.Context) error {
	if k.clear == nil {
		return nil
	}
	reached, ahead, clear, stride := k.spare[0], k.spare[1], k.spare[2], k.spare[3]
	vec.Fill(stride, 0)
	for _, i := range k.active {
		reached[i], ahead[i] = k.now[i]+k.epsilon, k.stop[i]
		stride[i] = max(ahead[i]-reached[i], 0)
	}
	for count := 0; vec.Largest(stride[:k.n]) > 0 && ctx.Err() == nil; count++ {
		k.run(k.clear, nil, k.solver.given, k.spare[:3])
		for _, i := range k.active {
			switch {
			case stride[i] == 0:
			case count == mostPieces:
				k.giveUp(int(i))
				stride[i] = 0
			case clear[i] != 0 && ahead[i] >= k.stop[i], clear[i] == 0 && stride[i] <= k.epsilon:
				k.stop[i], stride[i] = ahead[i], 0
			case clear[i] != 0:
				reached[i], stride[i] = ahead[i], 1.5*stride[i]
			default:
				stride[i] /= 4
			}
			ahead[i] = min(reached[i]+stride[i], k.stop[i])
		}
	}
	return ctx.Err()
}
