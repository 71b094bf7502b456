package gibbs

import (
	"math"
	"testing"

	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/smc"
)

// logDeterminants returns that of a linear map of two columns in each chain, from its differences.
func logDeterminants(f func(to, from smc.Block), at smc.Block) []float64 {
	var images [3]smc.Block
	for k := range images {
		shifted := at.Clone()
		if k < 2 {
			vec.Shift(shifted[k], shifted[k], 1)
		}
		images[k] = smc.NewBlock(2, chains)
		f(images[k], shifted)
	}
	logs := make([]float64, chains)
	for i := range logs {
		slope := func(j, k int) float64 { return images[k][j][i] - images[2][j][i] }
		logs[i] = math.Log(math.Abs(slope(0, 0)*slope(1, 1) - slope(0, 1)*slope(1, 0)))
	}
	return logs
}

func agree(t *testing.T, what string, got, want smc.Block) {
	t.Helper()
	for j, column := range want {
		for i, x := range column {
			if !(math.Abs(got[j][i]-x) < 1e-9) {
				t.Fatalf("%s: column %d of chain %d is %g, want %g", what, j, i, got[j][i], x)
			}
		}
	}
}

func TestTheMapsInvertEachOtherAndKnowTheirJacobians(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		h := pairs(centred, 1, func(point) float64 { return 0 })
		s := atPrior(t, h)
		setArbitrarySites(s)
		g, w, back := s.groups[0], s.workers[0], smc.NewBlock(2, chains)
		s.condition(w, g, s.shared)
		x, v := smc.NewBlock(2, chains), smc.NewBlock(2, chains)
		for i := range chains {
			xs, vs, _ := h.coordinates(row(s.shared.z, i), g.z, i)
			for j := range 2 {
				x[j][i], v[j][i] = xs[j], vs[j]
			}
		}

		byZ := smc.Block{logDeterminants(w.whiten, g.z)}
		w.whiten(w.u, g.z)
		agree(t, "log |du/dz| from whiten", smc.Block{w.logJacobian}, byZ)
		measures := w.measures.Clone()
		w.unwhiten(back, w.u, w.zeros)
		agree(t, "the z of u", back, g.z)
		agree(t, "the measures from unwhiten", w.measures, measures)
		w.unwhiten(back, x, w.ones)
		agree(t, "the z of x", back, g.z)

		agree(t, "the v of z", w.toEffects(g.z), v)
		byV := logDeterminants(w.fromEffects, v)
		w.fromEffects(back, v)
		agree(t, "the z of v", back, g.z)
		vec.Neg.Apply(byV, byV, nil, nil)
		agree(t, "log |dv/dz|", smc.Block{w.logJacobian}, smc.Block{byV})
	})
}

// With the site as the likelihood, the conditional normal is the group's tempered posterior, up to a constant.
func TestTheConditionalIsThePriorTimesTheSite(t *testing.T) {
	bothForms(t, func(t *testing.T, centred bool) {
		h := pairs(centred, 1, func(p point) float64 {
			phi, v := p.phi, p.v
			linear := (0.3+0.2*phi[0]-0.3*phi[2])*v[0] + (0.4+0.1*phi[0]+0.2*phi[1])*v[1]
			return math.Exp(0.1*phi[0]-0.2*phi[1]-0.5*phi[2]+0.1) * (linear - (1.2*v[0]*v[0]-0.8*v[0]*v[1]+0.8*v[1]*v[1])/2)
		})
		s := atPrior(t, h)
		place(t, s, normal{0.7, 0}, normal{-0.4, 0}, normal{0.5, 0})
		setArbitrarySites(s)
		s.exponent = 0.6
		g, w := s.groups[0], s.workers[0]
		clear(partsOf(g.site, 2, 3).mean)
		copy(partsOf(g.site, 2, 3).factor, []float64{1, 0, 1})
		s.condition(w, g, s.shared)
		w.whiten(w.u, g.z)
		gaps := smc.NewBlock(2, chains)
		w.logProposal(gaps[1], gaps[0], w.u)
		for i := range chains {
			gaps[0][i] -= s.logTarget(g.own, i)
		}
		within(t, "the sd of the log ratio", smc.Summarize(gaps[0]).SD, 0, 1e-9)
	})
}

func TestAnExtremePrecisionFactorLeavesTheMapsFinite(t *testing.T) {
	s := atPrior(t, pairs(false, 1, func(point) float64 { return 0 }))
	setArbitrarySites(s)
	place(t, s, normal{0, 1}, normal{0, 0.1}, normal{-2000, 1})
	g, w := s.groups[0], s.workers[0]
	s.condition(w, g, s.shared)
	w.unwhiten(g.trial.z, w.u, w.zeros)
	if !vec.IsFinite(vec.Sum(g.trial.z[0])) {
		t.Errorf("the centre of the conditional is %g", g.trial.z[0][0])
	}
}
