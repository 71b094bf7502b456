package smc2

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/internal/sampler/pfilter"
	"github.com/smcctl/smcctl/internal/sampler/temper"
	"github.com/smcctl/smcctl/internal/sampler/warp"
	"github.com/smcctl/smcctl/smc"
)

// losses sum, over the steps, the shares of paths that diverged and that ran out of steps.
type losses struct{ diverged, capped float64 }

// areHopeless reports that larger filters would lose all their paths too.
func (l losses) areHopeless() bool { return l.diverged+l.capped > 0.99 }

// evaluate runs a filter for each particle, and gives it the path's two densities and a last state.
// trace, if given, gets the log-likelihood after each of that many last steps.
func (s *smc2) evaluate(c *temper.Cloud, trace smc.Block) (sum losses, err error) {
	t, n := &s.path, c.Size()
	z := s.unwarp(c.Z, c.To)
	constrained := smc.NewBlock(s.d, n)
	if err := s.process.Constrain(constrained, c.From, z); err != nil {
		return sum, err
	}
	vec.Add.Apply(c.To, c.To, c.From, nil)
	s.evaluations++
	each, tally := make([]losses, n), make([][2]atomic.Int64, t.Steps)
	err = s.bank.BySize(s.sizes(z, n), func(b *pfilter.Batch, members []int32, size int) error {
		defer func() { b.AfterStep = nil }()
		var lost, capped float64
		b.AfterStep = func(step int) {
			if b.Lost != lost {
				tally[step][0].Add(int64(math.Round((b.Lost - lost - b.Capped + capped) * float64(size))))
				tally[step][1].Add(int64(math.Round((b.Capped - capped) * float64(size))))
				lost, capped = b.Lost, b.Capped
			}
			for f := 0; f < len(members) && step >= t.Steps-len(trace); f++ {
				trace[step-t.Steps+len(trace)][members[f]] = b.LogLikelihood[f]
			}
			for f := 0; f < len(members) && step == t.Early-1; f++ {
				c.From[members[f]] += b.LogLikelihood[f]
			}
		}
		values := smc.NewBlock(s.d, len(members))
		vec.GatherColumns(values, constrained, members)
		if err := b.Run(s.ctx, values, len(members), size, t.Steps, s.Options.Seed, sampler.StepStream, uint64(s.evaluations), uint64(members[0])); err != nil {
			return err
		}
		for f, lane := range b.Pick(nil) {
			i := members[f]
			for j, column := range b.States() {
				c.Carried[j][i] = column[lane]
			}
			c.To[i], strainOf(c)[i] = c.To[i]+b.LogLikelihood[f], b.WeightVariance[f]
		}
		each[members[0]] = losses{b.Lost - b.Capped, b.Capped}
		return nil
	})
	if vec.Sanitize(c.To); s.d > 0 {
		s.mover.Refer(t, c)
	}
	for _, l := range each {
		sum.diverged, sum.capped = sum.diverged+l.diverged/float64(n), sum.capped+l.capped/float64(n)
	}
	for step := t.Early; step < t.Steps && trace != nil; step++ {
		s.draws.Steps[step].Diverged, s.draws.Steps[step].Capped = int(tally[step][0].Load()), int(tally[step][1].Load())
	}
	return sum, err
}

// unwarp returns the engine's z of some points, and writes the log Jacobian.
func (s *smc2) unwarp(points smc.Block, logJacobian []float64) smc.Block {
	if clear(logJacobian); s.warp.IsNone() {
		return points
	}
	if s.unwarper == nil {
		s.unwarper = warp.NewUnwarper()
	}
	z := smc.NewBlock(s.d, points.Len())
	s.unwarper.Back(s.warp, z, points, logJacobian)
	return z
}

// An outcome tells how the moves after one resampling went.
type outcome struct {
	sweeps                 int
	acceptance, dependence float64
	losses
}

// move makes sweeps of particle Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010), until the
// particles' mean dependence on their parents is below a goal.
func (s *smc2) move(goal float64, mostSweeps int) (o outcome, err error) {
	const refitEvery = 3
	t, n := &s.path, s.path.Size()
	dependence := slices.Repeat([]float64{1}, n)
	for o.dependence = 1; o.dependence > goal && o.sweeps < mostSweeps; o.sweeps++ {
		for fold := 0; fold < 2 && o.sweeps%refitEvery == 0; fold++ {
			s.mover.FitProposals(t, fold)
		}
		sweep := t.NewSweep(o.sweeps, dependence)
		trial := s.mover.Propose(sweep, 0, n)
		if o.losses, err = s.evaluate(trial, nil); err != nil {
			return o, err
		}
		s.mover.Decide(sweep, trial, 0)
		o.acceptance += (sweep.End()/float64(n) - o.acceptance) / float64(o.sweeps+1)
		o.dependence = vec.Sum(dependence) / float64(n)
		s.Progress(0)
	}
	t.Stage++
	return o, nil
}

// revive evaluates the path's cloud, with ever larger filters while all of them die.
func (s *smc2) revive(trace smc.Block) (err error) {
	for {
		if s.losses, err = s.evaluate(s.path.Cloud, trace); err != nil || !math.IsInf(vec.Largest(s.path.To), -1) {
			return err
		}
		if s.areHopeless() || !s.resize(4) {
			return s.extinction()
		}
	}
}

// extinction names the row that no filter has passed.
func (s *smc2) extinction() error {
	const looked = 32
	t := &s.path
	trace := smc.NewBlock(t.Steps, looked)
	lost, err := s.evaluate(t.Window(0, looked), trace)
	if err != nil {
		return err
	}
	step := slices.IndexFunc(trace, func(column []float64) bool { return math.IsInf(vec.Largest(column), -1) })
	if step < 0 {
		step = t.Steps - 1
	}
	return &density.Extinct{Step: step, Losses: density.Losses{Diverged: lost.diverged, Capped: lost.capped}}
}
