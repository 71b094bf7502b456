package runfile

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/input/table"
)

const (
	flasks = `model: {equations: {x: -k*x + feed}}
data: {file: d.csv, group: g}
covariates: [w]
inputs: {feed: {column: u}}
parameters: {mu: "normal(0, 1)", s2: "inv_gamma(3, 2)"}
per_group:
  k: lognormal(mu, sqrt(s2))
  start: 10*w
initial: {x: start}
observe: {x: poisson(x)}
`
	flaskData = "g,w,t,u,x\nb,2,1,0,9\nb,,3,1,<=5\na,1,2,0.5,4\n"
	trial     = `model: {equations: {gut: -gut, c: gut - k*c}}
data: {file: d.csv, layout: nonmem}
covariates: [F]
doses:
  1: gut
  2: {to: c, fraction: F, lag: "max(0, k)"}
parameters: {k: "uniform(0, 1)"}
initial: {gut: 0, c: 0}
observe: {DV: "normal(c, 1)"}
`
	trialHead = "ID,TIME,EVID,AMT,CMT,F,DV\n"
	trialData = trialHead + "1,1,1,10,1,9,.\n1,2,0,0,2,1,3\n1,2,1,20,2,0.5,.\n1,4,0,0,2,1,5\n1,8,1,30,1,1,.\n2,0,1,10,1,1,.\n"
)

// showRows writes groups as "a: 1=2,NaN 1+10; b: …", with + for a dose.
func showRows(rows table.Rows) string {
	var groups []string
	for _, g := range rows {
		text := g.Label + ":"
		for _, e := range g.Entries() {
			if e.Dose != nil {
				text += fmt.Sprintf(" %g+%g", e.Time, e.Dose.Amount)
				continue
			}
			var cells []string
			for j := range g.Data.Series {
				cells = append(cells, table.FormatCell(e.Cell(j)))
			}
			text += fmt.Sprintf(" %g=%s", e.Time, strings.Join(cells, ","))
		}
		groups = append(groups, text)
	}
	return strings.Join(groups, "; ")
}

func TestGroupsReachTheProblem(t *testing.T) {
	validate := validator(t)
	run := mustLoad(t, flasks+"forecast: {times: [3, 4]}", Options{}, "d.csv", flaskData)
	b, a := exported(run).Groups[0], exported(run).Groups[1]
	equal(t, []any{b.Label, b.T0, b.Covariates, b.Inputs[0].Times, b.Inputs[0].Values, b.Data.Series[0].Censored}, "[b 1 [2] [1 3] [0 1] [0 -1]]")
	equal(t, []any{a.Label, a.T0, a.Covariates, a.Inputs[0].Values, run.Forecasts}, "[a 2 [1] [0.5] [[4] [3 4]]]")
	equal(t, exported(run).PerGroup, "[{k 0 <nil> lognormal(mu, sqrt(s2)) } {start 0 <nil>  10*w}]")
	// For counts, <=5 takes in the 5.
	equal(t, run.Plan.Groups[0].CellsAt(1)[0].Y, 5)
	must(t, validate(resolved(t, reload(t, run))))
}

func TestDosesReachTheProblem(t *testing.T) {
	validate := validator(t)
	run := mustLoad(t, trial, Options{}, "d.csv", trialData)
	must(t, validate(resolved(t, run)))
	first := exported(run).Groups[0]
	equal(t, exported(run).Routes, "[{1 gut    } {2 c max(0, k) F  }]")
	equal(t, first.Doses, "[{1 0 false 0 10 0 0 0 false} {2 1 false 1 20 0 0 0 false} {8 2 false 0 30 0 0 0 false}]")
	// Only the dose into the second compartment reads F.
	equal(t, []any{first.T0, first.Covariates}, "[1 [0.5]]")
	reload(t, run)

	single := mustLoad(t, trial, Options{}, "d.csv", "TIME,AMT,F,DV\n0,10,0.3,0\n1,0,0.3,2\n")
	p := exported(single)
	equal(t, []any{len(p.Groups), p.T0, p.Doses, p.Parameters[1].Name, p.Parameters[1].Value}, "[0 0 [{0 0 false 0 10 0 0 0 false}] F 0.3]")
	reload(t, single)
}

func TestInputsOnDoseRows(t *testing.T) {
	text := strings.NewReplacer("covariates: [F]", "inputs: {w: {column: WT}}", "fraction: F, ", "", "k*c", "k*w*c").Replace(trial)
	run := mustLoad(t, text, Options{}, "d.csv", "ID,TIME,AMT,WT,DV\n1,0,5,70,.\n1,2,0,70,1\n1,2,5,72,.\n1,3,0,.,1\n")
	equal(t, exported(run).Groups[0].Inputs, "[{w [0 2] [70 72] false []  }]")
	reload(t, run)
}

func TestLawsAndSteadyStates(t *testing.T) {
	text := strings.NewReplacer("-k*x", "exp(u) - k*x", "{x: 5}", `{x: "halfnormal(k)"}`).Replace(decay) +
		"equilibrate: {u: 0}\ninputs:\n  u: {times: {from: 0, to: 2, step: 2}, first: \"normal(0, 1)\", next: \"normal(previous, k*gap)\"}\nobserve: {x: \"normal(x, 1)\"}\n"
	run := reload(t, mustLoad(t, text, Options{}))
	equal(t, []any{exported(run).Initial[0].Law, exported(run).Equilibrate.Held, len(run.Plan.Free)}, "[halfnormal(k) [{u 0}] 4]")
	equal(t, exported(merged(t, run, "t,x\n7,1\n")).Inputs[0].Times, "[0 2 4 6]")
	equal(t, exported(reload(t, mustLoad(t, text, Options{Set: []string{"equilibrate=yes"}}))).Equilibrate, "&{[]}")
	equal(t, exported(mustLoad(t, text, Options{Set: []string{"equilibrate=no"}})).Equilibrate, "<nil>")
}

func TestOverridingGroupsAndDoses(t *testing.T) {
	run := mustLoad(t, flasks, Options{Environ: []string{"SMCCTL_PER_GROUP_START=3*w"}, Set: []string{"per_group.k=exponential(1)"}}, "d.csv", flaskData)
	equal(t, exported(run).PerGroup, "[{k 0 exponential(1)  } {start 0 <nil>  3*w}]")
	run = mustLoad(t, trial, Options{Environ: []string{"SMCCTL_DOSES_1_LAG=2"}, Set: []string{"doses.2.lag="}}, "d.csv", trialData)
	equal(t, exported(run).Routes, "[{1 gut 2   } {2 c  F  }]")
}

func TestMistakesInGroupsArePlaced(t *testing.T) {
	for _, c := range []struct{ text, data, set, want string }{
		{flasks, flaskData + "a,,5,,0.5\n", "", `d.csv:5: column "x" holds "0.5": `},
		{flasks, flaskData + "c,1,5,,1\n", "", "run.yaml:4: inputs.feed: d.csv: in the group c, the input's column holds no values"},
		{flasks, flaskData + "a,,5,<1,1\n", "", `run.yaml:4: inputs.feed: d.csv:5: column "u" holds "<1": an input's value cannot be censored`},
		{flasks, flaskData, "parameters.w=1", "run.yaml:3: covariates.0: w is already a parameter"},
		{flasks, flaskData, "doses=x", "--set doses=x: doses: …set data.layout to nonmem"},
		{flasks, flaskData, "per_group.k=normal(mu)", "…per_group.k: normal(mean, sd) lacks its argument sd"},
		{flasks, flaskData, "simulate.groups=[a, a]", "…needs a label of its own"},
		{trial, trialData + "2,1,1,5,3,1,.\n2,2,1,5,3,1,.\n", "", "d.csv:8: the dose has CMT 3, but doses has only 1, 2"},
		{trial, trialData + "2,1,1,5,2,1,.\n2,2,1,5,2,2,.\n", "", `d.csv:9: column "F" holds "2": a covariate must be constant`},
		{trial, trialData, "t0=0.5", "d.csv:7: in the group 2, the dose at t = 0 lies before t0"},
		{trial, trialData, "observe.DV=normal(F*c, 1)", `d.csv:3: column "F" holds "1": a covariate must be constant`},
		{trial, trialData, "doses.1=gat", `…doses.1: …gat`},
		{trial, "TIME,AMT,F,DV\n0,1,1,.\n1,0,1,2\n", "doses=", "d.csv:2: this is a dose, but the run file does not say where"},
	} {
		t.Run(c.want, func(t *testing.T) {
			var options Options
			if c.set != "" {
				options.Set = []string{c.set}
			}
			_, err := load(t, c.text, options, "d.csv", c.data)
			wantMistakes(t, err, c.want)
		})
	}
}

func merged(t *testing.T, run *Run, text string) *Run {
	t.Helper()
	rows, err := run.ReadMore("-", strings.NewReader(text))
	must(t, err)
	next, changes, err := run.Merge(rows)
	must(t, err)
	if changes != nil {
		t.Fatal(changes)
	}
	return next
}

func TestMergingRows(t *testing.T) {
	run := reload(t, mustLoad(t, flasks, Options{}, "d.csv", flaskData))
	if merged(t, run, flaskData) != run {
		t.Error("the same rows changed the run")
	}
	next := merged(t, run, "g,w,t,u,x\nc,3,0,1,>2\na,,2.5,,6\n")
	equal(t, showRows(reload(t, next).Rows()), "b: 1=9,0 3=<=5,1; a: 2=4,0.5 2.5=6,NaN; c: 0=>2,1")
	equal(t, showRows(run.Rows()), "b: 1=9,0 3=<=5,1; a: 2=4,0.5")

	rows, err := run.ReadMore("-", strings.NewReader("g,t,u,x\nc,0,1,2\n"))
	must(t, err)
	_, _, err = run.Merge(rows)
	wantMistakes(t, err, "…in the group c, the covariate w has no value")

	dosed := reload(t, mustLoad(t, trial, Options{}, "d.csv", trialData))
	const grown = "1: 1+10 2=3 2+20 4=5 4+7 6=2 8+30 9=1; 2: 0+10"
	equal(t, showRows(merged(t, dosed, trialHead+"1,4,1,7,1,3,.\n1,6,0,0,2,1,2\n1,9,0,0,2,1,1\n").Rows()), grown)
	for rows, err := range dosed.FollowMore(strings.NewReader("1,2,1,20,2,0.5,.\n@ note\n1,4,1,7,1,3,.\n1,6,0,0,2,1,2\n1,9,0,0,2,1,1\n")) {
		must(t, err)
		next, changes, err := dosed.MergeLine(rows)
		must(t, err)
		if changes != nil {
			t.Fatal(changes)
		}
		dosed = next
	}
	equal(t, showRows(dosed.Rows()), grown)
}

func TestChangedRowsAreNamed(t *testing.T) {
	const restarts = trialHead + "1,5,0,0,2,1,3\n1,0,4,10,1,1,.\n1,1,0,0,2,1,4\n"
	edit := func(old, now string) string { return strings.Replace(trialData, old, now, 1) }
	for _, c := range []struct{ text, data, further, want string }{
		{flasks, flaskData, "g,t,u,x\nb,3,1,<5\n", "in the group b, at t = 3, x was <=5 and is now <5"},
		{flasks, flaskData, "g,t,u,x\nb,2,,1\n", "the row at t = 2 is new, but the run has reached t = 3"},
		{flasks, flaskData, "g,t,u,x\nb,1,0,9\nb,4,,1\n", "the row at t = 3 is gone"},
		{flasks, flaskData, "g,w,t,u,x\na,7,9,,1\n", "the covariate w was 1 and is now 7"},
		{trial, trialData, edit(",20,", ",25,"), "the dose (AMT 20, CMT 2) is now the dose (AMT 25, CMT 2)"},
		{trial, trialData, edit("1,2,1,20,2,0.5,.\n", ""), "the dose (AMT 20, CMT 2) is gone"},
		{trial, trialData, edit("1,2,0,0,2,1,3\n1,2,1,20,2,0.5,.\n", "1,2,1,20,2,0.5,.\n1,2,0,0,2,1,3\n"), "DV was 3 and is now 3 (after dose 1"},
		{trial, restarts, trialHead + "1,7,0,0,2,1,4\n", "starts again at a reset"},
	} {
		t.Run(c.want, func(t *testing.T) {
			run := reload(t, mustLoad(t, c.text, Options{}, "d.csv", c.data))
			rows, err := run.ReadMore("-", strings.NewReader(c.further))
			must(t, err)
			next, changes, err := run.Merge(rows)
			must(t, err)
			if next != nil || len(changes) != 1 || !strings.Contains(changes[0], c.want) {
				t.Errorf("got %q", changes)
			}
		})
	}
}

func TestAGroupMayStartBeforeTheCalendar(t *testing.T) {
	run := mustLoad(t, flasks, Options{}, "d.csv", "g,w,t,u,x\na,1,2024-03-05,0,4\n")
	equal(t, exported(reload(t, merged(t, run, "g,w,t,u,x\nb,1,2024-03-01,0,4\n"))).Groups[1].T0, -4)
}

func TestNewGroups(t *testing.T) {
	run := mustLoad(t, flasks, Options{}, "d.csv", flaskData)
	next, err := run.WithNewGroup([]string{"w=5", "feed=2"})
	must(t, err)
	next, err = next.WithNewGroup([]string{"like=b", "w=1/2"})
	must(t, err)
	first, second := exported(next).Groups[2], exported(next).Groups[3]
	equal(t, []any{first.Label, first.Covariates, first.Inputs[0].Values}, "[new [5] [2]]")
	equal(t, []any{second.Label, second.T0, second.Covariates, second.Inputs[0].Times, second.Inputs[0].Values}, "[new2 1 [0.5] [1 3] [0 1]]")
	ahead, err := next.StepsAheadByGroup(2)
	must(t, err)
	equal(t, ahead, "[[5 7] [4 6] [3 5] [3 5]]")
	for assignment, want := range map[string]string{"w=1": "…needs a value for feed", "W=1": `…did you mean "w"`, "like=z": "…no such group", "w=x": "w: expected a number"} {
		_, err := run.WithNewGroup([]string{assignment})
		wantMistakes(t, err, want)
	}

	dosed := mustLoad(t, trial, Options{}, "d.csv", trialData)
	_, err = dosed.WithNewGroup([]string{"F=1"})
	wantMistakes(t, err, "a new group needs doses")
	next, err = dosed.WithNewGroup([]string{"like=1", "label=next"})
	must(t, err)
	equal(t, showRows(reload(t, next).Rows()[2:]), "next: 1=NaN 1+10 2+20 8+30")
}

func TestSimulatingGroups(t *testing.T) {
	const truth = "simulate: {truth: {mu: 0, s2: 1, k: 0.5}}\n"
	for _, c := range []struct {
		text, data string
		set        []string
		want       string
	}{
		{flasks + truth, flaskData, nil, "b: 1=1,0 3=1,1; a: 2=1,0.5"},
		{flasks + truth, "g,w,t,u\nb,2,1,0\n", nil, "b: 1=1,0"},
		{flasks + truth, flaskData, []string{"simulate.times=[2, 4]", "simulate.groups=3"}, "1: 1=NaN,0 2=1,NaN 3=NaN,1 4=1,NaN; 2: 2=1,0.5 4=1,NaN; 3: 1=NaN,0 2=1,NaN 3=NaN,1 4=1,NaN"},
		{flasks + truth, "", []string{"data.file=absent.csv", "covariates=", "inputs=", "parameters.w=1", "parameters.feed=0", "simulate.times=1", "simulate.groups=[p, q]"}, "p: 1=1; q: 1=1"},
		{trial + "simulate: {truth: {k: 0.5}}", trialHead + "1,0,1,9,1,1,.\n1,1,0,0,2,1,.\n1,2,2,0,2,1,.\n", nil, "1: 0+9 1=1 2=NaN"},
		{trial + "simulate: {truth: {k: 0.5}, times: [2, 9]}", trialData, nil, "1: 1+10 2=1 2+20 8+30 9=1; 2: 0+10 2=1 9=1"},
	} {
		t.Run(c.want, func(t *testing.T) {
			run := mustLoad(t, c.text, Options{NoData: true, Set: c.set}, "d.csv", c.data)
			equal(t, showRows(run.Design()), c.want)
			rows, _, err := run.SimulateRows(t.Context(), false, 1)
			must(t, err)
			if showRows(rows) == c.want {
				t.Error("nothing was drawn")
			}
			var file bytes.Buffer
			must(t, run.WritePlainRows(&file, rows))
			fitted := mustLoad(t, c.text, Options{Set: c.set, DataFile: "s.csv"}, "s.csv", file.String())
			equal(t, showRows(fitted.Rows()), showRows(rows))
			direct, err := run.WithRows(rows)
			must(t, err)
			equal(t, exported(direct).Groups, exported(fitted).Groups)
		})
	}
}

func TestSimulatedDosesFollowTheClosedForm(t *testing.T) {
	text := trial + "simulate: {truth: {k: 0.5}}"
	run := mustLoad(t, text, Options{NoData: true, Set: []string{"observe.DV=normal(c, 1e-9)"}}, "d.csv", trialHead+"1,1,1,20,2,0.25,.\n1,4,0,0,2,1,.\n")
	rows, _, err := run.SimulateRows(t.Context(), false, 1)
	must(t, err)
	if got, want := rows[0].Data.Series[0].Values[0], 20*0.25*math.Exp(-0.5*(4-1-0.5)); math.Abs(got-want) > 1e-6 {
		t.Errorf("got %g, want %g", got, want)
	}
}
