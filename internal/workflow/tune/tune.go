package tune

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/memory"
	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

const (
	maxSubsteps  = 64
	stepTooLarge = "step-too-large" // the filters' warning code
)

// Options shape the experiment.
type Options struct {
	// Ladder holds the values of u² to try; nil takes them from the data's scale.
	Ladder []float64
	// Replicates is the number of filters, two or more, at each setting.
	Replicates int
	// Tolerance is the distance up to which two posteriors agree.
	Tolerance float64
	Threads   int
	// Progress counts in thousandths of a filter's run.
	Progress func(done, total int)
}

// A Tuning is the recommendation and the evidence for it.
type Tuning struct {
	Version     int            `json:"version"`
	Recommended Recommendation `json:"recommended"`
	Replicates  int            `json:"replicates"`
	Tolerance   float64        `json:"tolerance"`
	Ladder      []*Trial       `json:"ladder"`
	Refinement  []*Trial       `json:"refinement"`
	Warnings    []smc.Warning  `json:"warnings"`
}

// A Recommendation lacks a setting that the run does not have, or for which no
// value would do.
type Recommendation struct {
	Relaxation Relaxation `json:"relaxation,omitempty"`
	Substeps   int        `json:"substeps,omitempty"`
}

type tuner struct {
	*Tuning
	run         *runfile.Run
	options     Options
	done, total int
	// filterBytes is the memory that one filter needs, if it tells.
	filterBytes float64
}

// Run carries out the experiment on the run's own filter and particles.
func Run(ctx context.Context, run *runfile.Run, options Options) (*Tuning, error) {
	relaxation, relaxed := setting[[]float64](run.Filter, "relaxation")
	substeps, stepped := setting[int](run.Model.Integrator, "substeps")
	if _, own := run.Model.External.(smc.Stepper); own {
		stepped, substeps = false, 0
	}
	switch {
	case !relaxed && !stepped:
		return nil, smc.Mistakef(nil, "nothing to tune: the filter %s has no relaxation, and the integrator %s takes no substeps here. Tuning is for the filters elw and bootstrap, and for fixed-step integrators such as rk4", run.FilterName, run.IntegratorName)
	case !relaxed && options.Ladder != nil:
		return nil, smc.Mistakef(nil, "the filter %s has no relaxation, so a ladder is of no use; it is for elw and bootstrap", run.FilterName)
	}
	t := &tuner{run: run, options: options, Tuning: &Tuning{
		Version: tables.Version, Replicates: options.Replicates, Tolerance: options.Tolerance,
		Ladder: []*Trial{}, Refinement: []*Trial{}, Warnings: append([]smc.Warning{}, run.Warnings...),
	}}
	// Whatever else the check finds, the first run reports.
	t.filterBytes = memory.Survey(func() { _ = run.CheckFilter() })
	var ladder []Relaxation
	if relaxed {
		ladder = rungs(options.Ladder, relaxation, run.Model.Groups[0].Data)
	}
	t.total = len(ladder) * options.Replicates
	if stepped {
		t.total += 3 * options.Replicates // a guess, which grows if need be
	}
	if relaxed {
		best, err := t.descend(ctx, ladder, substeps)
		if err != nil {
			return nil, err
		}
		relaxation = best.Relaxation
	}
	if stepped {
		if err := t.refine(ctx, relaxation); err != nil {
			return nil, err
		}
	}
	return t.Tuning, nil
}

// descend tries each relaxation of the ladder, and returns the recommended one, or failing that the least
// unstable.
func (t *tuner) descend(ctx context.Context, ladder []Relaxation, substeps int) (best *Trial, err error) {
	for _, relaxation := range ladder {
		trial, err := t.try(ctx, relaxation, substeps)
		if err != nil {
			return nil, err
		}
		t.Ladder = append(t.Ladder, trial)
		if trial.Stable {
			t.Recommended.Relaxation = relaxation
		}
		if trial.failure == nil && (best == nil || trial.Stable || !best.Stable && trial.Disagreement < best.Disagreement) {
			best = trial
		}
	}
	if best == nil {
		return nil, fmt.Errorf("the filter failed at every relaxation; at %s, %w", ladder[0], t.Ladder[0].failure)
	}
	if !best.Stable {
		t.warnf("no-stable-relaxation", "the replicates disagree at every relaxation, least at %s; use more particles, narrower priors or larger values, or the filter ibis", best.Relaxation)
	}
	return best, nil
}

// refine recommends the fewest substeps that doubling does not improve on.
func (t *tuner) refine(ctx context.Context, relaxation Relaxation) error {
	var coarse *Trial
	for substeps := 1; substeps <= 2*maxSubsteps; substeps *= 2 {
		fine, err := t.try(ctx, relaxation, substeps)
		if err != nil {
			return err
		}
		t.Refinement = append(t.Refinement, fine)
		if coarse != nil && coarse.failure == nil && fine.failure == nil {
			coarse.Shift = shift(coarse, fine)
			// A shift smaller than the replicates' own disagreement cannot be seen.
			noise := min(coarse.Disagreement, fine.Disagreement)
			if float64(*coarse.Shift) <= max(t.Tolerance, float64(noise)) && !slices.Contains(coarse.Warnings, stepTooLarge) {
				t.Recommended.Substeps = coarse.Substeps
				if float64(noise) > t.Tolerance {
					t.warnf("noisy-refinement", "the replicates disagree by %.2f, which would hide a smaller effect of the substeps; use more particles", noise)
				}
				return nil
			}
		}
		coarse = fine
	}
	if coarse.failure != nil {
		return fmt.Errorf("the filter failed even with %d substeps: %w", coarse.Substeps, coarse.failure)
	}
	t.warnf("no-settled-substeps", "the posterior still moves at %d substeps; the model may be stiff, so use the integrator auto", maxSubsteps)
	return nil
}

// try runs the replicates of one setting. Their extinction is a finding, and
// any other error ends the experiment.
func (t *tuner) try(ctx context.Context, relaxation Relaxation, substeps int) (*Trial, error) {
	t.total = max(t.total, t.done+t.Replicates+1)
	for _, known := range t.Ladder {
		if known.Substeps == substeps && slices.Equal(known.Relaxation, relaxation) {
			again := *known
			return &again, nil
		}
	}
	m := *t.run.Model
	if substeps > 0 {
		m.Integrator = withSetting(m.Integrator, "substeps", substeps)
	}
	run, err := t.run.WithModel(&m)
	if err != nil {
		return nil, err
	}
	if relaxation != nil {
		run.Filter = withSetting(run.Filter, "relaxation", []float64(relaxation))
	}
	trial := &Trial{Relaxation: relaxation, Substeps: substeps, Warnings: []string{}}
	for replicate := range t.Replicates {
		result, err := run.Fit(ctx, smc.Options{Seed: t.run.Seed + uint64(replicate), Threads: t.options.Threads, Progress: t.progress})
		if _, extinct := errors.AsType[*smc.Extinction](err); extinct {
			trial.fail(err)
			return trial, nil
		} else if err != nil {
			return nil, err
		}
		if len(result.Quantities) == 0 {
			return nil, smc.Mistakef(nil, "nothing is estimated, so there are no posteriors to tune by; give a parameter a prior")
		}
		trial.add(judged(result), result.Warnings)
		if err := t.requireMemory(trial); err != nil {
			return nil, err
		}
		t.done++
		t.progress(0, 1)
	}
	trial.judge(t.Tolerance)
	return trial, nil
}

// judged leaves out the quantities of all but the first few groups: the largest distance
// among thousands would be large by chance alone.
func judged(result *smc.Result) []smc.Quantity {
	kept := []string{""}
	return slices.DeleteFunc(slices.Clone(result.Quantities), func(q smc.Quantity) bool {
		if len(kept) <= tables.FewGroups && !slices.Contains(kept, q.Group) {
			kept = append(kept, q.Group)
		}
		return !slices.Contains(kept, q.Group)
	})
}

// progress receives how far the current filter is, and passes on how far the whole experiment is.
func (t *tuner) progress(done, total int) {
	const parts = 1000
	if t.options.Progress != nil && total > 0 {
		t.options.Progress(parts*t.done+int(parts*float64(done)/float64(total)), parts*t.total)
	}
}

// requireMemory estimates from one replicate what the experiment needs. Filters run one at a time, but a
// sample of each is kept for the report.
func (t *tuner) requireMemory(trial *Trial) error {
	draws := 0
	for _, replicates := range trial.samples {
		draws += cap(replicates[0])
	}
	if err := memory.Require(t.filterBytes + 8*float64(draws)*float64(t.total)); err != nil {
		return smc.Mistakef(nil, "the filter and the draws of its %d runs %v; use fewer --replicates, a shorter --ladder or fewer particles", t.total, err)
	}
	return nil
}

func (t *tuner) warnf(code, format string, args ...any) {
	t.Warnings = append(t.Warnings, smc.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// rungs returns the ladder from the top down. By default it has six powers of
// ten from about a tenth of the data's variance, and the run's own value. With
// one relaxation per state a rung is the largest, and the rest keep their ratios.
func rungs(ladder, own []float64, data smc.Data) []Relaxation {
	largest := slices.Max(append([]float64{0}, own...))
	if ladder == nil {
		top := int(math.Floor(math.Log10(smallestVariance(data) / 10)))
		for power := top; power > top-6; power-- {
			ladder = append(ladder, math.Pow10(power))
		}
		if largest > 0 {
			ladder = append(ladder, largest)
		}
	}
	var all []Relaxation
	for _, value := range slices.Backward(slices.Compact(slices.Sorted(slices.Values(ladder)))) {
		rung := Relaxation{value}
		if len(own) > 1 && largest > 0 {
			rung = nil
			for _, u2 := range own {
				rung = append(rung, value*(u2/largest))
			}
		}
		all = append(all, rung)
	}
	return all
}

func smallestVariance(data smc.Data) float64 {
	var variances []float64
	for _, series := range data.Series {
		if sd := smc.Summarize(series.Values).SD; sd > 0 {
			variances = append(variances, sd*sd)
		}
	}
	if variances == nil {
		return 1
	}
	return slices.Min(variances)
}
