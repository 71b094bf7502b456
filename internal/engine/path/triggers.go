package path

import (
	"cmp"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// A trigger's memory says what its condition last was, and is zero at the start of a path.
const wasFalse, wasTrue = 1, 2

const (
	// A particle chatters, and is given up, if triggers fire more than mostFires times in a
	// stretch, or one twice within this share of it.
	mostFires, leastSpacing = 1000, 1e-6
	// blindParts divides a stretch for a solver that does not tell its step size.
	blindParts = 4
)

// triggerState is what it takes to find where conditions turn.
type triggerState struct {
	// before and after have the guards at now and at stop, and saved the paths at now.
	before, after, saved smc.Block
	// stride bounds each particle's next piece, and fires counts its triggers' firings in the stretch.
	stride, fires []float64
	// crawls counts each particle's short pieces since its last long one.
	crawls []float64
	// calm is how long a piece may be, beyond a step of the solver, as the states hardly moved in the last.
	calm []float64
	// finest is the share of a stretch to which a turn is located.
	finest float64
	// lastFire has a column for each trigger.
	lastFire smc.Block
}

func (k *stops) resetTriggers() {
	if len(k.triggers) == 0 && k.guards == nil {
		return
	}
	if k.stride == nil {
		lanes := k.worker.lanes
		k.finest = min(cmp.Or(k.worker.integrator.Describe().Tolerance, 1)/100, 1e-10)
		k.lastFire, k.stride, k.fires = smc.NewBlock(len(k.triggers), lanes), make([]float64, lanes), make([]float64, lanes)
		k.crawls, k.calm = make([]float64, lanes), make([]float64, lanes)
		if k.guards != nil {
			k.before, k.after = smc.NewBlock(len(k.guards.Outputs), lanes), smc.NewBlock(len(k.guards.Outputs), lanes)
			k.saved = smc.NewBlock(len(k.X)+k.solver.driver.Memory(), lanes)
		}
	}
	vec.Fill(k.stride, k.end-k.from)
	vec.Fill(k.fires, 0)
	vec.Fill(k.crawls, 0)
	vec.Fill(k.calm, 0)
	for _, column := range k.lastFire {
		vec.Fill(column, math.Inf(-1))
	}
}

// prime records the truth of each condition just before t, on paths that have no record of it yet.
func (k *stops) prime(t float64, p Paths) {
	memory := p.Memory[len(p.Memory)-len(k.triggers):]
	if len(memory) == 0 || !slices.Contains(memory[0], 0) {
		return
	}
	k.take(t, t, p)
	k.findModes(-k.epsilon)
	for j, firer := range k.firers {
		vec.Fill(k.spare[1], 0)
		vec.Equal.Apply(k.spare[0][:k.n], memory[j], k.spare[1], nil)
		k.run(firer, nil, k.X, memory[j:j+1], k.solver.given, k.spare[:2])
	}
}

// arrive fires the triggers that an observation at t is to see, and returns how many
// particles chattered.
func (k *stops) arrive(t float64, p Paths) (capped int) {
	if !k.firesBeforeObserving() {
		return 0
	}
	k.prime(t, p)
	k.take(t, t, p)
	k.resetTriggers()
	k.findModes(k.epsilon)
	k.fireTriggers(k.due, true)
	return k.abandoned
}

// fireTriggers fires, for the particles of a mask, each trigger whose condition has turned true, until that turns no other.
func (k *stops) fireTriggers(mask []float64, onlyObserved bool) {
	memory, fired := k.Memory[k.solver.driver.Memory():], k.spare[0][:k.n]
	for again := len(k.firers) > 0; again; {
		again = false
		for j, firer := range k.firers {
			if onlyObserved && !k.triggers[j].ObservedAfter {
				continue
			}
			k.run(firer, nil, k.X, memory[j:j+1], k.solver.given, [][]float64{mask, fired})
			if vec.Sum(fired) == 0 {
				continue
			}
			for i := range fired {
				if fired[i] == 0 {
					continue
				}
				k.fires[i]++
				if k.fires[i] > mostFires || !k.triggers[j].MayPileUp && k.solver.stepwise == nil && k.now[i]-k.lastFire[j][i] <= leastSpacing*(k.end-k.from) {
					k.giveUp(i)
					mask[i] = 0
				}
				k.lastFire[j][i], again = k.now[i], true
			}
		}
	}
}
