package filters

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/smcctl/smcctl/internal/engine"
	"github.com/smcctl/smcctl/internal/method"
	"github.com/smcctl/smcctl/internal/sampler/liuwest"
	"github.com/smcctl/smcctl/internal/spell"
	"github.com/smcctl/smcctl/smc"
)

func init() {
	smc.Filters.Register("elw", "extended Liu-West filter on the relaxed ODE: approximate, and linear in the rows", func() smc.Filter { return NewELW() })
	smc.Filters.Register("bootstrap", "elw with states drawn blind from the transition: the ablation", func() smc.Filter { return (*Bootstrap)(NewELW()) })
}

const (
	defaultShrinkage  = 0.95
	defaultRelaxation = 1e-5
	mostPasses        = 100
)

// ELW is the extended Liu-West filter on the relaxed ODE (Lee, Lee and Dass). It
// is approximate however many particles it has, and its cost is linear in the data.
// Start from [NewELW].
type ELW struct {
	Particles int `json:"particles" help:"number of particles"`
	// Relaxation is u², for all states or for each.
	Relaxation []float64 `json:"relaxation" help:"variance u² added to the states in each interval: one number, or one per state"`
	// Shrinkage is a in the jitter θ ← aθ + (1 − a)·mean + N(0, (1 − a²)·covariance).
	// Discount δ is another way to give it, a = (3δ − 1)/2δ. With neither, a = 0.95.
	Shrinkage float64 `json:"shrinkage" help:"a in the Liu-West jitter; 1 switches it off, and 0 means 0.95"`
	Discount  float64 `json:"discount" help:"δ, in place of shrinkage: a = (3δ − 1)/2δ"`
	// Passes above one start again from the last pass's parameters, and so use the
	// data more than once.
	Passes    int    `json:"passes" help:"passes over the data; more than one uses the data again and narrows the posterior"`
	Resampler string `json:"resampler" help:"systematic, stratified, multinomial or residual"`
}

// Bootstrap is [ELW] with each state drawn from the transition before it is
// weighed, and not with the observation in view.
type Bootstrap ELW

// NewELW returns the filter with its default settings.
func NewELW() *ELW {
	return &ELW{Particles: 20000, Relaxation: []float64{defaultRelaxation}, Passes: 1, Resampler: "systematic"}
}

// Validate implements [smc.Validator].
func (f *ELW) Validate() error {
	mistakes := []error{method.ValidateParticles(f.Particles)}
	check := func(key string, holds bool, format string, args ...any) {
		if !holds {
			mistakes = append(mistakes, smc.Mistakef([]string{key}, format, args...))
		}
	}
	bad := func(u float64) bool { return !(u >= 0 && u <= math.MaxFloat64) }
	check("relaxation", !slices.ContainsFunc(f.Relaxation, bad), "relaxation is a variance, and must be zero or more")
	check("shrinkage", f.Shrinkage >= 0 && f.Shrinkage <= 1, "shrinkage must be above 0 and at most 1, not %g", f.Shrinkage)
	check("discount", f.Discount == 0 || f.Discount > 1.0/3 && f.Discount <= 1, "discount must be above 1/3 and at most 1, not %g", f.Discount)
	check("discount", f.Discount == 0 || f.Shrinkage == 0, "shrinkage and discount set the same thing; give only one")
	check("passes", f.Passes >= 1 && f.Passes <= mostPasses, "passes must be between 1 and %d, not %d", mostPasses, f.Passes)
	check("resampler", f.resampler() != nil, "unknown resampler %q%s", f.Resampler, spell.Hint(f.Resampler, smc.Resamplers.Names()))
	return errors.Join(mistakes...)
}

func (f *ELW) resampler() smc.Resampler {
	r, _ := smc.Resamplers.New(f.Resampler)
	return r
}

func (f *ELW) shrinkage() float64 {
	if f.Discount > 0 {
		return (3*f.Discount - 1) / (2 * f.Discount)
	}
	return cmp.Or(f.Shrinkage, defaultShrinkage)
}

func (f *ELW) prepare(problem *smc.Problem) (*engine.Plan, error) {
	plan, err := method.Compile(problem, f)
	if err == nil {
		err = method.CheckMemory(f.Particles, liuwest.Columns(plan))
	}
	if err == nil {
		err = requireOnePath(plan, "elw and bootstrap")
	}
	if err == nil && len(f.Relaxation) > 1 && len(f.Relaxation) != len(plan.States) {
		return nil, smc.Mistakef([]string{"filter", "relaxation"}, "relaxation has %d numbers; give one, or one for each of the states %s",
			len(f.Relaxation), strings.Join(plan.States, ", "))
	}
	if err != nil {
		return nil, err
	}
	for _, j := range plan.Counted() {
		if own := f.relaxation(plan); len(own) > 0 && own[j%len(own)] > 0 {
			return nil, smc.Mistakef([]string{"filter", "relaxation"}, "%s is a count, and Gaussian noise would make it a fraction; leave relaxation out", plan.States[j])
		}
	}
	return plan, nil
}

// relaxation leaves the default out where the model has noise of its own.
func (f *ELW) relaxation(plan *engine.Plan) []float64 {
	if plan.IsRandom() && slices.Equal(f.Relaxation, []float64{defaultRelaxation}) {
		return nil
	}
	return f.Relaxation
}

// Check implements [smc.Checker].
func (f *ELW) Check(problem *smc.Problem) error {
	_, err := f.prepare(problem)
	return err
}

// Run implements [smc.Filter].
func (f *ELW) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	return f.runAs(ctx, "elw", true, problem, options)
}

func (f *ELW) runAs(ctx context.Context, name string, looksAhead bool, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	plan, err := f.prepare(problem)
	if err != nil {
		return nil, err
	}
	return liuwest.Run(ctx, plan, liuwest.Settings{
		Name: name, LooksAhead: looksAhead, Particles: f.Particles, Passes: f.Passes,
		Relaxation: f.relaxation(plan), Shrinkage: f.shrinkage(), Resampler: f.resampler(),
	}, options)
}

// Validate implements [smc.Validator].
func (f *Bootstrap) Validate() error { return (*ELW)(f).Validate() }

// Check implements [smc.Checker].
func (f *Bootstrap) Check(problem *smc.Problem) error { return (*ELW)(f).Check(problem) }

// Run implements [smc.Filter].
func (f *Bootstrap) Run(ctx context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	return (*ELW)(f).runAs(ctx, "bootstrap", false, problem, options)
}

// requireOnePath refuses what only the filter ibis can take.
func requireOnePath(plan *engine.Plan, who string) error {
	if plan.IsGrouped() {
		return smc.Mistakef([]string{"filter"}, "%s cannot fit groups; use the filter ibis", who)
	}
	if i := slices.IndexFunc(plan.Free, engine.Free.HasMovingBounds); i >= 0 {
		return smc.Mistakef([]string{"filter"}, "%s cannot fit %s, whose prior's bounds depend on other parameters; use the filter ibis", who, plan.Free[i].Name)
	}
	return nil
}
