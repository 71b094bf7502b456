package runfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/smc"
)

func TestAllMistakesAtOnce(t *testing.T) {
	_, err := load(t, `model:
  equations:
    x: -kk*x
data: d.csv
parametrs:
  k: unifrom(0, 1)
initial: {x: 5}
filter: {name: elw, particels: 100}
integrator: {name: rk4, substeps: 2.7}
`, Options{Set: []string{"seed=-1"}, Environ: []string{"SMCCTL_NOISE=knwon"}}, "d.csv", "t,x\n1,2\n2,oops\n")
	wantMistakes(t, err,
		`run.yaml:3: model.equations.x: …"kk"…did you mean "k"?`,
		`run.yaml:5: unknown key "parametrs"; did you mean "parameters"?`,
		`run.yaml:6: parameters.k: unknown prior "unifrom"; did you mean "uniform"?`,
		`run.yaml:8: unknown key "particels" in filter; did you mean "particles"?`,
		`run.yaml:9: integrator.substeps: expected a whole number, not 2.7`,
		`SMCCTL_NOISE: noise: unknown name "knwon"; did you mean "known"?`,
		`--set seed=-1: seed: must not be negative`,
		`d.csv:3: column "x" holds "oops": not a number`)
}

// Each slip must give one message, and none that only follows from it.
func TestOneMistake(t *testing.T) {
	for _, c := range []struct{ old, new, data, want string }{
		{new: "filter: {relaxation: 1}", want: "run.yaml:9: filter.relaxation: ibis takes no relaxation; that is a setting of bootstrap and elw"},
		{new: "integrator: {name: rk4, rtol: 1}", want: "run.yaml:9: integrator.rtol: rk4 takes no rtol…auto, dopri5 and rosenbrock"},
		{new: "filter:\n  name: elw\n  particles: -5", want: "run.yaml:11: filter.particles: "},
		{new: "filter:\n  particles: 20,000", want: "run.yaml:10: filter.particles: …like 20000"},
		{new: "filter:\n  particles: 20.000", want: "run.yaml:10: filter.particles: 20.000 may mean 20 or 20000"},
		{new: "filter: {particles: 2000,5}", want: `run.yaml:9: "2000,5" is split at its comma`},
		{new: "filter: {particles: 1e12}", want: "run.yaml:9: filter.particles: "},
		{new: "filter: {name: elw, resampler: sistematic}", want: `run.yaml:9: filter.resampler: …"systematic"`},
		{new: "filter: {name: elw, relaxation: {X: 1}}", want: `run.yaml:9: filter.relaxation: unknown state "X"; did you mean "x"?`},
		{new: "filter: [elw]", want: "run.yaml:9: filter: expected…not a list"},
		{new: "noise: known", want: "run.yaml:9: noise.variance: "},
		{new: "particles: 100", want: "run.yaml:9: unknown key…filter.particles"},
		{new: "t0: 1", want: `run.yaml:9: "t0" is given twice, first at run.yaml:5`},
		{new: "version: 2\nnovelty: 1", want: "run.yaml:9: version: …version 2…newer"},
		{new: "---\nseed: 2", want: "run.yaml:10: a second document"},
		{new: "reset: [X]", want: `run.yaml:9: reset…"x"`},
		{new: "derived: {half: log(2)/K}", want: `run.yaml:9: derived.half: …"k"`},
		{new: "events:\n  - {at: 1, add: {x: 1}}\n  - {at: 2, add: {z: 1}}", want: "run.yaml:11: events.1.add.z: "},
		{new: "events: [{add: {x: 1}}]", want: "run.yaml:9: events.0.at: is missing"},
		{new: "events: [{at: 2024-01-31, add: {x: 1}}]", want: "run.yaml:9: events.0.at: 2024-01-31 is a date, but"},
		{new: "forecast: {times: {from: 4, to: 1e9, step: 1}}", want: "run.yaml:9: forecast.times: …limit of 1000000"},
		{new: "forecast: {steps: 1, times: [9]}", want: "run.yaml:9: forecast: give steps or times"},
		{new: "inputs: {u: {times: [0, 1], values: [1]}}", want: "run.yaml:9: inputs.u: has 2 times but 1 values"},
		{new: "inputs: {u: {times: [0, 3], values: [1, 2], interpolate: linear}}\nforecast: 1", want: "run.yaml:9: inputs.u: "},
		{new: "inputs: {u: {column: u, file: d.csv}}", data: "t,x,u\n0,1,1\n0,1,2\n", want: `run.yaml:9: inputs.u: d.csv:3: column "u" holds "2": the input is already 1`},
		{new: "observe: {cases: x}", data: "t,case\n1,2\n", want: `run.yaml:9: observe.cases: d.csv has no column cases; did you mean "case"?`},
		{new: "observe: {x: poisson(x)}", data: "# counts\nt,X\n2,2.50\n1,3\n", want: `d.csv:3: column "X" holds "2.50": `},
		{new: "observe:\n  x: lognormal(log(x), 1)", data: "t,x\n1,3\n2,0\n", want: `d.csv:3: column "x" holds "0": `},
		{data: "t,x\n1,3\n-1,2\n", want: `d.csv:3: column "…t0`},
		{data: "t,a,b\n1,2,3\n", want: "run.yaml:4: data: no column is observed: d.csv has t, a, b, and the states are x"},
		{data: "t,x\n2024-01-31,2\n", want: "run.yaml:5: t0: must be a date"},
		{old: "t0: 0", new: "t0: 2024-01-31", want: "run.yaml:5: t0: is a date, but…data.dates"},
		{old: "d.csv", new: "e.csv", want: "run.yaml:4: data: cannot read e.csv: …did you mean d.csv?"},
		{old: "d.csv", new: "{file: d.csv, decimal: coma}", want: `run.yaml:4: data.decimal: …did you mean "comma"?`},
		{old: "\n  equations:\n    x: -k*x", new: " lotka-voltera", want: `run.yaml:1: model: …did you mean "lotka-volterra"?`},
		{old: "x: -k*x", new: "dx/dt: -kk*x", want: `run.yaml:3: model.equations.x: …"kk"`},
		{old: "-k*x", new: "-k x", want: "run.yaml:3: model.equations.x: expected an operator"},
		{old: "-k*x", new: "- k*x", want: "run.yaml:3: …remove the space after the minus"},
		{old: "-k*x", new: strings.Repeat("(", 300) + "x", want: "run.yaml:3: …limit of 200"},
		{old: "t0: 0", new: "t0:0", want: "run.yaml:5: put a space after the colon"},
		{old: "  k:", new: "\tk:", want: "run.yaml:7: the line is indented with a tab"},
		{old: "{x: 5}", new: "{x: 5", want: "run.yaml:8: not valid YAML: a { or [ is not closed"},
		{old: "uniform(0, 1)", new: "uniform(1, 0)", want: "run.yaml:7: parameters.k: …lo < hi"},
		{old: "uniform(0, 1)", new: "normal(0)", want: "run.yaml:7: parameters.k: normal(mean, sd) lacks its argument sd"},
		{old: "uniform(0, 1)", new: "normal(0, 1, lowr=0)", want: `run.yaml:7: parameters.k: …did you mean "lower"?`},
		{old: "uniform(0, 1)", new: "normal(0, k)", want: "run.yaml:7: parameters.k: the priors form a circle"},
		{old: "uniform(0, 1)", new: "2*normal(0, 1)", want: "run.yaml:7: parameters.k: expected a number or a prior"},
		{old: "uniform(0, 1)", new: "[0, 1]", want: "run.yaml:7: parameters.k: expected a number, or a prior"},
		{old: "uniform(0, 1)", new: "0,5", want: "run.yaml:7: parameters.k: …like 20000 or 0.5"},
		{old: "uniform(0, 1)", new: "2024-01-31", want: "run.yaml:7: parameters.k: expected a number, not the date"},
		{old: "uniform(0, 1)", new: "1/0", want: "run.yaml:7: parameters.k: …not a finite number"},
		{old: "k: uniform(0, 1)", new: "k ~ uniform(0, 1)", want: `run.yaml:6: parameters: expected "name: value" pairs`},
		{old: "d.csv", new: `"C:\Users\d.csv"`, want: "run.yaml:4: …backslash"},
		{new: "observe: x", want: "run.yaml:9: observe: expected"},
		{old: decay, new: "t,x\n1,2", want: "run.yaml:1: expected a run file"},
	} {
		t.Run(c.want, func(t *testing.T) {
			text := decay + c.new
			if c.old != "" {
				text = strings.Replace(decay, c.old, c.new, 1)
			}
			_, err := load(t, text, Options{}, "d.csv", cmp.Or(c.data, decayData))
			wantMistakes(t, err, c.want)
		})
	}
}

func TestACountWithNoStartAndNoData(t *testing.T) {
	const counts = "model: {reactions: {X -> Y: X}}\ndata: none.csv\ninitial: {X: 50}\nintegrator: gillespie\nobserve: {y: poisson(Y)}\n"
	_, err := load(t, counts, Options{})
	wantMistakes(t, err, "run.yaml:2: data: cannot read none.csv")
}

func TestAScaleThatIsFixedBelowZero(t *testing.T) {
	_, err := load(t, decay+"observe: {x: 'normal(x, 0.2 - 0.5)'}\n", Options{})
	wantMistakes(t, err, "run.yaml:9: observe.x: the sd of normal is -0.3, and must be positive")
	mustLoad(t, decay+"observe: {x: 'normal(-3, k)'}\n", Options{})
}

func TestAliasLimits(t *testing.T) {
	bomb := "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	_, err := load(t, bomb, Options{})
	wantMistakes(t, err, "run.yaml:…aliases expand to more than the limit")
	_, err = load(t, "model: &self {let: *self}", Options{})
	wantMistakes(t, err, "run.yaml:1: …nested deeper than the limit")
}

func TestPlace(t *testing.T) {
	run := mustLoad(t, dated, Options{}, datedFiles...)
	err := run.Place(errors.Join(smc.Mistakef([]string{"inputs", "heat", "times"}, "one"), smc.Mistakef([]string{"data", "x", "1"}, "two")))
	wantMistakes(t, run.Place(err), "run.yaml:9: inputs.heat.times: one", `d.csv:3: column "x" holds "4": two`)

	if err := run.Place(&smc.Extinction{Time: 3}); !strings.Contains(err.Error(), "2024-03-02") {
		t.Errorf("no date in %q", err)
	}
	if run.Place(nil) != nil || !errors.Is(run.Place(context.Canceled), context.Canceled) {
		t.Error("other errors must pass through")
	}
}
