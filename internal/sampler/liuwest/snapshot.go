package liuwest

import (
	"slices"
	"strconv"

	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/smc"
)

func (f *liuWest) state(a *sampler.Archive) {
	a.Numbers("pass", &f.pass, &f.evidenceTimes)
	a.Block("particles", f.now.carried)
	a.Fixed("weights", f.now.weights.Running)
	a.Fixed("sums", f.now.weights.Sums)
	a.Fixed("centre", f.centre)
	a.Growing("anchors", &f.anchors)
	followed := 0
	if f.pass == f.passes-1 {
		followed = f.Times
	}
	a.Require(f.pass >= 0 && f.pass < f.passes && len(f.anchors) == followed*len(f.Plan.States), "it is from a run with other passes")
	if f.recorder != nil {
		a.Bands(f.recorder.Bands, followed)
	}
}

func (f *liuWest) snapshot() *smc.Snapshot { return f.WriteSnapshot(f.name, f.state) }

// hasOutgrown reports whether further rows have brought unknowns that a snapshot's particles lack, so that the filter
// must begin again: an estimated input has gained times, or a first censored cell has made a variance a parameter.
func (f *liuWest) hasOutgrown(s *smc.Snapshot) bool {
	if sampler.Admit(s, f.name, loopVersion, len(f.Plan.Times)-1) != nil || s.Arrays["particles/0"] == nil {
		return false
	}
	return len(s.Arrays["counts"]) > len(f.Plan.Pools) || s.Arrays["particles/"+strconv.Itoa(len(f.now.carried)-1)] == nil
}

func (f *liuWest) resume() error {
	if err := f.ReadSnapshot(f.name, f.state); err != nil {
		return err
	}
	if slices.ContainsFunc(f.now.weights.Running, func(w float64) bool { return !(w >= 0 && w <= blockwise.BlockSize) }) || !f.now.weights.Reduce(f.centre) {
		return smc.Mistakef(nil, "the checkpoint's weights are damaged")
	}
	if f.Times > 0 {
		f.settling = f.formulas.at(f.Times - 1)
	}
	return nil
}
