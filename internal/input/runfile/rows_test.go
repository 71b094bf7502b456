package runfile

import (
	"bytes"
	"strings"
	"testing"
)

// reload moves a run to an empty folder, as its resolved file and clean data.
func reload(t *testing.T, run *Run) *Run {
	t.Helper()
	var clean bytes.Buffer
	must(t, run.WriteRows(&clean, run.Rows()))
	again := mustLoad(t, resolved(t, run), Options{}, "clean.csv", clean.String())
	equal(t, resolved(t, again), resolved(t, run))
	// The file states the start that a run without groups has assumed.
	want := *run.Model
	want.T0Assumed = want.T0Assumed && want.IsGrouped()
	sameModel(t, "as resolved.yaml", again.Model, &want)
	equal(t, []any{again.Forecast, again.Forecasts, showRows(again.Rows())}, []any{run.Forecast, run.Forecasts, showRows(run.Rows())})
	equal(t, again.Simulation, run.Simulation)
	equal(t, again.Filter, run.Filter)
	return again
}

func TestResolvedRunStandsAlone(t *testing.T) {
	run := mustLoad(t, dated, Options{Set: []string{"filter=elw", "filter.passes=3"}, Environ: []string{"SMCCTL_SEED=7"}}, datedFiles...)
	text := resolved(t, reload(t, run))
	for _, line := range []string{"version: 1", "t0: 2024-02-28", "passes: 3", "seed: 7", "name: auto", "rtol: ", "resampler: ", "dates: dmy"} {
		if !strings.Contains(text, line) {
			t.Errorf("no %q in:\n%s", line, text)
		}
	}
}

// The new rows alone show neither the order of dates nor the decimal mark.
func TestFurtherRowsAreReadLikeTheFirst(t *testing.T) {
	run := reload(t, mustLoad(t, dated, Options{}, datedFiles...))
	const want = "{[33] [{x [1.234] []} {rain [7] []}]}"
	rows, err := run.ReadMore("-", strings.NewReader("X;when;rain\n1,234;01/04/2024;7\n"))
	must(t, err)
	equal(t, rows.Pooled(), want)

	var followed []any
	for row, err := range run.FollowMore(strings.NewReader("7;01/04/2024;1,234\n7;33;1\n")) {
		followed = append(followed, row.Pooled(), err)
	}
	equal(t, followed[:2], "["+want+" <nil>]")
	wantMistakes(t, followed[3].(error), `standard input:2: column "when" holds "33": the run's times are dates`)

	_, err = run.ReadMore("-", strings.NewReader("when,x\n2024-04-01,1\n"))
	wantMistakes(t, err, "standard input has no column rain")

	next, _, err := run.Merge(rows)
	must(t, err)
	equal(t, []any{exported(next).Inputs[0].Times, next.Forecast}, "[[0 14 33] []]")
	equal(t, []any{exported(run).Inputs[0].Times, run.Forecast}, "[[0 14] [16 21]]")
	reload(t, next)
}

func TestMistakesInFurtherRowsArePlaced(t *testing.T) {
	run := mustLoad(t, decay+"observe: {x: poisson(x)}", Options{}, "d.csv", "t,x\n1,4\n", "more.csv", "t,x\n2,3\n3,0.5\n")
	rows, err := run.ReadMore("more.csv", nil)
	must(t, err)
	_, _, err = run.Merge(rows)
	wantMistakes(t, err, `more.csv:3: column "x" holds "0.5": `)
}

func TestFollowedRowsWarnOnce(t *testing.T) {
	run := mustLoad(t, decay+"observe: {x: x, y: x}", Options{}, "d.csv", "t,x,y\n1,4,4\n")
	for _, err := range run.FollowMore(strings.NewReader("t,x,y\n2,3\n3,2\n")) {
		must(t, err)
	}
	if len(run.Warnings) != 1 || !strings.HasPrefix(run.Warnings[0].Message, "standard input:2: the row has 2 cells") {
		t.Errorf("got %v", run.Warnings)
	}
}

func TestLongRowsMayLackASeries(t *testing.T) {
	run := mustLoad(t, decay+"observe: {a: x, b: 2*x}", Options{Set: []string{"data.name=n", "data.value=v"}}, "d.csv", "t,n,v\n1,a,1\n1,b,2\n")
	rows, err := reload(t, run).ReadMore("-", strings.NewReader("t,n,v\n2,b,3\n3,c,9\n"))
	must(t, err)
	equal(t, rows.Pooled(), "{[2] [{a [NaN] []} {b [3] []}]}")

	var plain bytes.Buffer
	must(t, run.WritePlainRows(&plain, rows))
	equal(t, plain.String(), "t,n,v\n2,a,NA\n2,b,3\n")
}
