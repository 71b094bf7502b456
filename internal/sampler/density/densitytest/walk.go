package densitytest

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

// A Walk is the process x ← Decay·x + N(0, 1) from x = 0, observed as N(x, sd²). A Kalman filter gives its likelihood.
type Walk struct {
	Y     []float64
	Decay float64
	// The sd is SD, or if Spread is above zero e^(Spread·z) times that, with one standard normal unknown z.
	SD, Spread float64
	// Volatility adds that multiple of |x| to the sd of the noise, which no Kalman filter can follow.
	Volatility float64
	// Defers has the simulator look ahead.
	Defers bool
	// Score, if set, replaces the log density of an observation y of the state x.
	Score func(y, x float64) float64
}

// Simulate gives the walk that many observations, with z = 0.
func (w *Walk) Simulate(rows int) *Walk {
	noise, x := make([]float64, 2*rows), 0.0
	vec.NewStream(1).Normals(noise)
	for row := range rows {
		x = w.Decay*x + noise[row]
		w.Y = append(w.Y, x+w.SD*noise[rows+row])
	}
	return w
}

// Kalman returns the log-likelihood of z, and the mean and variance of each state given all the data.
func (w *Walk) Kalman(z float64) (logLikelihood float64, means, variances []float64) {
	noise := math.Pow(w.sd(z), 2)
	var mean, variance float64
	for _, y := range w.Y {
		mean *= w.Decay
		variance = w.Decay*w.Decay*variance + 1
		logLikelihood += LogNormal(y, mean, math.Sqrt(variance+noise))
		mean += variance / (variance + noise) * (y - mean)
		variance *= noise / (variance + noise)
		means = append(means, mean)
		variances = append(variances, variance)
	}
	for row := len(w.Y) - 2; row >= 0; row-- {
		ahead := w.Decay*w.Decay*variances[row] + 1
		gain := w.Decay * variances[row] / ahead
		means[row] += gain * (means[row+1] - w.Decay*means[row])
		variances[row] += gain * gain * (variances[row+1] - ahead)
	}
	return logLikelihood, means, variances
}

func (w *Walk) sd(z float64) float64 { return w.SD * math.Exp(w.Spread*z) }

// Describe implements [density.Prior].
func (w *Walk) Describe() *density.Description {
	unknowns := 0
	if w.Spread > 0 {
		unknowns = 1
	}
	return describe(unknowns, len(w.Y), smc.Transform{Upper: math.Inf(1)})
}

// DrawPrior implements [density.Prior].
func (w *Walk) DrawPrior(z smc.Block, rng smc.Rand) { rng.Normals(z[0]) }

// Constrain implements [density.Process]. The unknown's value is z itself.
func (w *Walk) Constrain(values smc.Block, logPrior []float64, z smc.Block) error {
	clear(logPrior)
	for j, column := range z {
		copy(values[j], column)
		for i, x := range column {
			logPrior[i] += LogNormal(x, 0, 1)
		}
	}
	return nil
}

// States implements [density.Process].
func (w *Walk) States() int { return 1 }

// Cells implements [density.Process].
func (w *Walk) Cells(int) int { return 1 }

// NewSimulator implements [density.Process].
func (w *Walk) NewSimulator(int) (density.Simulator, error) { return &simulator{walk: w}, nil }

type simulator struct {
	walk *Walk
	rng  vec.Stream
	// Each path has the sd of its observations, and that of the noise which it is still to get.
	sd, deferred, noise []float64
}

func (s *simulator) Memory() int { return 0 }

func (s *simulator) Start(values, paths smc.Block, seed uint64) {
	s.rng.Seed(seed)
	clear(paths[0])
	s.sd = slices.Repeat([]float64{s.walk.SD}, paths.Len())
	s.deferred, s.noise = make([]float64, paths.Len()), make([]float64, paths.Len())
	for _, column := range values {
		for i, z := range column {
			s.sd[i] = s.walk.sd(z)
		}
	}
}

func (s *simulator) Advance(_ context.Context, _ int, paths smc.Block) (capped int, deferred bool, err error) {
	floats.Scale(s.walk.Decay, paths[0])
	for i, x := range paths[0] {
		s.deferred[i] = 1 + s.walk.Volatility*math.Abs(x)
	}
	if !s.walk.Defers {
		s.AddNoise(paths)
	}
	return 0, s.walk.Defers, nil
}

func (s *simulator) Score(step, _ int, states smc.Block, logWeights []float64) {
	for i, x := range states[0] {
		if s.walk.Score != nil {
			logWeights[i] += s.walk.Score(s.walk.Y[step], x)
		} else {
			logWeights[i] += LogNormal(s.walk.Y[step], x, s.sd[i])
		}
	}
}

func (s *simulator) CanLookAhead(int, int) bool { return true }

func (s *simulator) LookAhead(step, _ int, states smc.Block, logWeights []float64) {
	for i, x := range states[0] {
		total := math.Hypot(s.deferred[i], s.sd[i])
		logWeights[i] += LogNormal(s.walk.Y[step], x, total)
		gain := s.deferred[i] * s.deferred[i] / (total * total)
		states[0][i] += gain * (s.walk.Y[step] - x)
		s.deferred[i] *= s.sd[i] / total
	}
}

func (s *simulator) Inherit(parents []int32) {
	vec.Gather(s.deferred, slices.Clone(s.deferred), parents)
}

func (s *simulator) AddNoise(states smc.Block) {
	s.rng.Normals(s.noise)
	vec.MulAdd.Apply(states[0], s.deferred, s.noise, states[0])
}
