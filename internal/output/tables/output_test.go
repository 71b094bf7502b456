package tables

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/smcctl/smcctl/internal/input/runfile"
	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/smc"
)

var nan = math.NaN()

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func oddSummary() *Summary {
	run := &runfile.Run{FilterName: "ibis", Seed: math.MaxUint64, Model: &model.Model{Groups: []model.Group{{
		Data: smc.Data{Times: []float64{1, 2.5}, Series: []smc.Series{{Name: "x", Values: []float64{3, nan}}}},
	}}}}
	return Summarize(run, &smc.Result{LogEvidence: math.Inf(-1), Exact: true, Quantities: []smc.Quantity{
		{Name: "z", Draws: []float64{1, 2, 3}, MeanError: 0.05},
		{Name: "β", Draws: []float64{nan, nan, nan}, MeanError: nan},
		{Name: "a", Draws: []float64{7, 7, 7}},
	}})
}

func TestSummaryJSON(t *testing.T) {
	var text, compact bytes.Buffer
	must(t, WriteJSON(&text, oddSummary()))
	must(t, json.Compact(&compact, text.Bytes()))
	const want = `{"version":1,"parameters":{"z":{"mean":2,"sd":1,"q05":1.1,"q50":2,"q95":2.9,"mcse":0.05},` +
		`"β":{"mean":null,"sd":null,"q05":null,"q50":null,"q95":null,"mcse":null},"a":{"mean":7,"sd":0,"q05":7,"q50":7,"q95":7}},` +
		`"log_evidence":null,"warnings":[],"filter":"ibis","exact":true,"passes":1,"draws":3,"seed":18446744073709551615,` +
		`"data":{"observations":1,"first":1,"last":2.5,"sha256":`
	if !strings.HasPrefix(compact.String(), want) {
		t.Errorf("got  %s\nwant %s…", &compact, want)
	}

	path := filepath.Join(t.TempDir(), "summary.json")
	must(t, os.WriteFile(path, text.Bytes(), 0o666))
	loaded, err := LoadSummary(path)
	must(t, err)
	var again bytes.Buffer
	must(t, WriteJSON(&again, loaded))
	if again.String() != text.String() {
		t.Errorf("read back as %s", &again)
	}
	for content, words := range map[string]string{`{"version": 2, "parameters": 3}`: "format version 2", `{"version": 1`: "damaged", `{}`: "not the summary"} {
		must(t, os.WriteFile(path, []byte(content), 0o666))
		if _, err := LoadSummary(path); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got error %v, want one with %q", content, err, words)
		}
	}
}

func TestSummaryTable(t *testing.T) {
	const want = `   mean    sd    5%   50%   95%  mcse
z  2.00  1.00  1.10  2.00  2.90  0.05
β   n/a   n/a   n/a   n/a   n/a
a     7     0     7     7     7
`
	if got := oddSummary().Table().String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestRoundingKeepsWhatTheUncertaintyResolves(t *testing.T) {
	for _, c := range []struct {
		x, uncertainty Number
		want           string
	}{
		{0.221349, 0.0312, "0.2213"}, {1900.123456, 0.0012, "1900.12346"}, {52345.6, 1234, "52346"},
		{5.93456e-9, 5e-11, "5.9346e-09"}, {3.21e12, 4e11, "3.210e+12"}, {0, 1e-12, "0"}, {1.0 / 3, 0, "0.33333"},
	} {
		if got := Rounded(c.x, c.uncertainty); got != c.want {
			t.Errorf("%g ± %g: got %s, want %s", c.x, c.uncertainty, got, c.want)
		}
	}
}

func TestDrawsReadBackExactlyAndNamesStayText(t *testing.T) {
	values := []float64{math.Pi, -1e-300, 0.1 + 0.2, math.Inf(1)}
	var text bytes.Buffer
	must(t, WriteDraws(&text, []smc.Quantity{{Name: "=1+1", Draws: values}, {Name: `a,"b"`, Draws: values}}))
	rows, err := csv.NewReader(&text).ReadAll()
	must(t, err)
	if !slices.Equal(rows[0], []string{"'=1+1", `a,"b"`}) || len(rows) != 1+len(values) {
		t.Fatalf("got %q", rows)
	}
	for i, row := range rows[1:] {
		if got, _ := strconv.ParseFloat(row[1], 64); got != values[i] {
			t.Errorf("%v was written as %s", values[i], row[1])
		}
	}
}

func TestBandsKeepDates(t *testing.T) {
	at := []smc.Summary{{Mean: 1, SD: 2, Q05: -3, Q50: 0, Q95: 5}}
	bands := &smc.Bands{Times: []float64{29}, Filtered: true, States: []smc.Band{{Name: "I", At: at}}, Predicted: []smc.Band{{Name: "@cases", At: at}}}
	var text bytes.Buffer
	must(t, WriteBands(&text, []GroupBands{{Bands: bands}}, &table.Calendar{Origin: time.Date(2024, 2, 1, 0, 0, 0, 0, time.UTC)}))
	const want = "time,kind,name,mean,sd,q05,q50,q95,given\n2024-03-01,state,I,1,2,-3,0,5,past\n2024-03-01,predicted,'@cases,1,2,-3,0,5,past\n"
	if text.String() != want {
		t.Errorf("got\n%swant\n%s", &text, want)
	}
}

func TestDataChecksumSeesObservationsAndNotLayout(t *testing.T) {
	sum := func(times []float64, series ...smc.Series) string {
		return SummarizeData([]model.Group{{Data: smc.Data{Times: times, Series: series}}}, nil).SHA256
	}
	s := func(name string, values ...float64) smc.Series { return smc.Series{Name: name, Values: values} }
	base := sum([]float64{1, 2}, s("x", 3, 4), s("y", 5, nan))
	if sum([]float64{1, 2, 3}, s("Y", 5, nan, nan), s("x", 3, 4, nan)) != base {
		t.Error("order, case or an empty row changed the checksum")
	}
	for what, other := range map[string]string{
		"a value":  sum([]float64{1, 2}, s("x", 3, math.Nextafter(4, 5)), s("y", 5, nan)),
		"a time":   sum([]float64{1, 3}, s("x", 3, 4), s("y", 5, nan)),
		"a series": sum([]float64{1, 2}, s("x", 3, 4)),
		"a swap":   sum([]float64{1, 2}, s("y", 3, 4), s("x", 5, nan)),
	} {
		if other == base {
			t.Errorf("the checksum misses %s", what)
		}
	}
}
