package liuwest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/engine/prior"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/smc"
)

const (
	defaultShrinkage = 0.95
	// DefaultRelaxation is the variance u² that the filter adds to a model with no noise of its own.
	DefaultRelaxation = 1e-5
)

// Settings are those of filters.ELW, validated.
type Settings struct {
	Particles           int
	Relaxation          []float64
	Shrinkage, Discount float64
	Passes              int
	Resampler           string
}

// settings are a [method.Method].
type settings struct {
	Settings
	// name marks the snapshots.
	name string
	// looksAhead draws each state with its observation in view.
	looksAhead bool
}

// ELW returns the extended Liu-West filter.
func ELW(s Settings) method.Method { return settings{s, "elw", true} }

// Bootstrap returns the filter that draws each state from the transition alone.
func Bootstrap(s Settings) method.Method { return settings{s, "bootstrap", false} }

func (s settings) shrinkage() float64 {
	if s.Discount > 0 {
		return (3*s.Discount - 1) / (2 * s.Discount)
	}
	return cmp.Or(s.Shrinkage, defaultShrinkage)
}

// relaxation returns u² for each state. It leaves the default out where the model has noise of its own.
func (s settings) relaxation(p *engine.Plan) []float64 {
	variances := make([]float64, len(p.States))
	if len(s.Relaxation) > 0 && !(p.Paths.Random && slices.Equal(s.Relaxation, []float64{DefaultRelaxation})) {
		for j := range variances {
			variances[j] = s.Relaxation[j%len(s.Relaxation)]
		}
	}
	return variances
}

func (s settings) Check(p *engine.Plan) error {
	columns := 2*(p.Estimated+2*len(p.States)+2*len(p.Pools)+2) + len(p.Reported)
	if err := cmp.Or(method.CheckMemory(s.Particles, columns), RequireOnePath(p, "elw and bootstrap")); err != nil {
		return err
	}
	at := []string{"filter", "relaxation"}
	if len(s.Relaxation) > 1 && len(s.Relaxation) != len(p.States) {
		return smc.Mistakef(at, "relaxation has %d numbers; give one, or one for each of the states %s", len(s.Relaxation), strings.Join(p.States, ", "))
	}
	for _, j := range p.Paths.Counted() {
		if s.relaxation(p)[j] > 0 {
			return smc.Mistakef(at, "%s is a count, and Gaussian noise would make it a fraction; leave relaxation out", p.States[j])
		}
	}
	return nil
}

// RequireOnePath refuses what a filter that follows one series, with fixed transforms, cannot take.
func RequireOnePath(p *engine.Plan, who string) error {
	if p.IsGrouped() {
		return smc.Mistakef([]string{"filter"}, "%s cannot fit groups; use the filter ibis", who)
	}
	if k := slices.IndexFunc(p.Priors.Each, func(c prior.Compiled) bool { return c.MovingBounds }); k >= 0 {
		return smc.Mistakef([]string{"filter"}, "%s cannot fit %s, whose prior's bounds depend on other parameters; use the filter ibis", who, p.Free[k].Name)
	}
	return nil
}
