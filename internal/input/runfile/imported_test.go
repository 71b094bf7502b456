package runfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/smc"
)

func TestConditionsAreDataOfTheImportedModel(t *testing.T) {
	m := loadFile(t, conditionsProblem).Import.Problem.Model
	var times []map[string][]float64
	for _, e := range m.Events[:3] {
		times = append(times, e.AtByGroup)
	}
	equal(t, times, "[map[primed:[0]] map[late:[50] primed:[0] topped:[1]] map[plain at steady state:[0]]]")
	equal(t, []any{m.Covariates, m.Varying[0].Stem, m.Varying[0].Values, m.Varying[0].Before}, "[[] inflow [3 3 2*feed 3 2*feed] [  prefeed  ]]")
}

// besideConditions loads a run file in whose folder the problem's files are, each with some text replaced.
func besideConditions(t *testing.T, text string, replacements ...string) (*Run, error) {
	entries, err := os.ReadDir(filepath.Dir(conditionsProblem))
	must(t, err)
	var files []string
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(filepath.Dir(conditionsProblem), entry.Name()))
		must(t, err)
		files = append(files, entry.Name(), strings.NewReplacer(replacements...).Replace(string(content)))
	}
	return load(t, text, Options{}, files...)
}

func TestLaterMistakesNameTheImportedLine(t *testing.T) {
	const petab, sbml = "petab: problem.yaml\n", "model: {sbml: model.xml}\ndata: d.csv\n"
	badPrior := []string{"\testimate\n", "\testimate\tpriorDistribution\tpriorParameters\n", "1.2\ttrue", "1.2\ttrue\tnormal\t1;-1"}
	// The species A is a concentration in a compartment that grows.
	diluted := []string{"<listOfParameters>", `<listOfCompartments><compartment id="cell" size="1" constant="false"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false"/></listOfSpecies><listOfParameters>`,
		"<listOfRules>", `<listOfRules><rateRule variable="cell"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></rateRule>`}
	for _, c := range []struct {
		text         string
		replacements []string
		want         string
	}{
		{petab + "observe: {level: poisson(x)}", nil, `measurements.tsv:4: column measurement holds "5.5"`},
		{petab, badPrior, "parameters.tsv:7: parameters.gain: "},
		{petab, []string{"inflow\t3", "inflow\t2*inflow"}, "conditions.tsv:2: model.let.inflow: inflow depends on itself"},
		{petab + "initial: {x: nothing}", nil, "run.yaml:2: initial.x: "},
		{petab, []string{"high\tleak\t-0.3", "high\tleak\t-0.3\nhigh\tx\tx"}, "conditions.tsv:4: initial.x: x depends on itself"},
		{petab, []string{"log_level\tx", "log_level\tlevel"}, "observables.tsv:3: column observableFormula: it reads the observable level, whose placeholder scale "},
		{sbml + "initial: {A: nothing}", diluted, "run.yaml:3: initial.A_amount_: "},
		{"model: {sbml: model.xml, equations: {A: 1}}\ndata: d.csv\n", diluted, "run.yaml:1: model.equations.A: A is a concentration, and the size of cell changes; give the equation of its amount, A_amount_"},
		{sbml + "events: [{at: 1, add: {y: 1}}]", nil, "run.yaml:3: events.0.add.y: "},
		{sbml + "events: [{at: 1, add: {x: 1}}]", []string{`value="9"`, ""}, "model.xml:6: the parameter k has no initial value"},
	} {
		t.Run(c.want, func(t *testing.T) {
			if _, err := besideConditions(t, c.text, c.replacements...); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v", err)
			}
		})
	}
	t.Run("a missing column alone", func(t *testing.T) {
		_, err := besideConditions(t, petab+"observe: {other: x}")
		wantMistakes(t, err, "run.yaml:2: observe.other: …has no column other")
	})
	t.Run("a prior that is replaced", func(t *testing.T) {
		_, err := besideConditions(t, petab+"parameters: {gain: 1}", badPrior...)
		must(t, err)
	})
}

func TestTheRunFileIsLaidOverTheImport(t *testing.T) {
	run, err := besideConditions(t, `model: {sbml: model.xml, let: {twice: 2*x}, equations: {y: twice}}
data: d.csv
parameters: {extra: 1, inflow: "normal(leak, extra)"}
initial: {y: extra, x: 3}
events: {at: 1, add: {x: 1}}
`)
	must(t, err)
	p := exported(run)
	equal(t, p.Parameters, "[{leak -0.1 <nil>  } {k 9 <nil>  } {extra 1 <nil>  } {inflow 0 normal(-0.1, 1)  }]")
	equal(t, p.Initial, "[{x 3 <nil> } {y extra <nil> }]")
	equal(t, []any{p.T0, p.Events[0].At, p.Events[1].Set}, "[0 [1] [{x 0}]]")
	// The imported event is the model's second.
	wantMistakes(t, run.Place(smc.Mistakef([]string{"events", "1", "set", "x"}, "wrong")), "model.xml:13: events.1.set.x: wrong")
}
