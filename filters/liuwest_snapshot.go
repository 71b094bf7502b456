package filters

import (
	"slices"

	"github.com/smcctl/smcctl/internal/cloud"
	"github.com/smcctl/smcctl/smc"
)

func (f *liuWest) state(a *archive) {
	a.numbers("pass", &f.pass, &f.evidenceTimes)
	a.block("particles", f.now.carried)
	a.fixed("weights", f.now.weights.Running)
	a.fixed("sums", f.now.weights.Sums)
	a.fixed("centre", f.centre)
	a.growing("anchors", &f.anchors)
	followed := 0
	if f.pass == f.passes-1 {
		followed = f.times
	}
	a.require(f.pass >= 0 && f.pass < f.passes && len(f.anchors) == followed*len(f.plan.States), "it is from a run with other passes")
	if f.recorder != nil {
		a.bands(f.recorder.Bands, followed)
	}
}

func (f *liuWest) snapshot() *smc.Snapshot { return f.writeSnapshot(f.name, f.state) }

func (f *liuWest) resume() error {
	if err := f.readSnapshot(f.name, f.state); err != nil {
		return err
	}
	if slices.ContainsFunc(f.now.weights.Running, func(w float64) bool { return !(w >= 0 && w <= cloud.BlockSize) }) || !f.now.weights.Reduce(f.centre) {
		return smc.Mistakef(nil, "the checkpoint's weights are damaged")
	}
	if f.times > 0 {
		f.settling = f.formulas.at(f.times - 1)
	}
	return nil
}
