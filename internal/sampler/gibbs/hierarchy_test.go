package gibbs

import (
	"context"
	"math"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/internal/sampler/density"
	"github.com/smcctl/smcctl/smc"
)

type normal struct{ mean, sd float64 }

func (n normal) logDensity(x float64) float64 {
	return -0.5*(x-n.mean)*(x-n.mean)/(n.sd*n.sd) - math.Log(n.sd*math.Sqrt(2*math.Pi))
}

// A hierarchy has independent normal priors on the shared unknowns φ. Each group has one or two
// effects v = mean(φ) + scale(φ)·x, with x standard normal.
type hierarchy struct {
	priors      []normal
	groups, own int
	// population gives mean and the lower triangular scale.
	population func(phi []float64) (mean [2]float64, scale [2][2]float64)
	// A group's z is v if the hierarchy is centred, and else x.
	centred, unpooled bool
	logLikelihood     func(p point) float64
}

// A point is all that a group's likelihood may depend on.
type point struct {
	group, chain int
	phi          []float64
	v            [2]float64
	tolerance    float64
}

func (h *hierarchy) Describe() *density.Description {
	d := &density.Description{Own: h.own, Times: []float64{1}}
	for k := range len(h.priors) + h.groups*h.own {
		d.Unknowns = append(d.Unknowns, density.Unknown{Name: "z" + strconv.Itoa(k)})
	}
	for g := range h.groups {
		d.Units = append(d.Units, density.Unit{Label: strconv.Itoa(g), Steps: 1, Cells: 1})
	}
	return d
}

func (h *hierarchy) IsPooled() bool { return !h.unpooled }

func (h *hierarchy) Shrunk(_ int, z, factor float64) float64 { return z * factor }

func row(b smc.Block, i int) (values []float64) {
	for _, column := range b {
		values = append(values, column[i])
	}
	return values
}

func (h *hierarchy) DrawPrior(z smc.Block, rng smc.Rand) {
	d := len(h.priors)
	for _, column := range z {
		rng.Normals(column)
	}
	for k, prior := range h.priors {
		floats.Scale(prior.sd, z[k])
		floats.AddConst(prior.mean, z[k])
	}
	for i := 0; h.centred && i < z.Len(); i++ {
		mean, scale := h.population(row(z[:d], i))
		for own := range slices.Chunk(z[d:], h.own) {
			for j := h.own - 1; j >= 0; j-- {
				own[j][i] = mean[j] + floats.Dot(scale[j][:h.own], row(own, i))
			}
		}
	}
}

// coordinates returns x and v of a group's z in one chain, and its log prior density.
func (h *hierarchy) coordinates(phi []float64, z smc.Block, i int) (x, v [2]float64, logPrior float64) {
	mean, scale := h.population(phi)
	for j, column := range z {
		offset := mean[j] + floats.Dot(scale[j][:j], x[:j])
		if h.centred {
			x[j], v[j] = (column[i]-offset)/scale[j][j], column[i]
			logPrior -= math.Log(scale[j][j])
		} else {
			x[j], v[j] = column[i], offset+scale[j][j]*column[i]
		}
		logPrior += normal{0, 1}.logDensity(x[j])
	}
	return x, v, logPrior
}

func (h *hierarchy) GroupPrior(g *graph.Graph) (p density.GaussianPrior) {
	for j := range h.own {
		columns, zeros := g.Inputs(graph.Varying, j+2), slices.Repeat(nodes{g.Const(0)}, h.own)
		p.Columns = append(p.Columns, columns...)
		p.Origins = append(p.Origins, columns[0])
		p.Units = append(p.Units, slices.Concat(columns[1:], zeros[j+1:]))
		p.Centres = append(p.Centres, g.Const(0))
		p.Spreads = append(p.Spreads, slices.Concat(zeros[:j], nodes{g.Const(1)}, zeros[j+1:]))
	}
	if h.centred {
		p.Centres, p.Spreads = p.Origins, p.Units
	}
	return p
}

type evaluator struct {
	*hierarchy
	tolerance float64
}

func (h *hierarchy) NewEvaluator(_ int, tolerance float64) (density.Evaluator, error) {
	return evaluator{h, tolerance}, nil
}

func (h *hierarchy) NewGroupEvaluator(_ int, tolerance float64) (density.GroupEvaluator, error) {
	return evaluator{h, tolerance}, nil
}

func (e evaluator) Shared(values smc.Block, logPrior []float64, z smc.Block) {
	clear(logPrior)
	for k, prior := range e.priors {
		copy(values[k], z[k])
		for i, x := range z[k] {
			logPrior[i] += prior.logDensity(x)
		}
	}
}

// Group counts a log-likelihood of NaN as a diverged path, and one of −Inf as a path that ran out of solver steps.
func (e evaluator) Group(_ context.Context, group int, shared, z smc.Block, logPrior, logLikelihood []float64) (lost, capped int, err error) {
	p := point{group: group, phi: make([]float64, len(shared)), tolerance: e.tolerance}
	for p.chain = range logPrior {
		for k, column := range shared {
			p.phi[k] = column[p.chain]
		}
		_, p.v, logPrior[p.chain] = e.coordinates(p.phi, z, p.chain)
		logLikelihood[p.chain] = e.logLikelihood(p)
		if !vec.IsFinite(logLikelihood[p.chain]) {
			lost++
		}
		if math.IsInf(logLikelihood[p.chain], -1) {
			capped++
		}
	}
	vec.Sanitize(logPrior)
	vec.Sanitize(logLikelihood)
	return lost, capped, nil
}

func (e evaluator) GroupPrior(_ int, columns, shared smc.Block) {
	phi := make([]float64, len(shared))
	for i := range columns.Len() {
		for k, column := range shared {
			phi[k] = column[i]
		}
		mean, scale := e.population(phi)
		entries := [5]float64{mean[0], scale[0][0], mean[1], scale[1][0], scale[1][1]}
		for k, column := range columns {
			column[i] = entries[k]
		}
	}
}

func (e evaluator) Evaluate(ctx context.Context, z smc.Block, _ density.Span, v *density.Values) error {
	d, terms := len(e.priors), smc.NewBlock(2, z.Len())
	e.Shared(z[:d], v.Prior, z[:d])
	clear(v.Whole)
	for g := range e.groups {
		if _, _, err := e.Group(ctx, g, z[:d], z[d+g*e.own:][:e.own], terms[0], terms[1]); err != nil {
			return err
		}
		floats.Add(v.Prior, terms[0])
		floats.Add(v.Whole, terms[1])
	}
	return nil
}

// normalMeans is y_g ~ N(v_g, noise) and v_g ~ N(φ₀, exp φ₁).
type normalMeans struct {
	*hierarchy
	y     []float64
	noise float64
}

func newNormalMeans(centred bool, noise float64, y ...float64) normalMeans {
	return normalMeans{&hierarchy{
		priors: []normal{{0, 2}, {-0.5, 1}}, groups: len(y), own: 1, centred: centred,
		population: func(phi []float64) ([2]float64, [2][2]float64) {
			return [2]float64{phi[0]}, [2][2]float64{{math.Exp(phi[1])}}
		},
		logLikelihood: func(p point) float64 { return normal{p.v[0], noise}.logDensity(y[p.group]) },
	}, y, noise}
}

var sixMeans = []float64{0.2, 1.9, 1.1, -0.4, 0.8, 1.5}

// groupEvidence is the log density of a group's y given φ.
func (m normalMeans) groupEvidence(group int, mu, logTau float64) float64 {
	return normal{mu, math.Hypot(math.Exp(logTau), m.noise)}.logDensity(m.y[group])
}

// conditional is the posterior of a group's v given φ.
func (m normalMeans) conditional(group int, mu, logTau float64) normal {
	prior, data := math.Exp(-2*logTau), 1/(m.noise*m.noise)
	return normal{(prior*mu + data*m.y[group]) / (prior + data), 1 / math.Sqrt(prior+data)}
}

// posterior returns the log evidence and the moments of φ, by the midpoint rule over five prior sds each way.
func (m normalMeans) posterior() (logEvidence float64, phi [2]normal) {
	const points = 200
	var grid [2][]float64
	var logWeights []float64
	for i := range points * points {
		logWeight := 0.0
		for k, index := range [2]int{i / points, i % points} {
			prior := m.priors[k]
			grid[k] = append(grid[k], prior.mean+prior.sd*(10*(float64(index)+0.5)/points-5))
			logWeight += prior.logDensity(grid[k][i]) + math.Log(10*prior.sd/points)
		}
		for g := range m.y {
			logWeight += m.groupEvidence(g, grid[0][i], grid[1][i])
		}
		logWeights = append(logWeights, logWeight)
	}
	logEvidence = floats.LogSumExp(logWeights)
	sampler.Weigh(logWeights, logWeights)
	for k := range phi {
		phi[k].mean, phi[k].sd = stat.PopMeanStdDev(grid[k], logWeights)
	}
	return logEvidence, phi
}

// pairs has two correlated effects in each group, whose means and spreads depend on the first two of three shared unknowns.
func pairs(centred bool, groups int, logLikelihood func(p point) float64) *hierarchy {
	return &hierarchy{
		priors: []normal{{0.5, 1}, {-0.3, 0.5}, {0, 0.5}}, groups: groups, own: 2, centred: centred, logLikelihood: logLikelihood,
		population: func(phi []float64) ([2]float64, [2][2]float64) {
			tau := math.Exp(phi[1])
			return [2]float64{phi[0], 1 - phi[0]/2}, [2][2]float64{{tau}, {0.6 * tau, 0.7 * math.Sqrt(tau)}}
		},
	}
}

// unpooled gives each group one effect with a fixed prior.
func unpooled(priors []normal, groups int, effect normal, logLikelihood func(p point) float64) *hierarchy {
	return &hierarchy{
		priors: priors, groups: groups, own: 1, centred: true, unpooled: true, logLikelihood: logLikelihood,
		population: func([]float64) ([2]float64, [2][2]float64) {
			return [2]float64{effect.mean}, [2][2]float64{{effect.sd}}
		},
	}
}

// ofShared has one group, whose likelihood reads only the shared unknowns.
func ofShared(logLikelihood func(phi []float64) float64, priors ...normal) *hierarchy {
	return unpooled(priors, 1, normal{0, 1}, func(p point) float64 { return logLikelihood(p.phi) })
}

func bothForms(t *testing.T, test func(t *testing.T, centred bool)) {
	t.Run("centred", func(t *testing.T) { test(t, true) })
	t.Run("non-centred", func(t *testing.T) { test(t, false) })
}

func newSampler(t *testing.T, h density.Hierarchy, particles int, options smc.Options) *gibbs {
	t.Helper()
	frame := sampler.NewFrame("ibis", h.Describe(), options)
	t.Cleanup(frame.Close)
	s, err := newGibbs(t.Context(), frame, h, particles, DefaultTuning())
	check(t, err)
	return s
}

var seeded = smc.Options{Seed: 1, Threads: 1}

// atPrior returns a sampler in burn-in, whose chains are drawn from the prior.
func atPrior(t *testing.T, h density.Hierarchy) *gibbs {
	t.Helper()
	s := newSampler(t, h, 2048, seeded)
	check(t, s.start())
	s.phase, s.exponent = burningIn, 1
	return s
}

// before returns a sampler that has run up to a phase.
func before(t *testing.T, phase int, h density.Hierarchy) *gibbs {
	t.Helper()
	s := newSampler(t, h, 2048, seeded)
	advanceUntil(t, s, func() bool { return s.phase == phase })
	return s
}

func advanceUntil(t *testing.T, s *gibbs, reached func() bool) {
	t.Helper()
	for !reached() {
		if s.phase == finished {
			t.Fatal("the run finished first")
		}
		check(t, s.advance())
	}
}

func fit(t *testing.T, h density.Hierarchy) sampler.Outcome {
	t.Helper()
	outcome, err := newSampler(t, h, 4096, seeded).run()
	check(t, err)
	return outcome
}

// place draws the chains' first unknowns from normal distributions, and fits the shared proposals to them.
func place(t *testing.T, s *gibbs, at ...normal) {
	t.Helper()
	rng := vec.NewStream(7, uint64(s.iteration))
	for k, n := range at {
		column := s.allZ()[k]
		rng.Normals(column)
		floats.Scale(n.sd, column)
		floats.AddConst(n.mean, column)
	}
	s.constrain(s.shared)
	check(t, s.evaluateChains())
	s.record(1)
	s.fitSharedProposals()
}

// skipIfShort spares the race detector and emulators the longer tests.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it is long")
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.6g, want %.6g ± %.2g", what, got, want, tolerance)
	}
}

// hasMoments compares a sample's mean and sd with known ones, to within a share of the sd.
func hasMoments(t *testing.T, what string, sample []float64, want normal, share float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(sample, nil)
	within(t, "the mean of "+what, mean, want.mean, share*want.sd)
	within(t, "the sd of "+what, sd, want.sd, share*want.sd)
}

func shareBelow(sample []float64, limit float64) float64 {
	return float64(floats.Count(func(x float64) bool { return x < limit }, sample)) / float64(len(sample))
}

func warnsOf(t *testing.T, warnings []smc.Warning, want ...string) {
	t.Helper()
	if !slices.EqualFunc(warnings, want, func(w smc.Warning, code string) bool { return w.Code == code }) {
		t.Fatalf("the warnings are %v, want %v", warnings, want)
	}
}
