package runfile

import (
	"fmt"
	"slices"
	"testing"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

// outcomes returns each group's path at its rows, and its log-likelihood, as text.
func outcomes(t *testing.T, run *Run) (texts []string) {
	for g := range run.Rows() {
		alone, err := run.WithRows(run.Rows()[g : g+1])
		must(t, err)
		_, paths, err := alone.Solve(t.Context(), run.Model.Describe().States)
		must(t, err)
		result, err := alone.Fit(t.Context(), smc.Options{Threads: 1})
		must(t, err)
		texts = append(texts, fmt.Sprintf("%.5g %.5g", paths[0].Values, result.LogEvidence))
	}
	return texts
}

// perturbed returns, for each group, the parameters whose change changes its outcome.
func perturbed(t *testing.T, run *Run) [][]string {
	base := outcomes(t, run)
	changing := make([][]string, len(base))
	for k, v := range run.Model.ParametersAt(model.Shared) {
		m := *run.Model
		m.Parameters = slices.Clone(m.Parameters)
		m.Parameters[k].Value *= 0.8
		varied, err := run.WithModel(&m)
		must(t, err)
		for g, outcome := range outcomes(t, varied) {
			if outcome != base[g] {
				changing[g] = append(changing[g], v.Name)
			}
		}
	}
	return changing
}

func sharedReads(m *model.Model) (reads [][]string) {
	for g := range m.Groups {
		reads = append(reads, slices.DeleteFunc(m.Reads(g), func(name string) bool {
			return slices.ContainsFunc(m.ParametersAt(model.PerGroup), func(v model.Variable) bool { return v.Name == name })
		}))
	}
	return reads
}

func TestConditionsReadTheParametersThatChangeThem(t *testing.T) {
	run := loadFile(t, conditionsProblem, "nominal=true")
	want := perturbed(t, run)
	equal(t, want, "[[k sd] [k sd] [k feed prefeed gain sd] [k bolus sd_log] [k feed sd]]")
	equal(t, sharedReads(run.Import.Problem.Model), want)
	equal(t, sharedReads(run.Model), want)
	equal(t, sharedReads(reload(t, run).Model), want)
}

func TestSubjectsReadTheParametersThatChangeThem(t *testing.T) {
	run := mustLoad(t, `model:
  let: {rate: "ifelse(t < 0.5, early, clearance)", spare: 2*unused}
  equations: {gut: -gut, c: gut - rate*c}
data: {file: pk.csv, layout: nonmem}
t0: 0
covariates: [sex]
parameters: {early: 0.2, male: 0.3, female: 0.4, lag: 0.3, duration: 2, unused: 1, bump: 0.5, sd: 1}
per_group: {is_male: sex == 1, clearance: "ifelse(is_male, male, female)"}
initial: {gut: 0, c: 0}
doses: {1: {to: gut, lag: lag}, 2: {to: c, duration: duration}}
events: {at: 3, add: {c: bump}}
observe: {DV: "normal(c, sd)"}
`, Options{}, "pk.csv", `ID,TIME,AMT,CMT,RATE,DV,sex
1,0,10,1,0,.,1
1,2,.,.,.,3,1
2,0,10,2,-2,.,0
2,4,.,.,.,3,0
3,0,10,2,0,.,0
3,1,.,.,.,6,0
3,2,10,1,0,.,0
`)
	want := perturbed(t, run)
	equal(t, want, "[[early male lag sd] [early female duration bump sd] [early female sd]]")
	equal(t, sharedReads(run.Model), want)
}
