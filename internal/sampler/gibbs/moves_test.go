package gibbs

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler/mixture"
	"github.com/smcctl/smcctl/smc"
)

// setArbitrarySites gives every part of the sites, and the precision factor, values that fit no data. The groups have two effects.
func setArbitrarySites(s *gibbs) {
	copy(s.precision, []float64{0.1, -0.2, -0.5, 0.1})
	for _, g := range s.groups {
		parts := partsOf(g.site, 2, 3)
		copy(parts.intercept, []float64{0.3, 0.4})
		copy(parts.coupling, []float64{0.2, 0, -0.3, 0.1, 0.2, 0})
		copy(parts.curvature, []float64{1.2, -0.4, 0.8})
		copy(parts.mean, []float64{0.2, -0.1})
		copy(parts.factor, []float64{1.2, 0.3, 0.8})
	}
}

// setArbitraryModes has every group moved by a mixture with two modes.
func setArbitraryModes(s *gibbs) {
	for _, g := range s.groups {
		g.modes = []float64{0.7, 1, 0.5, 0.3, 0, 0, 0.5, 0.3, -1, 1, 0.2, 0.1, 0.1, 0.6}
		g.sample = g.z.Clone()
		s.fitGroupProposals(g)
	}
}

// Each chain is drawn from the prior and given data of its own, so it is an exact draw from its posterior. A kernel that
// leaves those unchanged leaves the standardised φ, x and residuals independent and standard normal (Geweke 2004).
func TestEachKernelLeavesThePosteriorUnchanged(t *testing.T) {
	const groups, noise, exponent, batches, steps = 2, 0.7, 0.5, 30, 8
	moveGroups := func(s *gibbs) error { return s.eachGroup(s.moveGroup) }
	for _, c := range []struct {
		name        string
		approximate func(*gibbs)
		move        func(*gibbs) error
		// independent is the share of such proposals, and moving indexes an unknown that must move.
		independent float64
		moving      int
	}{
		{"a group by independent draws from its site", setArbitrarySites, moveGroups, 1, 3},
		{"a group by local steps in its site", setArbitrarySites, moveGroups, 0, 3},
		{"a group among its modes", setArbitraryModes, moveGroups, 0.5, 3},
		{"the shared unknowns with whitened groups", setArbitrarySites, (*gibbs).moveShared, 0.5, 1},
		{"the shared unknowns with multimodal groups", setArbitraryModes, (*gibbs).moveShared, 0.5, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			bothForms(t, func(t *testing.T, centred bool) {
				y := smc.NewBlock(groups, chains)
				predict := func(phi []float64, v [2]float64) float64 { return v[0]*v[0]/2 + v[1] + phi[2] }
				h := pairs(centred, groups, func(p point) float64 { return normal{predict(p.phi, p.v), noise}.logDensity(y[p.group][p.chain]) })
				s := atPrior(t, h)
				place(t, s)
				c.approximate(s)
				s.phase, s.exponent = drawing, exponent
				s.style = mixture.Style{Independent: c.independent, Step: 0.9}
				for _, g := range s.groups {
					g.style = s.style
				}
				temperedNoise := noise / math.Sqrt(exponent)

				scores, moved, rng := make(smc.Block, 3+3*groups), 0.0, vec.NewStream(2)
				for range batches {
					h.DrawPrior(s.allZ(), rng)
					for _, g := range s.groups {
						rng.Normals(y[g.index])
						for i := range chains {
							phi := row(s.shared.z, i)
							_, v, _ := h.coordinates(phi, g.z, i)
							y[g.index][i] = predict(phi, v) + temperedNoise*y[g.index][i]
						}
					}
					s.constrain(s.shared)
					check(t, s.evaluateChains())
					start := slices.Clone(s.allZ()[c.moving])
					for range steps {
						s.iteration++
						check(t, c.move(s))
					}
					moved += math.Pow(floats.Distance(start, s.allZ()[c.moving], 2), 2) / (batches * chains)
					for i := range chains {
						phi := row(s.shared.z, i)
						var standard []float64
						for k, prior := range h.priors {
							standard = append(standard, (phi[k]-prior.mean)/prior.sd)
						}
						for _, g := range s.groups {
							x, v, _ := h.coordinates(phi, g.z, i)
							standard = append(standard, x[0], x[1], (y[g.index][i]-predict(phi, v))/temperedNoise)
						}
						for k, score := range standard {
							scores[k] = append(scores[k], score)
						}
					}
				}
				areStandard(t, scores)
				if moved < 0.1 {
					t.Errorf("the mean squared move is only %g", moved)
				}
			})
		})
	}
}

// areStandard checks the first two moments of independent standard normal columns, to 4.5 standard errors.
func areStandard(t *testing.T, columns smc.Block) {
	t.Helper()
	n := float64(columns.Len())
	tolerance := 4.5 / math.Sqrt(n)
	for j, column := range columns {
		within(t, fmt.Sprint("the mean of column ", j), floats.Sum(column)/n, 0, tolerance)
		within(t, fmt.Sprint("the mean square of column ", j), floats.Dot(column, column)/n, 1, tolerance*math.Sqrt2)
		for k := range j {
			within(t, fmt.Sprint("the mean product of columns ", j, " and ", k), floats.Dot(column, columns[k])/n, 0, tolerance)
		}
	}
}

func TestIndependentProposalsFollowTheirStatedDensity(t *testing.T) {
	// The prior is N(1, 3), and the site N(2, 0.25).
	s := atPrior(t, unpooled(nil, 1, normal{1, 3}, func(point) float64 { return 0 }))
	g, w, tuning := s.groups[0], s.workers[0], s.tuning
	parts := partsOf(g.site, 1, 0)
	parts.intercept[0], parts.curvature[0] = 2*16, 16
	precision := 16 + 1.0/9
	conditional := distuv.Normal{Mu: (32 + 1.0/9) / precision, Sigma: 1 / math.Sqrt(precision)}
	wide := distuv.StudentsT{Mu: conditional.Mu, Sigma: tuning.WideScale * conditional.Sigma, Nu: tuning.Freedom}
	prior := distuv.StudentsT{Mu: 1, Sigma: tuning.WideScale * 3, Nu: tuning.Freedom}
	shares := []float64{1 - tuning.WideShare - tuning.PriorShare, tuning.WideShare, tuning.PriorShare}

	s.condition(w, g, s.shared)
	w.rng.Seed(1)
	var draws []float64
	logDensity := make([]float64, chains)
	for range 200 {
		w.drawIndependent(logDensity, g)
		draws = append(draws, g.trial.z[0]...)
	}
	for i, z := range g.trial.z[0] {
		within(t, "the log density", logDensity[i], math.Log(floats.Dot(shares, []float64{conditional.Prob(z), wide.Prob(z), prior.Prob(z)})), 1e-9)
	}
	for _, z := range []float64{-12, -3, 0, 1.2, 1.7, 2, 2.3, 2.8, 5, 14} {
		want := floats.Dot(shares, []float64{conditional.CDF(z), wide.CDF(z), prior.CDF(z)})
		within(t, fmt.Sprint("the share below ", z), shareBelow(draws, z), want, 4.5*math.Sqrt(want*(1-want)/float64(len(draws))))
	}
}

func TestHeavyTailsFreeAGroupFromAWrongSite(t *testing.T) {
	for name, c := range map[string]struct{ prior, site, start normal }{
		"too narrow a site":      {normal{0, 1e4}, normal{0, 0.3}, normal{0, 0.3}},
		"a site that is far off": {normal{0, 3}, normal{6, 0.05}, normal{6, 0.05}},
	} {
		s := atPrior(t, unpooled(nil, 1, c.prior, func(p point) float64 { return normal{0, 1}.logDensity(p.v[0]) }))
		place(t, s, c.start)
		g := s.groups[0]
		parts := partsOf(g.site, 1, 0)
		parts.curvature[0] = 1 / (c.site.sd * c.site.sd)
		parts.intercept[0] = c.site.mean * parts.curvature[0]
		s.phase = drawing
		for s.iteration < 600 {
			check(t, s.iterate())
		}
		hasMoments(t, name, g.z[0], normal{0, c.prior.sd / math.Hypot(1, c.prior.sd)}, 0.2)
	}
}

// Proposals are 100 times too wide here, so only local steps that have shrunk are often accepted.
func TestMovesAdaptUntilTheFirstDraw(t *testing.T) {
	narrow := normal{0, 0.01}
	s := atPrior(t, unpooled([]normal{{0, 1}}, 1, normal{0, 1}, func(p point) float64 { return narrow.logDensity(p.phi[0]) + narrow.logDensity(p.v[0]) }))
	place(t, s)
	g := s.groups[0]
	for range 30 {
		check(t, s.iterate())
	}
	adapted := [2]mixture.Style{s.style, g.style}
	if s.style.Step > 0.2 || g.style.Step > 0.2 {
		t.Errorf("the steps have not shrunk: %v", adapted)
	}
	s.phase = drawing
	check(t, s.iterate())
	if now := [2]mixture.Style{s.style, g.style}; now != adapted {
		t.Errorf("the moves went from %v to %v while drawing", adapted, now)
	}
}

// The shared move then samples the marginal posterior, whether the data are strong or weak.
func TestAnExactSiteIntegratesTheGroupsOut(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		for _, noise := range []float64{0.01, 10} {
			m := newNormalMeans(centred, noise, sixMeans...)
			s := atPrior(t, m)
			for _, g := range s.groups {
				parts := partsOf(g.site, 1, 2)
				parts.intercept[0], parts.curvature[0] = m.y[g.index]/(noise*noise), 1/(noise*noise)
			}
			m.DrawPrior(slices.Concat(s.trial.z, smc.NewBlock(m.groups, chains)), vec.NewStream(3))
			logRatios, err := s.transport()
			check(t, err)
			for i, got := range logRatios {
				want := s.trial.logPrior[i] - s.shared.logPrior[i]
				for g := range m.y {
					want += m.groupEvidence(g, s.trial.z[0][i], s.trial.z[1][i]) - m.groupEvidence(g, s.shared.z[0][i], s.shared.z[1][i])
				}
				within(t, "the log ratio", got, want, 1e-6)
			}
		}
	})
}

func TestAMultimodalGroupKeepsItsEffectsInASharedMove(t *testing.T) {
	h := pairs(false, 1, func(point) float64 { return 0 })
	s := atPrior(t, h)
	setArbitraryModes(s)
	h.DrawPrior(slices.Concat(s.trial.z, smc.NewBlock(2, chains)), vec.NewStream(3))
	_, err := s.transport()
	check(t, err)
	for i := range chains {
		_, was, _ := h.coordinates(row(s.shared.z, i), s.groups[0].z, i)
		_, is, _ := h.coordinates(row(s.trial.z, i), s.groups[0].trial.z, i)
		within(t, "the change of v", floats.Distance(was[:], is[:], 2), 0, 1e-12)
	}
}

// With a spread below the rounding error of the mean, every z equals that mean, and seems far more probable than it is.
func TestChainsKeepOutOfSpreadsThatRoundingHides(t *testing.T) {
	m := newNormalMeans(true, 1, make([]float64, 40)...)
	m.priors = []normal{{1, 0.01}, {0, 7}}
	m.logLikelihood = func(point) float64 { return 0 }
	s := atPrior(t, m)
	// The data say nothing, so the posterior has 10⁻⁷ of log τ below −36. Half of the proposals lie there.
	s.record(1)
	s.record(2)
	floats.AddScaledTo(s.history[1][:chains], slices.Repeat([]float64{-39}, chains), 0.1, s.shared.z[1])
	s.fitSharedProposals()
	check(t, s.iterate())
	within(t, "the share of chains below −36", shareBelow(s.shared.z[1], -36), 0, 0)
}
