package runfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/smcctl/smcctl/internal/input/table"
	"github.com/smcctl/smcctl/internal/model/problem"
	"github.com/smcctl/smcctl/smc"
)

const (
	decay = `model:
  equations:
    x: -k*x
data: d.csv
t0: 0
parameters:
  k: uniform(0, 1)
initial: {x: 5}
`
	decayData = "t,x\n1,4\n2,3\n3,2.5\n"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// load reads run.yaml in a new working directory, where d.csv holds decayData
// unless files, which are names and contents in turn, say otherwise.
func load(t *testing.T, text string, options Options, files ...string) (*Run, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	files = append([]string{"run.yaml", text, "d.csv", decayData}, files...)
	for i := 0; i < len(files); i += 2 {
		must(t, os.MkdirAll(filepath.Dir(files[i]), 0o777))
		must(t, os.WriteFile(files[i], []byte(files[i+1]), 0o666))
	}
	return Load(t.Context(), "run.yaml", options)
}

func mustLoad(t *testing.T, text string, options Options, files ...string) *Run {
	t.Helper()
	run, err := load(t, text, options, files...)
	must(t, err)
	return run
}

func resolved(t testing.TB, run *Run) string {
	t.Helper()
	text, err := run.Resolved("clean.csv")
	must(t, err)
	return string(text)
}

func equal(t *testing.T, got, want any) {
	t.Helper()
	// As text, NaN equals NaN.
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func setting(part any, key string) any {
	settings := Settings(part)
	return settings[slices.IndexFunc(settings, func(s Setting) bool { return s.Key == key })].Value()
}

// wantMistakes takes a pattern for each line of the error, in which … stands for anything.
func wantMistakes(t *testing.T, err error, patterns ...string) {
	t.Helper()
	var mistake *smc.Mistake
	if !errors.As(err, &mistake) {
		t.Fatalf("got %v, want a mistake", err)
	}
	lines := strings.Split(err.Error(), "\n")
	if len(lines) != len(patterns) {
		t.Fatalf("got:\n%v\nwant:\n%s", err, strings.Join(patterns, "\n"))
	}
	for i, rest := range lines {
		for j, part := range strings.Split(patterns[i], "…") {
			before, after, found := strings.Cut(rest, part)
			rest = after
			if !found || j == 0 && before != "" {
				t.Errorf("got  %s\nwant %s", lines[i], patterns[i])
				break
			}
		}
	}
}

func TestDefaults(t *testing.T) {
	run := mustLoad(t, strings.Replace(decay, "t0: 0\n", "", 1), Options{}, "d.csv", "X,note,Time\n3,b,2\n4,a,1.5\n")
	equal(t, []any{run.Name, run.FilterName, run.IntegratorName, run.NoiseName, run.Seed}, "[run ibis auto shared-precision 1]")
	equal(t, []any{exported(run).T0, run.TimeColumn, run.Ignored}, "[1.5 Time [note]]")
	equal(t, exported(run).Data, "{[1.5 2] [{x [4 3] []}]}")
	equal(t, exported(run).Observe, "[{x x}]")
}

func TestNamesKeepCaseAndOrder(t *testing.T) {
	run := mustLoad(t, `model: {equations: {y: -K*y, N: -(k + on + no + null + β)*N}}
data: d.csv
parameters: {K: 1, k: 2, on: 3, no: 4, null: 5, β: 6}
initial: {y: 1, N: 1}`, Options{}, "d.csv", "t,y\n1,2\n")
	equal(t, run.Plan.States, "[y N]")
	equal(t, exported(run).Parameters, "[{K 1 <nil>  } {k 2 <nil>  } {on 3 <nil>  } {no 4 <nil>  } {null 5 <nil>  } {β 6 <nil>  }]")
}

func TestRunFilesAsTyped(t *testing.T) {
	const tidy = `model: {equations: {x: -k*x}}
data: d.csv
parameters:
  k: normal(-1, 2, lower=0)
initial: {x: 5}
observe:
  x: student_t(4, x, 1)
filter: {name: elw, particles: 20000}
`
	want := resolved(t, mustLoad(t, tidy, Options{}))
	var wide []byte
	for _, b := range []byte(tidy) {
		wide = append(wide, b, 0)
	}
	texts := []string{"\ufeff" + tidy, "\xff\xfe" + string(wide), "# caf\xe9\n" + tidy, "---\n" + tidy + "...\n", "```yaml\n" + tidy + "```\n"}
	for _, change := range [][2]string{
		{"\n", "\r\n"}, {"\n", "\r"}, {"\n  ", "\n\t"}, {": ", ":\u00a0"}, {"d.csv", "“d.csv”"},
		{"20000", "2e4"}, {"20000", "20_000"}, {"20000", `"20000"`}, {"20000", "2*10^4"},
		{"-1", "−1"}, {"normal", "Normal"}, {"normal", "~ normal"}, {"student_t", "StudentT"},
		{"(-1, 2, lower=0)", "(sd = 2, mean=-1, lower=0, upper=inf)"},
		{"\n  k: normal(-1, 2, lower=0)", " {k: normal(-1, 2, lower=0)}"},
		{"\n  x: student_t(4, x, 1)", " {x: student_t(4, x, 1)}"},
		{"{x: 5}", "{x:5}"}, {"filter: {name: elw, particles", "Filter: {Name: ELW, Particles"},
		{"{name: elw, particles: 20000}", "{<<: &base {name: elw, particles: 1}, particles: 20000}"},
		{"data:", "inputs:\nevents: []\nforecast: no\nnoise:\ndata:"},
	} {
		texts = append(texts, strings.ReplaceAll(tidy, change[0], change[1]))
	}
	for _, text := range texts {
		run, err := load(t, text, Options{})
		if err != nil || resolved(t, run) != want {
			t.Errorf("reads differently (%v):\n%s", err, text)
		}
	}
}

func TestPriorsMayReadFixedParameters(t *testing.T) {
	run := mustLoad(t, decay, Options{Set: []string{"parameters.k=uniform(0, 2*top)", "parameters.top=1/4"}})
	equal(t, exported(run).Parameters[0].Prior, "uniform(0, 0.5)")
}

func TestWarnings(t *testing.T) {
	run := mustLoad(t, decay+"forecast: {times: [2, 9]}", Options{Set: []string{"parameters.k=exp(5)", "observe={x: x, y: x}"}}, "d.csv", "t,x,y\n2,1,\n")
	var codes []string
	for _, w := range run.Warnings {
		codes = append(codes, w.Code)
	}
	equal(t, []any{codes, run.Forecast}, "[[exp-not-prior empty-column forecast-in-past] [9]]")
}

// A third party's part, with every type of setting.
type gadget struct {
	smc.Integrator
	gadgetBase
	Flag  bool      `json:"flag,omitempty"`
	Label string    `json:"label"`
	Each  []float64 `json:"each"`
	Other int
}

type gadgetBase struct {
	Count int `json:"count"`
}

func TestSettingsAreFoundByReflection(t *testing.T) {
	var registry smc.Registry[*gadget]
	registry.Register("gadget", "", func() *gadget { return &gadget{Flag: true} })
	for text, want := range map[string]gadget{
		"{flag: no, count: 3, label: 007, each: 2}": {gadgetBase: gadgetBase{3}, Label: "007", Each: []float64{2}},
		"{flag: Yes, each: [1, 2e-3]}":              {Flag: true, Each: []float64{1, 0.002}},
		"{each: {R: 1, V: 2}}":                      {Flag: true, Each: []float64{2, 1}},
	} {
		l := newLoader("run.yaml", Options{})
		l.Model.External, _ = smc.Models.New("fitzhugh-nagumo")
		l.loadTree([]byte("integrator: "+text), Options{})
		got, _ := loadPart(l, "integrator", &registry, "gadget")
		must(t, l.err())
		if !reflect.DeepEqual(*got, want) {
			t.Errorf("%s gives %+v", text, *got)
		}
		if written := partNode(&registry, "gadget", got); !slices.ContainsFunc(written.Content, func(n *yaml.Node) bool { return n.Value == "flag" }) {
			t.Errorf("%s resolves without its flag", text)
		}
	}
}

func TestPathsAreRelativeToWhereTheyWereTyped(t *testing.T) {
	_, _ = load(t, "", Options{}, "sub/run.yaml", decay, "sub/d.csv", "t,x\n7,1\n")
	for want, options := range map[string]Options{
		"[7]":     {},
		"[1 2 3]": {DataFile: "d.csv"},
		"[9]":     {DataFile: "-", Stdin: strings.NewReader("t,x\n9,1\n")},
	} {
		run, err := Load(t.Context(), filepath.Join("sub", "run.yaml"), options)
		must(t, err)
		equal(t, run.Data.Times, want)
	}
}

func TestWaitingForDataCanBeInterrupted(t *testing.T) {
	mustLoad(t, decay, Options{})
	silent, feed := io.Pipe()
	defer feed.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Load(ctx, "run.yaml", Options{DataFile: "-", Stdin: silent}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTimeRangesHitTheDataExactly(t *testing.T) {
	run := mustLoad(t, decay+"events: {at: {from: -0.3, to: 0.7, step: 0.1}, add: {x: 1}}", Options{Set: []string{"t0=-1"}})
	equal(t, exported(run).Events[0].At, "[-0.3 -0.2 -0.1 0 0.1 0.2 0.3 0.4 0.5 0.6 0.7]")
}

func TestForecastSteps(t *testing.T) {
	for times, want := range map[string]string{
		"0.1 0.2 0.3 0.3 0.4 0.9":          "1 1.1",
		"2024-01-01 2024-01-08":            "2024-01-15 2024-01-22",
		"2023-11-01 2023-12-01 2024-01-01": "2024-02-01 2024-03-01",
		"2023-06-30 2023-09-30 2023-12-31": "2024-03-31 2024-06-30",
	} {
		run := mustLoad(t, decay+"forecast: {steps: 2}", Options{Set: []string{"t0="}}, "d.csv", "t,x\n"+strings.ReplaceAll(times+" ", " ", ",1\n"))
		equal(t, run.Calendar.Format(run.Forecast[0])+" "+run.Calendar.Format(run.Forecast[1]), want)
	}
}

const dated = `model: {equations: {x: rain + heat + dose - k*x}}
data: {file: d.csv, time: when}
t0: 28/02/2024
parameters:
  k: uniform(0, 1)
initial: {x: 5}
inputs:
  rain: {column: rain}
  heat: {file: heat.csv, interpolate: linear}
  dose: {times: [0, 2024-03-01 12:00], values: [0, 1]}
events:
  - {at: [2024-03-01], set: {x: 1}}
forecast: {times: [2024-03-15, 2024-03-20]}
`

var datedFiles = []string{
	"d.csv", "rain;when;x\n0,5;28/02/2024;\n;02/03/2024;4\n2;13/03/2024;3\n",
	"heat.csv", "date,Heat\n2024-02-01,1\n2024-04-01,2\n",
}

func TestDatesAndInputs(t *testing.T) {
	run := mustLoad(t, dated, Options{}, datedFiles...)
	equal(t, exported(run).Data, "{[0 3 14] [{x [NaN 4 3] []}]}")
	equal(t, exported(run).Inputs, "[{rain [0 14] [0.5 2] false []  } {heat [-27 33] [1 2] true []  } {dose [0 2.5] [0 1] false []  }]")
	equal(t, []any{exported(run).T0, exported(run).Events[0].At, run.Forecast}, "[0 [2] [16 21]]")
	day, err := run.ParseTime("01/03/2024")
	equal(t, []any{day, err}, "[2 <nil>]")
}

func TestLoadingWithoutData(t *testing.T) {
	run := mustLoad(t, decay+"simulate: {times: [2, 1], truth: {k: 0.5}}", Options{NoData: true, Set: []string{"data=absent.csv", "t0="}})
	equal(t, []any{*run.Simulation, exported(run).T0, exported(run).Data}, "[{[1 2] map[k:0.5] []} 1 {[] []}]")

	fitted, err := run.WithRows(table.Rows{{Data: smc.Data{Times: []float64{1, 2}, Series: []smc.Series{{Name: "x", Values: []float64{4, 3}}}}}})
	must(t, err)
	equal(t, []any{exported(fitted).Data, fitted.Plan.Times, exported(run).Data}, "[{[1 2] [{x [4 3] []}]} [1 2] {[] []}]")
}

// exported is the model as text, which is easier to compare.
func exported(run *Run) *smc.Problem { return problem.Export(run.Model) }
