package path

import (
	"cmp"
	"context"
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// sharpness is how closely a turn of a condition is located. It grows for a particle that gets
// nowhere, as where a state takes longer than that to change its last digit.
func (k *stops) sharpness(i int32) float64 {
	const patience = 12
	sharpness := max(k.finest*(k.end-k.from), 4*k.epsilon)
	return math.Ldexp(sharpness, int(max(k.crawls[i]-patience, 0)))
}

func (k *stops) measure(ctx context.Context, guards smc.Block, at []float64) error {
	last := len(k.solver.given) - 2
	return k.worker.Machines.Of(k.guards.Forward()).Bind(k.X, k.solver.given[:last], [][]float64{at, k.length}, guards).RunCalls(ctx, k.n)
}

// aim shortens each piece to one step of the solver, so that no turn lies unseen inside
// it, and to where Newton's method puts the next turn.
func (k *stops) aim(ctx context.Context) error {
	for _, i := range k.active {
		if k.end-k.stop[i] <= k.epsilon && len(k.live) == 0 {
			k.stop[i] = k.end
		}
		if k.solver.stepwise != nil {
			if step := (k.end - k.from) / float64(k.solver.stepwise.Steps()); k.now[i]+1.001*step < k.stop[i] {
				k.stop[i] = k.now[i] + step
			}
		}
	}
	if k.guards == nil {
		return nil
	}
	if err := k.measure(ctx, k.before, k.now); err != nil {
		return err
	}
	var steps []float64
	if k.solver.adaptive != nil {
		steps = k.solver.adaptive.StepSizes(k.Memory)
	}
	for _, i := range k.active {
		sharpness := k.sharpness(i)
		length := min(k.stride[i], (k.end-k.from)/blindParts)
		if steps != nil {
			length = min(k.stride[i], max(k.calm[i], cmp.Or(math.Abs(steps[i]), (k.end-k.from)/50)))
		}
		for g := 0; g < len(k.before); g += 3 {
			if wait := -k.before[g+1][i] / k.before[g+2][i]; wait >= 0 {
				length = min(length, wait+sharpness/2)
			}
		}
		if !math.IsNaN(length) && k.now[i]+1.04*length < k.stop[i] {
			k.stop[i] = k.now[i] + max(length, sharpness/2)
		}
	}
	for j, column := range k.saved {
		copy(column, k.carried(j))
	}
	return nil
}

// carried returns a column of the states, and then of the memory.
func (k *stops) carried(j int) []float64 {
	if j < len(k.X) {
		return k.X[j]
	}
	return k.Memory[j-len(k.X)]
}

// judge moves each particle on to stop, or back to now if it has passed a turn by too
// much, or may have.
func (k *stops) judge(ctx context.Context) error {
	if k.guards != nil {
		if err := k.measure(ctx, k.after, k.stop); err != nil {
			return err
		}
	}
	for _, i := range k.active {
		share, length, sharpness := 1.0, k.length[i], 0.0
		if k.guards != nil {
			sharpness = k.sharpness(i)
			k.crawls[i]++
			if length > 1000*sharpness {
				k.crawls[i] = 0
			}
		}
		for g := 0; g < len(k.before) && length > sharpness; g += 3 {
			c := crossing{k.before[g+1][i], k.after[g+1][i], k.before[g+2][i] * length, k.after[g+2][i] * length}
			share = min(share, c.safeShare(k.before[g][i] != k.after[g][i], sharpness/length))
		}
		if share < 1 && !math.IsNaN(k.X[0][i]) {
			for j, column := range k.saved {
				k.carried(j)[i] = column[i]
			}
			k.stride[i], k.due[i] = share*length/1.04, 0
			continue
		}
		k.now[i], k.due[i] = k.stop[i], 1
		if k.guards != nil {
			k.stride[i], k.calm[i] = max(3*length, k.stride[i]), 0
			if k.isCalm(i) {
				k.calm[i] = 3 * length
			}
		}
	}
	return nil
}

// isCalm reports that no state has changed by a hundredth in the piece. Stability and not accuracy
// then bounds an explicit step, and only in a longer piece can the solver find that out.
func (k *stops) isCalm(i int32) bool {
	ok := k.solver.adaptive != nil
	for j := 0; ok && j < len(k.X); j++ {
		before := k.saved[j][i]
		ok = math.Abs(k.X[j][i]-before) <= 0.01*math.Abs(before)+k.solver.adaptive.Negligible(k.Memory, j, int(i))
	}
	return ok
}

// A crossing is a guard's gap at both ends of a piece, and its slopes over the whole piece.
type crossing struct{ from, to, fromSlope, toSlope float64 }

// safeShare is 1 if the piece may stand, and otherwise the share of it to try next. turned says that
// the comparison has changed, and sharpness is the share of the piece by which a turn may be passed.
func (c crossing) safeShare(turned bool, sharpness float64) float64 {
	rise := c.to - c.from
	if !vec.IsFinite(rise + c.fromSlope + c.toSlope) {
		if turned {
			return 0.5
		}
		return 1
	}
	if turned {
		if past := c.to / c.toSlope; past >= 0 && past <= sharpness {
			return 1
		}
		return min(max(c.root(), 0.05), 0.999)
	}
	misfit := math.Abs(rise - (c.fromSlope+c.toSlope)/2)
	steady := c.fromSlope*rise >= 0 && c.toSlope*rise >= 0 && misfit <= 0.6*math.Abs(rise)
	if steady || misfit+math.Abs(c.toSlope-c.fromSlope)/4 <= min(math.Abs(c.from), math.Abs(c.to))/2 {
		return 1
	}
	return 1.0 / 3
}

// root bisects the cubic that has the crossing's values and slopes.
func (c crossing) root() float64 {
	rise := c.to - c.from
	lo, hi := 0.0, 1.0
	for range 12 {
		s := (lo + hi) / 2
		if value := c.from + s*rise + s*(1-s)*((1-s)*(c.fromSlope-rise)-s*(c.toSlope-rise)); value*c.to > 0 {
			hi = s
		} else {
			lo = s
		}
	}
	return lo
}
