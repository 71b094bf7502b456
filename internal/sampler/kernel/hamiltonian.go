package kernel

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// A Hamiltonian makes Hamiltonian moves (Neal 2011), with a metric that is fitted to the cloud.
type Hamiltonian struct {
	// StepSize is that of a leapfrog step, and adapts after each sweep.
	StepSize float64

	workspace *Workspace
	tuning    *Tuning
	metric
	// sweeps counts those since the last Reset.
	sweeps int
}

// NewHamiltonian returns a kernel that needs [Target.Gradient].
func (k *Workspace) NewHamiltonian() *Hamiltonian {
	return &Hamiltonian{StepSize: k.tuning.FirstStepSize, workspace: k, tuning: k.tuning}
}

// Reset has the next sweep fit the metric anew.
func (h *Hamiltonian) Reset() { h.sweeps = 0 }

// Sweep makes a trajectory from each particle, and returns its number of leapfrog steps. It multiplies a
// particle's dependence by the correlation of its move.
func (h *Hamiltonian) Sweep(target Target, c *Cloud, key Key, dependence []float64) (steps int, err error) {
	n := c.Size()
	gradients := smc.NewBlock(len(c.Z), n)
	err = target.Batches(n, func(worker, lo, hi int) error {
		return target.Gradient(worker, c.Z.Window(nil, lo, hi), gradients.Window(nil, lo, hi))
	})
	if err != nil {
		return 0, err
	}
	if h.sweeps%h.tuning.MetricEvery == 0 {
		h.metric = fitMetric(c.Z, gradients, h.tuning)
	}
	h.sweeps++
	// A quarter of a period makes the widest direction of a normal independent.
	steps = int(min(max(math.Ceil(math.Pi/2*h.widest/h.StepSize), 2), float64(h.tuning.MostSteps)))
	before, accepted := c.Z.Clone(), make([]float64, n)
	err = target.Batches(n, func(worker, lo, hi int) error {
		batch := c.Window(lo, hi)
		t := h.newTrajectories(worker, batch, gradients.Window(nil, lo, hi), key, lo)
		if err := h.integrate(target, worker, t, steps); err != nil {
			return err
		}
		t.decide(batch, target.Exponent, accepted[lo:hi])
		return nil
	})
	rate := vec.Sum(accepted) / float64(n)
	h.StepSize = min(max(h.StepSize*math.Exp(h.tuning.AdaptRate*(rate-h.tuning.Acceptance)), h.tuning.LeastStepSize), h.tuning.MostStepSize)
	correlation := max(h.correlation(before, c.Z, vec.Sum(accepted)), h.tuning.LeastCorrelation)
	for i, moved := range accepted {
		dependence[i] *= 1 - moved*(1-correlation)
	}
	return steps, err
}

// trajectories are those of one batch. One that has been given up has NaN as its first coordinate.
type trajectories struct {
	*Cloud
	momentum, gradient, spare smc.Block
	// Each has its own step size, its kinetic energy at the start, and the uniform draw that decides it.
	stepSize, firstKinetic, uniform []float64
}

// newTrajectories draws the momenta of a batch that begins at particle lo.
func (h *Hamiltonian) newTrajectories(worker int, batch *Cloud, gradients smc.Block, key Key, lo int) *trajectories {
	w, d := &h.workspace.workers[worker], len(batch.Z)
	trial, room := w.borrow(batch, 2*d+5)
	rest := room[2*d:]
	t := &trajectories{Cloud: trial, momentum: room[:d], gradient: room[d : 2*d], stepSize: rest[0], firstKinetic: rest[1], uniform: rest[2], spare: rest[3:]}
	w.eachBlock(key, sampler.StepStream, lo, lo+batch.Size(), func(_, a, b int) {
		for _, column := range t.momentum {
			w.stream.Normals(column[a:b])
		}
		w.stream.Uniforms(t.stepSize[a:b])
		w.stream.Uniforms(t.uniform[a:b])
	})
	for i, u := range t.stepSize {
		t.stepSize[i] = h.StepSize * (h.tuning.ShortestStep + u)
		t.firstKinetic[i] = t.kinetic(i)
	}
	for j := range d {
		copy(t.Z[j], batch.Z[j])
		copy(t.gradient[j], gradients[j])
	}
	return t
}

// integrate takes leapfrog steps, and evaluates the target where they end.
func (h *Hamiltonian) integrate(target Target, worker int, t *trajectories, steps int) error {
	t.dropOutsiders(target.Walls)
	t.addProduct(t.momentum, h.axes.T(), t.gradient, 0.5)
	for step := 1; step <= steps; step++ {
		t.addProduct(t.Z, h.axes, t.momentum, 1)
		h.reflect(t, target.Walls)
		t.dropDiverged(h.tuning.MostKinetic)
		if err := target.Gradient(worker, t.Z, t.gradient); err != nil {
			return err
		}
		share := 1.0
		if step == steps {
			share = 0.5
		}
		t.addProduct(t.momentum, h.axes.T(), t.gradient, share)
	}
	return target.Evaluate(worker, t.Cloud)
}

// decide applies the Metropolis rule to the total energy, and sets accepted to 1 for each particle that moves.
func (t *trajectories) decide(batch *Cloud, exponent float64, accepted []float64) {
	for i := range accepted {
		threshold := batch.LogTarget(i, exponent) + math.Log(t.uniform[i]) - t.firstKinetic[i]
		if after := t.LogTarget(i, exponent) - t.kinetic(i); after > threshold && !math.IsInf(after, 0) {
			batch.accept(i, t.Cloud)
			accepted[i] = 1
		}
	}
}

// dropDiverged gives up trajectories with too much energy, before the solver spends long on them. The
// way back passes the same momenta and would be given up too, so the kernel stays reversible.
func (t *trajectories) dropDiverged(mostKinetic float64) {
	for i := range t.Size() {
		if !(t.kinetic(i) < mostKinetic) {
			t.Z[0][i] = math.NaN()
		}
	}
}

func (t *trajectories) kinetic(i int) (energy float64) {
	for _, column := range t.momentum {
		energy += column[i] * column[i] / 2
	}
	return energy
}

// addProduct adds share·stepSize·(m × source) to each particle of dst.
func (t *trajectories) addProduct(dst smc.Block, m mat.Matrix, source smc.Block, share float64) {
	sum, weights := t.spare[0], t.spare[1]
	for j, column := range dst {
		vec.Fill(sum, 0)
		for k := range source {
			if weight := m.At(j, k); weight != 0 {
				vec.Fill(weights, share*weight)
				vec.MulAdd.Apply(sum, weights, source[k], sum)
			}
		}
		vec.MulAdd.Apply(column, t.stepSize, sum, column)
	}
}
