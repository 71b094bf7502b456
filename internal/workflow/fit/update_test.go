package fit

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/smcctl/smcctl/internal/output/tables"
	"github.com/smcctl/smcctl/smc"
)

func TestUpdateEqualsOneRun(t *testing.T) {
	for _, filter := range []string{"elw", "bootstrap"} {
		// The noise and the initial state are estimated too, as in the paper.
		runFile := "model: {equations: {x: k}}\ndata: data.csv\nt0: 0\nparameters: {k: \"normal(0, 1)\"}\nforecast: {steps: 2}\n" + lineFilters[filter]
		whole := newProject(t, runFile, lineRows(0, 12))
		whole.run()
		for name, rows := range map[string]string{"new rows": lineRows(6, 12), "whole series": lineRows(0, 12), "overlap": lineRows(4, 12)} {
			t.Run(filter+"/"+name, func(t *testing.T) {
				half := newProject(t, runFile, lineRows(0, 6))
				half.run()
				for range 2 { // the second time there is nothing new
					_, err := half.update(rows)
					must(t, err)
					sameResults(t, whole, half)
				}
				if whole.read("out/"+forecastFile) != half.read("out/"+forecastFile) {
					t.Error("the forecast did not move on with the data")
				}
			})
		}
	}
}

func TestAnUpdateThatBringsUnknownsEqualsOneRun(t *testing.T) {
	walk := strings.Replace(drifting, "filter: {name: ibis, particles: 512}\n", lineFilters["elw"], 1)
	noisy := strings.Replace(lineModel, "noise: {name: known, variance: 4}\n", lineFilters["bootstrap"], 1)
	for name, c := range map[string]struct{ first, whole, rows string }{
		"an input gains times":  {walk, strings.Replace(walk, "[0, 3]", "[0, 3, 6, 9]", 1), lineRows(0, 12)},
		"a first censored cell": {noisy, noisy, lineRows(0, 5) + "6,<4\n"},
	} {
		t.Run(name, func(t *testing.T) {
			whole, half := newProject(t, c.whole, c.rows), newProject(t, c.first, lineRows(0, 5))
			whole.run()
			half.run()
			_, err := half.update(c.rows)
			must(t, err)
			sameResults(t, whole, half)
		})
	}
}

func TestIBISUpdateReachesThePosterior(t *testing.T) {
	runFile := lineModel + "filter: {name: ibis, particles: 4096}\n"
	one, half := newProject(t, runFile, lineRows(0, 12)).run().Summary, newProject(t, runFile, lineRows(0, 6))
	half.run()
	fit, err := half.update(lineRows(6, 12))
	must(t, err)
	mean, sd := linePosterior(12)
	// 0.1 sd is four standard errors if 1,600 of the draws are independent.
	if k := fit.Summary.Parameters[0]; math.Abs(float64(k.Mean)-mean) > 0.1*sd || math.Abs(float64(k.SD)/sd-1) > 0.1 {
		t.Errorf("k is %g ± %g, want %g ± %g", k.Mean, k.SD, mean, sd)
	}
	if two := fit.Summary; math.Abs(float64(two.LogEvidence-one.LogEvidence)) > 4*math.Hypot(float64(one.LogEvidenceSE), float64(two.LogEvidenceSE)) {
		t.Errorf("the log evidence is %s, and %s in one run", two.Evidence(), one.Evidence())
	}
}

func TestUpdateRefusesChanges(t *testing.T) {
	runFile := lineModel + lineFilters["elw"]
	p := newProject(t, runFile, lineRows(0, 6))
	p.run()
	before := p.read("out/" + SummaryFile)
	for _, c := range []struct{ file, old, now, words string }{
		{"rows", "3,2.2", "3,2.3", "at t = 3, x was 2.2 and is now 2.3"},
		{"rows", "3,2.2", "3,", "was 2.2 and is now empty"},
		{"rows", "3,2.2\n", "", "the row at t = 3 is gone"},
		{"rows", "3,2.2", "3,2.2\n3.5,1", "the row at t = 3.5 is new"},
		{"rows", "6,3.3", "6,3.3\n6,3.3", "was 3.3 and is now 3.3, 3.3"},
		{"run.yaml", "x: k", "x: 2*k", "model.equations.x was k and is now 2*k"},
		{"run.yaml", "(0, 1)", "(0, 2)", "parameters.k was normal(0, 1) and is now normal(0, 2)"},
		{"run.yaml", "t0: 0", "t0: 0\nevents: [{at: [2], add: {x: 1}}]", "events is new"},
		{"run.yaml", "t0: 0", "t0: [", "no longer loads"},
		{"out/" + resolvedFile, "variance: 4", "variance: 5", "noise.variance was 4 and is now 5"},
		{"out/" + dataFile, "3,2.2", "3,2.3", "the data differ"},
		{"out/" + checkpointFile, `"times":6`, `"times":5`, "damaged"},
		{"out/" + checkpointFile, "checkpoint 1", "checkpoint 2", "newer smcctl"},
	} {
		p.write("rows", lineRows(0, 12))
		original := p.read(c.file)
		p.write(c.file, strings.Replace(original, c.old, c.now, 1))
		_, err := p.update(p.read("rows"))
		wantRefusal(t, err, c.words)
		p.write(c.file, original)
		if p.read("out/"+SummaryFile) != before {
			t.Fatalf("%q was taken in", c.now)
		}
	}
}

func TestUpdateTakesLaterInputsAndEvents(t *testing.T) {
	const model = "model: {equations: {x: k*u*v}}\ndata: data.csv\nt0: 0\nparameters: {k: \"normal(0, 1)\"}\ninitial: {x: 0}\nfilter: {name: elw, particles: 500, relaxation: 0.01}\n"
	early := model + "inputs: {u: {column: u}, v: {times: [0], values: [1]}}\nevents: [{at: [1], add: {x: 1}}]\n"
	later := model + "# Comments do not count.\ninputs: {u: {column: u}, v: {times: [0, 2.5], values: [1, 3]}}\nevents: [{at: [1, 3], add: {x: 1}}]\n"
	const first, rest = "t,x,u\n0,0,1\n1,1,2\n2,3,1\n", "3,4,0.5\n4,6,1\n"
	whole, half := newProject(t, later, first+rest), newProject(t, early, first)
	whole.run()
	half.run()
	half.write("run.yaml", strings.Replace(later, "2.5", "1.5", 1))
	_, err := half.update(first + rest)
	wantRefusal(t, err, "inputs.v changed within the span of the data")
	half.write("run.yaml", later)
	_, err = half.update("t,x,u\n" + rest)
	must(t, err)
	sameResults(t, whole, half)
}

func TestAFolderStandsAlone(t *testing.T) {
	runFile := lineModel + lineFilters["elw"]
	whole, half, moved := newProject(t, runFile, lineRows(0, 12)), newProject(t, runFile, lineRows(0, 6)), project{t, t.TempDir()}
	whole.run()
	half.run()
	must(t, os.Rename(half.path("out"), moved.path("out")))
	must(t, os.RemoveAll(half.dir))
	_, err := moved.update(lineRows(6, 12))
	must(t, err)
	sameResults(t, whole, moved)
}

func (p project) follow(ctx context.Context, lines io.Reader, each func(tables.Line) error) error {
	return p.reopen(func(store *Store, saved *Saved) error { return store.Follow(ctx, saved, lines, each) })
}

func TestFollowEqualsOneRun(t *testing.T) {
	runFile, rows := lineModel+lineFilters["elw"], lineRows(0, 9)+"9,5\n10,6\n"
	whole, half := newProject(t, runFile, rows), newProject(t, runFile, lineRows(0, 6))
	whole.run()
	half.run()
	var times []string
	err := half.follow(t.Context(), strings.NewReader(rows+"2,100\n11,7\n"), func(line tables.Line) error {
		times = append(times, string(line.Time))
		return nil
	})
	wantRefusal(t, err, "at t = 2, x was -0.8 and is now 100")
	if got := strings.Join(times, " "); got != "7 8 9 9 10" {
		t.Errorf("lines came for the times %s", got)
	}
	sameResults(t, whole, half)
}

func TestFollowSavesBeforeItWaits(t *testing.T) {
	p := newProject(t, lineModel+lineFilters["elw"], lineRows(0, 6))
	p.run()
	ctx, cancel := context.WithCancel(t.Context())
	lines, feed := io.Pipe()
	defer feed.Close()
	go func() { _, _ = io.WriteString(feed, "7,6\n") }()
	err := p.follow(ctx, lines, func(tables.Line) error {
		if !strings.Contains(p.read("out/"+SummaryFile), `"last": 7`) {
			t.Error("the row was acknowledged before it was saved")
		}
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v", err)
	}
}

func TestFollowPassesOnWarningsAboutRows(t *testing.T) {
	p := newProject(t, lineModel+lineFilters["elw"], "t,remark,x\n1,a,2\n")
	p.run()
	var warned []bool
	must(t, p.follow(t.Context(), strings.NewReader("t,remark,x\n2,b,1\n3,c\n4,d,2\n"), func(line tables.Line) error {
		warned = append(warned, slices.ContainsFunc(line.Warnings, func(w smc.Warning) bool { return w.Code == "short-row" }))
		return nil
	}))
	if !slices.Equal(warned, []bool{false, true, true}) {
		t.Errorf("the lines warn of the short row: %v", warned)
	}
}
