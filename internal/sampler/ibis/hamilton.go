package ibis

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/blockwise"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

const (
	// leapAcceptance is the rate at which the size of a leapfrog step aims.
	leapAcceptance = 0.7
	mostLeaps      = 48
	// leastKept is the least dependence that a trajectory leaves, since it changes the
	// density itself more slowly than any coordinate.
	leastKept = 0.35
)

// hamiltonian makes Hamiltonian moves (Neal 2011) of a tempering's cloud. The trajectories follow
// the gradient at the loose tolerance, which bears only on how often they are accepted.
type hamiltonian struct {
	*ibis
	t *tempering
	// gradients has the particles' own.
	gradients smc.Block
	// axes has a row for each unknown, and maps whitened steps to steps of z. widest is the
	// cloud's largest sd in such steps.
	axes   *mat.Dense
	widest float64
	sweeps int
}

func (s *ibis) newHamiltonian(t *tempering) *hamiltonian {
	return &hamiltonian{ibis: s, t: t, gradients: smc.NewBlock(s.d, t.Size())}
}

// gradient writes that of the tempered density, with zeros where there is none.
func (h *hamiltonian) gradient(w *worker, z, gradient smc.Block) error {
	t, d := h.t, w.densities.First(z.Len())
	if err := w.loose.(density.Differentiable).Gradient(h.ctx, density.Posterior, h.unwarp(w, t, z, d.Whole), t.Steps, d, gradient); err != nil {
		return err
	}
	if !t.warp.IsNone() {
		w.unwarper.Chain(t.warp, gradient, z, smc.Block{d.Prior, d.Whole})
	}
	for j, column := range gradient {
		for i, slope := range column {
			if column[i] = t.Exponent * slope; slope-slope != 0 || t.warp.IsBox(j) && isAtWall(z[j][i]) {
				column[i] = 0
			}
		}
	}
	if t.Exponent < 1 {
		sampler.EachBlock(0, z.Len(), func(_, lo, hi int) {
			w.Proposer.AddGradient(gradient.Window(nil, lo, hi), z.Window(nil, lo, hi), t.Reference, 1-t.Exponent)
		})
	}
	return nil
}

// sweep makes a trajectory from each particle, and returns its number of steps.
func (h *hamiltonian) sweep(count int, dependence []float64) (int, error) {
	t := h.t
	err := h.batches(t.Size(), func(w *worker, lo, hi int) error {
		return h.gradient(w, t.Z.Window(nil, lo, hi), h.gradients.Window(nil, lo, hi))
	})
	if err != nil {
		return 0, err
	}
	if h.sweeps++; h.sweeps%refitEvery == 1 {
		h.axes, h.widest = whitening(t.Z, h.gradients)
	}
	// A quarter of a period makes the widest direction of a normal independent.
	leaps := int(min(max(math.Ceil(math.Pi/2*h.widest/t.leap), 2), mostLeaps))
	before, accepted := t.Z.Clone(), make([]float64, t.Size())
	err = h.batches(t.Size(), func(w *worker, lo, hi int) error { return h.fly(w, count, leaps, lo, hi, accepted) })
	rate := vec.Sum(accepted) / float64(t.Size())
	t.leap = min(max(t.leap*math.Exp(1.5*(rate-leapAcceptance)), 1e-4), 1.5)
	kept := max(h.correlation(before, accepted), leastKept)
	for i, moved := range accepted {
		dependence[i] *= 1 - moved*(1-kept)
	}
	return leaps, err
}

// fly makes one trajectory from each of the particles lo to hi.
func (h *hamiltonian) fly(w *worker, count, leaps, lo, hi int, accepted []float64) error {
	t, n := h.t, hi-lo
	if w.momentum == nil {
		w.momentum, w.force, w.gradient = smc.NewBlock(h.d, h.Lanes), smc.NewBlock(h.d, h.Lanes), smc.NewBlock(h.d, h.Lanes)
	}
	part, trial := t.Window(lo, hi), w.Trial.Window(0, n)
	momentum, force, gradient := w.momentum.Window(nil, 0, n), w.force.Window(nil, 0, n), w.gradient.Window(nil, 0, n)
	size, energy := w.Kept[:n], w.Before[:n]
	sampler.EachBlock(lo, hi, func(block, first, last int) {
		w.Stream.Seed(h.Options.Seed, sampler.StepStream, t.Key, uint64(t.Stage), uint64(count), uint64(block))
		for _, column := range momentum {
			w.Stream.Normals(column[first-lo : last-lo])
		}
		w.Stream.Uniforms(size[first-lo : last-lo])
		w.Stream.Uniforms(energy[first-lo : last-lo])
	})
	for i := range n {
		// Steps of many sizes suit a posterior whose curvature varies.
		size[i], energy[i] = t.leap*(0.4+size[i]), part.LogTarget(i, t.Exponent)+math.Log(energy[i])-kinetic(momentum, i)
	}
	for j := range h.d {
		copy(trial.Z[j], part.Z[j])
		copy(gradient[j], h.gradients[j][lo:hi])
	}
	h.holdOutsiders(trial.Z)
	for leap := 0; ; leap++ {
		share := 1.0
		if leap == 0 || leap == leaps {
			share = 0.5
		}
		if addProduct(momentum, h.axes.T(), gradient, size, share, force); leap == leaps {
			break
		}
		addProduct(trial.Z, h.axes, momentum, size, 1, force)
		h.reflect(trial.Z, momentum)
		h.abandon(trial.Z, momentum)
		if err := h.gradient(w, trial.Z, gradient); err != nil {
			return err
		}
	}
	if err := h.evaluate(w, t, trial); err != nil {
		return err
	}
	for i := range n {
		if after := trial.LogTarget(i, t.Exponent) - kinetic(momentum, i); after > energy[i] && after-after == 0 {
			part.Accept(i, trial)
			accepted[lo+i] = 1
		}
	}
	return nil
}

// abandon ends the trajectories that have flown off, before the solver spends long on them. The
// way back passes the same momenta, and so would be abandoned too.
func (h *hamiltonian) abandon(z, momentum smc.Block) {
	for i := range z.Len() {
		if !(kinetic(momentum, i) < 100+2*float64(h.d)) {
			z[0][i] = math.NaN()
		}
	}
}

func kinetic(momentum smc.Block, i int) (energy float64) {
	for _, column := range momentum {
		energy += column[i] * column[i] / 2
	}
	return energy
}

// addProduct adds share·size·(m × source) to each particle of dst.
func addProduct(dst smc.Block, m mat.Matrix, source smc.Block, size []float64, share float64, spare smc.Block) {
	for j, column := range dst {
		sum := spare[0]
		vec.Fill(sum, 0)
		for k := range source {
			if weight := m.At(j, k); weight != 0 {
				vec.Fill(spare[1], share*weight)
				vec.MulAdd.Apply(sum, spare[1], source[k], sum)
			}
		}
		vec.MulAdd.Apply(column, size, sum, column)
	}
}

// correlation is the largest, over the unknowns, between before and after the accepted moves. It
// is taken from the lengths of the jumps and the local spread, so that other modes do not count.
func (h *hamiltonian) correlation(before smc.Block, accepted []float64) (largest float64) {
	count := vec.Sum(accepted)
	for j, column := range h.t.Z {
		jumps := floats.Distance(column, before[j], 2)
		variance := min(stat.Variance(column, nil), math.Pow(h.widest*floats.Norm(h.axes.RawRowView(j), 2), 2))
		largest = max(largest, 1-jumps*jumps/(count+1)/(2*variance))
	}
	return largest
}

// whitening returns axes A with A·Aᵀ the geometric mean of the points' covariance and the inverse
// of their gradients'. For a normal both are its covariance; on a curved ridge one is too wide and
// the other too narrow. It also returns the points' largest sd along those axes.
func whitening(z, gradients smc.Block) (axes *mat.Dense, widest float64) {
	d := len(z)
	spread, steepness := blockwise.Factor(z), blockwise.Factor(tamed(gradients))
	var product, left mat.Dense
	var svd mat.SVD
	product.Mul(spread.T(), steepness)
	if !svd.Factorize(&product, mat.SVDThinU) {
		return spread, 1
	}
	svd.UTo(&left)
	values := svd.Values(nil)
	for k, value := range values {
		for j := range d {
			left.Set(j, k, left.At(j, k)/math.Sqrt(max(value, 0.5)))
		}
	}
	axes = new(mat.Dense)
	axes.Mul(spread, &left)
	return axes, min(math.Sqrt(max(values[0], 1)), 10)
}

// tamed returns the gradients with the few that are far steeper than the rest scaled down.
func tamed(gradients smc.Block) smc.Block {
	gradients = gradients.Clone()
	sizes := make([]float64, gradients.Len())
	for _, column := range gradients {
		s := smc.Summarize(column)
		for i, slope := range column {
			sizes[i] = max(sizes[i], math.Abs(slope-s.Q50)/(s.Q95-s.Q05+1e-300))
		}
	}
	for _, column := range gradients {
		for i, size := range sizes {
			column[i] /= max(size/2, 1)
		}
	}
	return gradients
}
