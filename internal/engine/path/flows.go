package path

import (
	"slices"
	"sort"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/engine/group"
	"github.com/smcctl/smcctl/smc"
)

// flowState has the flows that touch the stretch in hand.
type flowState struct {
	live []flow
	// timings has a block for each of them, which is kept for the next stretch.
	timings []smc.Block
}

// A flow is a firing with each particle's start and end, and its rate for each change.
type flow struct {
	*group.Firing
	start, finish []float64
	rates         smc.Block
}

// time works out a firing for the particles in hand.
func (k *stops) time(f *group.Firing) flow {
	if len(k.timings) == len(k.live) {
		k.timings = append(k.timings, smc.NewBlock(2+len(k.infused), k.worker.lanes))
	}
	w, timing := k.worker, k.timings[len(k.live)][:len(f.Timing.Outputs)]
	w.scalars = f.Scalars(w.scalars[:0], w.Group.Inputs)
	k.run(f.Timing, w.scalars, k.Theta, timing)
	return flow{f, timing[0][:k.n], timing[1][:k.n], timing[2:]}
}

// gatherFlows finds those that touch the stretch for some particle.
func (k *stops) gatherFlows(table *group.Timetable) {
	k.live = k.live[:0]
	for index, list := range table.Flows {
		if len(list) == 0 {
			continue
		}
		// No flow of the action outlasts its time by more than the largest does.
		reach := vec.Largest(k.time(&table.Largest[index]).finish) - table.Largest[index].Time
		first := sort.Search(len(list), func(i int) bool { return list[i].Time+max(reach, 0)+k.epsilon >= k.from })
		for i := first; i < len(list) && (list[i].Time < k.end || list[i].HasOnlyOffset()); i++ {
			if f := &list[i]; f.Until > k.from && f.Since < k.end {
				k.admit(k.time(f))
			}
		}
	}
}

// admit keeps a flow that matters. A particle that would have it start too early, or
// end before it starts, is impossible.
func (k *stops) admit(f flow) {
	earliest, matters := f.Time, false
	if f.HasOnlyOffset() {
		earliest = f.Since
	}
	for i, start := range f.start {
		if !(start >= earliest && f.finish[i] >= start) || slices.ContainsFunc(f.rates, func(rate []float64) bool { return !vec.IsFinite(rate[i]) }) {
			lose(k.X, i)
		}
		f.finish[i] = min(f.finish[i], f.Until)
		matters = matters || start < k.end && f.finish[i] >= k.from
	}
	if matters {
		k.live = append(k.live, f)
	}
}

// applyFlows makes the jumps that are due, sets the rates, and stops each particle at the
// next start or finish.
func (k *stops) applyFlows() {
	for _, rate := range k.rates {
		vec.Fill(rate[:k.n], 0)
	}
	mask := k.spare[0][:k.n]
	for _, f := range k.live {
		vec.Fill(mask, 0)
		for _, i := range k.active {
			switch now := k.now[i]; {
			case now < f.start[i]:
				k.stop[i] = min(k.stop[i], f.start[i])
			case now < f.finish[i]:
				k.stop[i], mask[i] = min(k.stop[i], f.finish[i]), 1
			case now == f.start[i] && f.Over == nil && now < f.Until:
				mask[i] = k.due[i]
			}
		}
		for c, rate := range f.rates {
			sum := k.rates[slices.Index(k.infused, f.Changes[c].State)][:k.n]
			vec.MulAdd.Apply(sum, mask, rate, sum)
		}
		if f.Over == nil && vec.Sum(mask) > 0 {
			k.run(k.jumps[f.Index], []float64{f.Amount}, k.X, k.solver.given, k.spare[:1])
		}
	}
}

// runningFlows lists the flows under way in the piece. It serves particles that all have the same stops.
func (k *stops) runningFlows() (running []*group.Firing) {
	i := k.active[0]
	for _, f := range k.live {
		if k.now[i] >= f.start[i] && k.now[i] < f.finish[i] {
			running = append(running, f.Firing)
		}
	}
	return running
}
