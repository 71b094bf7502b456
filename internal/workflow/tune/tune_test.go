package tune

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/smc"
)

// A scripted filter has a normal posterior of sd 1, whose centre strays by
// 0.1/u² from seed to seed and is biased by Bias/substeps².
type scripted struct {
	Relaxation []float64 `json:"relaxation,omitempty"`
	Bias       float64
}

type stepped struct {
	smc.Integrator
	Substeps int `json:"substeps"`
}

func (f *scripted) Run(_ context.Context, problem *smc.Problem, options smc.Options) (*smc.Result, error) {
	if f.Relaxation[0] < 1e-3 {
		return nil, &smc.Extinction{Time: 3}
	}
	m := float64(problem.Integrator.(*stepped).Substeps)
	law := distuv.Normal{Mu: float64(options.Seed)*0.1/f.Relaxation[0] + f.Bias/(m*m), Sigma: 1}
	draws := make([]float64, 2000)
	for i := range draws {
		draws[i] = law.Quantile((float64(i) + 0.5) / 2000)
	}
	return &smc.Result{Quantities: []smc.Quantity{{Name: "k", Draws: draws}}}, nil
}

func tuned(bias float64, ladder ...float64) (*Tuning, *runfile.Run, error) {
	run, err := runfile.Load(context.Background(), "../../../configs/cooling.yaml", runfile.Options{})
	if err != nil {
		return nil, nil, err
	}
	run.Filter = &scripted{[]float64{7}, bias}
	run.Model.Integrator = &stepped{Integrator: run.Model.Integrator, Substeps: 2}
	tuning, err := Run(context.Background(), run, Options{Ladder: ladder, Replicates: 2, Tolerance: 0.1})
	return tuning, run, err
}

func TestRecommendsTheSmallestStableRungAndEnoughSubsteps(t *testing.T) {
	tuning, run, err := tuned(4, 0.1, 10, 1e-5, 1)
	if err != nil {
		t.Fatal(err)
	}
	var verdicts []string
	for _, trial := range tuning.Ladder {
		verdicts = append(verdicts, fmt.Sprint(trial.Relaxation, " ", trial.verdict()))
	}
	if got := strings.Join(verdicts, ", "); got != "10 stable, 1 stable, 0.1 unstable, 1e-05 failed" {
		t.Errorf("got %s", got)
	}
	// Normals d apart are at a distance of 2Φ(d/2) − 1.
	if got, want := float64(tuning.Ladder[2].Disagreement), 2*distuv.UnitNormal.CDF(0.5)-1; math.Abs(got-want) > 1e-3 {
		t.Errorf("the disagreement is %g, want %g", got, want)
	}
	// The bias moves by 0.75 from 2 to 4 substeps, and by 0.19 from 4 to 8.
	if got := tuning.advice(); got != "recommended: --set filter.relaxation=1 --set integrator.substeps=4" || len(tuning.Warnings) > 0 {
		t.Errorf("got %q with warnings %v", got, tuning.Warnings)
	}
	if run.Filter.(*scripted).Relaxation[0] != 7 || run.Model.Integrator.(*stepped).Substeps != 2 {
		t.Error("tuning changed the run's own parts")
	}
}

func TestSaysWhenNothingWillDo(t *testing.T) {
	tuning, _, err := tuned(1e6, 0.1, 0.01)
	if err != nil {
		t.Fatal(err)
	}
	if w := tuning.Warnings; tuning.advice() != "no recommendation" || len(w) != 2 || w[0].Code != "no-stable-relaxation" || w[1].Code != "no-settled-substeps" {
		t.Errorf("got %q with warnings %v", tuning.advice(), w)
	}
	if _, _, err := tuned(0, 1e-5); err == nil || !strings.Contains(err.Error(), "every particle died at t = 3") {
		t.Errorf("got error %v", err)
	}
}

func TestRungs(t *testing.T) {
	data := smc.Data{Series: []smc.Series{{Values: []float64{0, 20, math.NaN(), 40}}, {Values: []float64{0, 1e6}}}}
	if got := fmt.Sprint(rungs(nil, []float64{5}, data)); got != "[10 5 1 0.1 0.01 0.001 0.0001]" {
		t.Errorf("the default ladder is %s", got)
	}
	if got := fmt.Sprint(rungs([]float64{1, 10}, []float64{4, 2, 0}, data)); got != "[[10,5,0] [1,0.5,0]]" {
		t.Errorf("the ladder by state is %s", got)
	}
}
