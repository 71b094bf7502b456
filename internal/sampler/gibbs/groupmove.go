package gibbs

import (
	"math"

	"github.com/smcctl/smcctl/internal/compiler/graph"
	"github.com/smcctl/smcctl/internal/compiler/program"
	"github.com/smcctl/smcctl/internal/compiler/vec"
	"github.com/smcctl/smcctl/internal/sampler"
	"github.com/smcctl/smcctl/smc"
)

// moveGroup makes one Metropolis-Hastings step of a group's unknowns in every chain.
func (s *gibbs) moveGroup(w *worker, g *group) error {
	s.seed(w, sampler.MoveStream, g)
	s.condition(w, g, s.shared)
	if g.proposals != nil {
		// The map from v to z is linear, so its Jacobian cancels.
		w.proposer.Propose(w.moved, w.toEffects(g.z), g.proposals, g.style, w.before, w.after, w.correlation, &w.rng)
		w.fromEffects(g.trial.z, w.moved)
	} else {
		w.proposeBySite(g)
	}
	if err := s.evaluate(w, g, g.trial, s.shared); err != nil {
		return err
	}
	w.rng.Uniforms(w.logUniform)
	vec.Log.Apply(w.logUniform, w.logUniform, nil, nil)
	tally := w.decide(func(i int) (held, trial float64) { return s.logTarget(g.own, i), s.logTarget(g.trial, i) })
	replace(g.columns, g.trial.columns, w.accepted)
	if s.phase < drawing {
		s.ownSpace.Adapt(&g.style, tally)
	}
	return nil
}

// proposeBySite writes a group's trial and the worker's step. Each proposal is independent, or a
// Crank-Nicolson step in u.
func (w *worker) proposeBySite(g *group) {
	sizes, least := w.spare[2], w.tuning.LeastStep
	w.rng.Uniforms(sizes)
	for i, uniform := range sizes {
		sizes[i], w.correlation[i] = 0, 0
		if uniform > g.style.Independent {
			sizes[i] = g.style.Step * (least + (1-least)*(uniform-g.style.Independent)/(1-g.style.Independent))
			w.correlation[i] = math.Sqrt(1 - sizes[i]*sizes[i])
		}
	}
	// A local step is reversible under the conditional normal, and an independent one under the mixture.
	logDensity := func(dst []float64, u smc.Block) {
		normal := w.spare[0]
		w.logProposal(dst, normal, u)
		vec.Select.Apply(dst, sizes, normal, dst)
	}
	w.whiten(w.u, g.z)
	logDensity(w.before, w.u)
	w.drawBySite(g.trial.z, sizes)
	logDensity(w.after, w.moved)
}

// drawBySite draws z from a mixture of the conditional normal, a Student-t around that, and a Student-t around the prior.
// In chains where sizes is not zero, it takes a Crank-Nicolson step of that size from w.u instead.
// It leaves the u of z in w.moved.
func (w *worker) drawBySite(z smc.Block, sizes []float64) {
	t, component, gamma := w.tuning, w.spare[0], w.spare[1]
	w.rng.Uniforms(component)
	w.rng.Gammas(gamma, t.Freedom/2)
	for _, column := range w.moved {
		w.rng.Normals(column)
	}
	fromPrior := component
	for i, size := range sizes {
		uniform := component[i]
		fromPrior[i] = 0
		switch {
		case size > 0:
			correlation := math.Sqrt(1 - size*size)
			for j, column := range w.moved {
				column[i] *= size
				column[i] += correlation * w.u[j][i]
			}
		case uniform < t.WideShare+t.PriorShare:
			scale := t.WideScale * math.Sqrt(t.Freedom/2/gamma[i])
			for _, column := range w.moved {
				column[i] *= scale
			}
			if uniform < t.PriorShare {
				fromPrior[i] = 1
			}
		}
	}
	w.unwhiten(z, w.moved, fromPrior)
	w.whiten(w.moved, z)
}

// drawIndependent draws a group's trial without regard to its chains, and writes the log density of that.
func (w *worker) drawIndependent(logDensity []float64, g *group) {
	if g.proposals == nil {
		w.drawBySite(g.trial.z, w.zeros)
		w.logProposal(logDensity, w.spare[0], w.moved)
		return
	}
	w.proposer.Draw(w.moved, g.proposals, &w.rng)
	w.proposer.LogDensity(logDensity, w.moved, g.proposals)
	w.fromEffects(g.trial.z, w.moved)
	vec.Add.Apply(logDensity, logDensity, w.logJacobian, nil)
}

// logProposal writes two log densities of the z that were last whitened to u: that of the mixture of
// [worker.drawBySite], and that of the conditional normal alone.
func (w *worker) logProposal(mixed, normal []float64, u smc.Block) {
	vec.Fill(normal, 0)
	for _, column := range u {
		vec.MulAdd.Apply(normal, column, column, normal)
	}
	w.machines.proposalDensity.Bind(smc.Block{normal}, w.measures, smc.Block{mixed}).Run(chains)
}

// compileProposalDensity makes a program that reads |u|² and the measures. It overwrites |u|² with the
// log density of the normal, and outputs that of the mixture.
func compileProposalDensity(own int, t *Tuning) *program.Program {
	g, d := new(graph.Graph), float64(own)
	columns := g.Inputs(graph.Varying, 4)
	squaredU, logJacobian, squaredX, logSpread := columns[0], columns[1], columns[2], columns[3]
	width := t.Freedom * t.WideScale * t.WideScale
	student := func(squared *graph.Node, share float64) *graph.Node {
		peak := g.Const((t.Freedom + d) / 2).LogGamma().Sub(g.Const(t.Freedom / 2).LogGamma()).Plus(math.Log(share) - d/2*math.Log(math.Pi*width))
		return peak.Sub(squared.Times(1 / width).Plus(1).Log().Times((t.Freedom + d) / 2))
	}
	normal := squaredU.Times(-0.5).Plus(-d / 2 * math.Log(2*math.Pi)).Add(logJacobian)
	wide := student(squaredU, t.WideShare).Add(logJacobian)
	prior := student(squaredX, t.PriorShare).Sub(logSpread)
	top := wide.Max(prior)
	sum := normal.Sub(top).Exp().Times(1 - t.WideShare - t.PriorShare).Add(wide.Sub(top).Exp()).Add(prior.Sub(top).Exp())
	return program.Compile(program.Spec{Columns: columns, Updates: nodes{normal}, Outputs: nodes{sum.Log().Add(top)}})
}
