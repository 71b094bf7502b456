package ibis

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
)

// resampleBelow is the share of the particles below which the ESS may not fall.
const resampleBelow = 0.5

// A tempering is a path with what Hamiltonian moves need.
type tempering struct {
	temper.Path
	exact bool
	// warp leads from the engine's z to the cloud's.
	warp warp.Warp
	// leap is the size of a Hamiltonian step, and fall how much one lowers the log of the dependence.
	leap, fall float64
}

func (s *ibis) newTempering(n int, key uint64) *tempering {
	return &tempering{Path: temper.NewPath(temper.NewCloud(s.d, 0, n), s.steps, key), leap: 0.7 / math.Pow(float64(s.d), 0.25), fall: hopedFall}
}

// evaluate gives some particles their two densities.
func (s *ibis) evaluate(w *worker, t *tempering, c *temper.Cloud) error {
	joint, d := w.loose, w.densities.First(c.Size())
	if t.exact {
		joint = w.exact
	}
	vec.Fill(c.To, 0)
	if err := joint.Evaluate(s.ctx, s.unwarp(w, t, c.Z, c.To), density.Span{Early: t.Early, Steps: t.Steps, Trace: w.trace}, d); err != nil {
		return err
	}
	w.lost, w.capped = d.Lost, d.Capped
	vec.Add.Apply(c.From, d.Prior, d.Early, nil)
	vec.Add.Apply(c.To, c.To, d.Prior, nil)
	vec.Add.Apply(c.To, c.To, d.Whole, nil)
	vec.Sanitize(c.To)
	w.Refer(&t.Path, c)
	return nil
}

// launch draws the cloud from a reference.
func (s *ibis) launch(t *tempering, reference mixture.Mixture) error {
	t.Reference = reference
	return s.batches(t.Size(), func(w *worker, lo, hi int) error {
		w.Launch(&t.Path, lo, hi)
		return s.evaluate(w, t, t.Window(lo, hi))
	})
}

// stage is one rise, and then a resampling and moves if the cloud needs them.
func (s *ibis) stage(t *tempering, goal goal) (outcome, error) {
	spent, err := t.Rise(resampleBelow)
	if !spent {
		return outcome{}, err
	}
	t.Resample(s.Options.Seed)
	return s.move(t, goal)
}
