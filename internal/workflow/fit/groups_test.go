package fit

import (
	"math"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/output/tables"
)

const hierarchy = `model: {equations: {x: k*dose}}
data: {file: data.csv, group: id}
covariates: [dose]
t0: 0
parameters: {mu: "normal(0, 1)"}
per_group: {k: "normal(mu, 0.5)"}
initial: {x: 0}
noise: {name: known, variance: 4}
filter: {name: ibis, particles: 2048}
`

const (
	firstRows = "id,dose,t,x\nsite a,1,1,1.5\nsite a,1,4,3\nsite b,2,2,5\n"
	// The row of site b comes before the last of site a, and the new group's before both.
	laterRows = "site b,2,3,7\nsite b,2,3,6\nc,3,0.5,<2\nsite a,1,5,6\n"
)

const dosing = `model: {equations: {A: -k*A}}
data: {file: data.csv, layout: nonmem}
doses: A
parameters: {k: "lognormal(-1, 0.5)"}
initial: {A: 0}
observe: {DV: "normal(A, 0.5)"}
filter: {name: ibis, particles: 512}
`

const (
	firstDoses = "ID,TIME,AMT,DV\n1,0,10,.\n1,1,.,7\n2,0,5,.\n2,2,.,2.5\n"
	laterDoses = "2,3,.,2\n2,3,5,.\n2,3,.,7\n3,0,8,.\n3,1,.,5.5\n"
)

const drifting = `model: {equations: {x: u}}
data: data.csv
t0: 0
inputs: {u: {times: [0, 3], first: "normal(0, 1)", next: "normal(previous, 0.3)"}}
initial: {x: 0}
noise: {name: known, variance: 4}
filter: {name: ibis, particles: 512}
`

func TestNewRowsAndGroupsEqualOneRun(t *testing.T) {
	for name, c := range map[string]struct{ runFile, first, later, lines string }{
		"covariates": {hierarchy, firstRows, laterRows, "site b 3, site b 3, c 0.5, site a 5"},
		"doses":      {dosing, firstDoses, laterDoses, "2 3, 2 3, 2 3, 3 0, 3 1"},
	} {
		t.Run(name, func(t *testing.T) {
			runFile := c.runFile + "forecast: {steps: 2}\n"
			whole, updated, followed := newProject(t, runFile, c.first+c.later), newProject(t, runFile, c.first), newProject(t, runFile, c.first)
			for _, p := range []project{whole, updated, followed} {
				p.run()
			}
			header, _, _ := strings.Cut(c.first, "\n")
			for _, rows := range []string{header + "\n" + c.later, c.first + c.later} { // the second has nothing new
				_, err := updated.update(rows)
				must(t, err)
			}
			var lines []string
			for range 2 {
				must(t, followed.follow(t.Context(), strings.NewReader(c.first+c.later), func(line tables.Line) error {
					lines = append(lines, line.Group+" "+string(line.Time))
					return nil
				}))
			}
			if got := strings.Join(lines, ", "); got != c.lines {
				t.Errorf("lines came for %s", got)
			}
			for _, p := range []project{updated, followed} {
				sameResults(t, whole, p)
				if whole.read("out/"+forecastFile) != p.read("out/"+forecastFile) {
					t.Error("the forecast differs")
				}
			}
		})
	}
}

func TestResumeKnowsGroupsDosesAndInputs(t *testing.T) {
	const byRow = "model: {equations: {x: k}}\ndata: data.csv\nt0: 0\nparameters: {k: \"normal(0, 1)\"}\ninitial: {x: 0}\ninputs: {w: {column: w}}\nobserve: {y: \"normal(x, w)\"}\n"
	type change struct{ file, old, now, words string }
	for name, c := range map[string]struct {
		runFile, data string
		changes       []change
	}{
		"groups": {hierarchy, firstRows + laterRows, []change{
			{"data.csv", "c,3", "c,4", "the data differ"}, {"data.csv", "c,3", "d,3", "the data differ"}, {"data.csv", "<2", "2", "the data differ"},
			{"run.yaml", "mu, 0.5", "mu, 0.6", "per_group.k was"}, {"run.yaml", "k*dose}}", "k*dose - x}}\nequilibrate: true", "equilibrate is new"},
		}},
		"doses": {dosing, firstDoses + laterDoses, []change{
			{"data.csv", "3,0,8", "3,0,9", "the data differ"}, {"data.csv", "2,3,5,.\n2,3,.,7", "2,3,.,7\n2,3,5,.", "the data differ"},
			{"run.yaml", "doses: A", "doses: {to: A, lag: 0.1}", "doses.lag is new"},
		}},
		"an estimated input": {drifting, lineRows(0, 2), []change{
			{"run.yaml", "[0, 3]", "[0, 4]", "inputs.u.times changed"}, {"run.yaml", "previous, 0.3", "previous, 0.4", "inputs.u.next was"}, {"run.yaml", "(0, 1)", "(1, 1)", "inputs.u.first was"},
		}},
		"an input by row": {byRow, "t,y,w\n1,1,1\n1,2,3\n", []change{{"data.csv", "1,1,1\n1,2,3", "1,2,1\n1,1,3", "the data differ"}}},
	} {
		t.Run(name, func(t *testing.T) {
			whole, broken := newProject(t, c.runFile, c.data), newProject(t, c.runFile, c.data)
			whole.run()
			broken.interruptAt(300, Start{})
			for _, change := range c.changes {
				original := broken.read(change.file)
				broken.write(change.file, strings.Replace(original, change.old, change.now, 1))
				_, err := broken.start(t.Context(), silent, Start{Resume: true})
				wantRefusal(t, err, change.words)
				broken.write(change.file, original)
			}
			_, err := broken.start(t.Context(), silent, Start{Resume: true})
			must(t, err)
			sameResults(t, whole, broken)
		})
	}
}

func TestUpdateRefusesChangedGroups(t *testing.T) {
	p := newProject(t, hierarchy, firstRows+laterRows)
	p.run()
	for rows, words := range map[string]string{
		"c,3,0.5,2":    "in the group c, at t = 0.5, x was <2 and is now 2",
		"site b,3,9,1": "the covariate dose was 2 and is now 3",
		"site a,1,2,1": "the row at t = 2 is new",
	} {
		rows = "id,dose,t,x\n" + rows + "\n"
		_, err := p.update(rows)
		wantRefusal(t, err, words)
		wantRefusal(t, p.follow(t.Context(), strings.NewReader(rows), nil), words)
	}
}

func TestUpdatesExtendAnEstimatedInput(t *testing.T) {
	longer := strings.Replace(drifting, "[0, 3]", "[0, 3, 6, 9]", 1)
	whole, p := newProject(t, longer, lineRows(0, 12)), newProject(t, drifting, lineRows(0, 5))
	whole.run()
	p.run()
	// The second update meets a run file with fewer times than the folder.
	for _, n := range []int{8, 12} {
		_, err := p.update(lineRows(0, n))
		must(t, err)
	}
	sameResults(t, whole, p)
	for times, words := range map[string]string{"[0]": "inputs.u.times changed", "[0, 3, 5]": "inputs.u.times changed", "[0, 3, 6, 9, 10]": "inputs.u.times changed"} {
		p.write("run.yaml", strings.Replace(drifting, "[0, 3]", times, 1))
		_, err := p.update("t,x\n14,8\n")
		wantRefusal(t, err, words)
	}
	p.write("run.yaml", strings.Replace(drifting, "[0, 3]", "[0, 3, 6, 9, 13]", 1))
	_, err := p.update("t,x\n14,8\n")
	must(t, err)
	if !strings.Contains(p.read("out/"+resolvedFile), "[0, 3, 6, 9, 13]") {
		t.Error("the time that the run file gained was not taken")
	}
}

func TestForecastOfANewGroup(t *testing.T) {
	p := newProject(t, hierarchy, firstRows)
	p.run()
	// A group's least-squares slope is normal about mu, with variance 0.5² + 4/Σ(dose·t)².
	precision, mean := 1.0, 0.0
	for _, g := range []struct{ slope, squares float64 }{{13.5 / 17, 17}, {1.25, 16}} {
		precision, mean = precision+1/(0.25+4/g.squares), mean+g.slope/(0.25+4/g.squares)
	}
	const dose, at = 5, 2
	mean, sd := dose*at*mean/precision, dose*at*math.Sqrt(1/precision+0.25)
	must(t, p.reopen(func(_ *Store, saved *Saved) error {
		ahead, err := saved.Run.WithNewGroup([]string{"dose=5"})
		must(t, err)
		fit, err := saved.Forecast(t.Context(), ahead, [][]float64{nil, nil, {at}}, silent)
		must(t, err)
		if got := fit.Forecast[0].States[0].At[0]; len(fit.Forecast) != 1 || math.Abs(got.Mean-mean) > 0.12*sd || math.Abs(got.SD/sd-1) > 0.1 {
			t.Errorf("got %g ± %g, want %g ± %g", got.Mean, got.SD, mean, sd)
		}
		return nil
	}))
}

// With nothing of its own to estimate, a group dosed like another has that group's future.
func TestANewGroupTakesItsDoses(t *testing.T) {
	p := newProject(t, dosing, firstDoses+laterDoses)
	p.run()
	must(t, p.reopen(func(_ *Store, saved *Saved) error {
		ahead, err := saved.Run.WithNewGroup([]string{"like=2"})
		must(t, err)
		fit, err := saved.Forecast(t.Context(), ahead, [][]float64{nil, {5}, nil, {5}}, silent)
		must(t, err)
		if known, twin := fit.Forecast[0].States[0].At[0], fit.Forecast[1].States[0].At[0]; !(math.Abs(twin.Mean/known.Mean-1) < 1e-4) {
			t.Errorf("the new group has %g, and its pattern %g", twin.Mean, known.Mean)
		}
		return nil
	}))
}
