package lower

import (
	"slices"

	"github.com/smcctl/smcctl/internal/compiler/expr"
	"github.com/smcctl/smcctl/internal/engine/observe"
	"github.com/smcctl/smcctl/internal/engine/ode"
	"github.com/smcctl/smcctl/internal/engine/symbol"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// inverseGamma is a γ-updater whose prior on the variance is inverse gamma.
type inverseGamma interface {
	InverseGamma() (shape, rate float64)
}

// WhyExplicitNoise says what keeps a model's noise variances from being integrated out, if anything.
// A censored cell has no conjugate update, and a variance that is integrated out would tie together
// groups that are sampled apart.
func WhyExplicitNoise(m *model.Model, t *symbol.Table, l observe.Layout) (reason string) {
	switch {
	case len(l.Pools) == 0:
	case slices.ContainsFunc(l.Columns, func(c observe.Column) bool { return c.IsBare() && m.IsCensored(c.Series) }):
		return "censored cells"
	case t.Own() > 0:
		return "groups with unknowns of their own"
	}
	return ""
}

// ExplicitNoise puts every column in a family, and makes the noise variances parameters. The reason
// is for the refusal of a γ-updater that does not allow that.
func ExplicitNoise(m *model.Model, l observe.Layout, reason string) (*model.Model, error) {
	explicit := *m
	explicit.Parameters, explicit.Initial, explicit.Observations = slices.Clone(m.Parameters), slices.Clone(m.Initial), nil
	variances := make([]*expr.Tree, len(l.Pools))
	for k, pool := range l.Pools {
		switch noise, ok := m.Noise.(inverseGamma); {
		case pool.Known > 0:
			variances[k] = expr.Value(pool.Known)
		case ok:
			shape, rate := noise.InverseGamma()
			variances[k] = expr.Named(pool.Name)
			explicit.Parameters = append(explicit.Parameters, model.Variable{Name: pool.Name, Prior: priorOf("inv_gamma", expr.Value(shape), expr.Value(rate))})
		default:
			return nil, smc.Mistakef([]string{"noise"}, "this noise model cannot serve %s; observe through a family such as normal(x, sd)", reason)
		}
	}
	for _, c := range l.Columns {
		if c.IsBare() {
			// The argument was checked as a bare expression.
			c.Observation, _ = model.NewObservation(c.Series, expr.Apply("normal", c.Args[0], expr.Apply("sqrt", variances[c.Pool])))
		}
		explicit.Observations = append(explicit.Observations, c.Observation)
		if c.State < 0 {
			continue
		}
		if state := m.Describe().States[c.State]; explicit.InitialOf(state) == nil && !m.IsReset(state) {
			sd := expr.Apply("sqrt", expr.Apply("*", expr.Value(m.Noise.InitialVariance()), variances[c.Pool]))
			explicit.Initial = append(explicit.Initial, model.Variable{Name: state, Prior: priorOf("normal", expr.Named(symbol.FirstObservation), sd)})
		}
	}
	return &explicit, nil
}

// priorOf takes a known family, with its arguments.
func priorOf(family string, args ...*expr.Tree) *model.Prior {
	p, _ := model.NewPrior(expr.Apply(family, args...))
	return p
}

// WithoutProcessNoise treats reactions as rate equations, and leaves out diffusion and relaxation.
func WithoutProcessNoise(m *model.Model) *model.Model {
	plain := *m
	plain.Relaxation = nil
	if ode.IsStochastic(m.Integrator) {
		plain.Integrator = nil
	}
	return &plain
}
