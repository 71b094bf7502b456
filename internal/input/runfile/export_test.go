package runfile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/smcctl/smcctl/internal/model"
	"github.com/smcctl/smcctl/internal/model/problem"
)

// difference returns the path to the first place where two values differ, or "". It looks past
// how a tree was spelt, and takes NaN for NaN and an empty slice for none.
func difference(a, b reflect.Value) string {
	switch {
	case a.Kind() != b.Kind() || a.IsValid() && a.Type() != b.Type():
		return ": one is missing, or of another type"
	case !a.IsValid() || a.Kind() == reflect.Func:
		return ""
	}
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		return difference(a.Elem(), b.Elem())
	case reflect.Struct:
		for i := range a.NumField() {
			if d := difference(a.Field(i), b.Field(i)); d != "" && a.Type().Field(i).Name != "typed" {
				return "." + a.Type().Field(i).Name + d
			}
		}
	case reflect.Slice:
		if a.Len() != b.Len() {
			return fmt.Sprintf(": %d and %d entries", a.Len(), b.Len())
		}
		for i := range a.Len() {
			if d := difference(a.Index(i), b.Index(i)); d != "" {
				return fmt.Sprintf("[%d]%s", i, d)
			}
		}
	default:
		if fmt.Sprint(a) != fmt.Sprint(b) {
			return fmt.Sprintf(": %v and %v", a, b)
		}
	}
	return ""
}

func sameModel(t *testing.T, how string, got, want *model.Model) {
	t.Helper()
	if d := difference(reflect.ValueOf(got), reflect.ValueOf(want)); d != "" {
		t.Errorf("%s, the model differs in %s", how, d)
	}
}

func loadFile(t *testing.T, path string, set ...string) *Run {
	t.Helper()
	run, err := Load(t.Context(), path, Options{Set: set})
	must(t, err)
	return run
}

const conditionsProblem = "testdata/conditions/problem.yaml"

func TestAModelSurvivesItsExports(t *testing.T) {
	configs, err := filepath.Glob("../../../configs/*.yaml")
	if err != nil || len(configs) < 5 {
		t.Fatalf("found the configs %v (%v)", configs, err)
	}
	for _, path := range append(configs, "../../../configs/enzyme/problem.yaml", conditionsProblem, "testdata/sbml.yaml") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			run := loadFile(t, path)
			read, err := problem.Read(problem.Export(run.Model))
			must(t, err)
			sameModel(t, "as an smc.Problem", read, run.Model)
			reload(t, run)
		})
	}
}

// The files under testdata/released were written by the release b091916, and are never replaced.
func TestReleasedExportsStillLoad(t *testing.T) {
	sources := map[string]string{"conditions": conditionsProblem, "sbml": "testdata/sbml.yaml"}
	for _, name := range []string{"trial", "patients", "doses", "seir", "influenza-stochastic", "enzyme", "conditions", "sbml"} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join("testdata", "released", name)
			runs := []*Run{loadFile(t, filepath.Join(dir, "resolved.yaml"))}
			if source := sources[name]; source != "" {
				runs = append(runs, loadFile(t, source))
			}
			for _, run := range runs {
				text, err := run.Resolved("observations.csv")
				must(t, err)
				var rows bytes.Buffer
				must(t, run.WriteRows(&rows, run.Rows()))
				for file, got := range map[string][]byte{"resolved.yaml": text, "observations.csv": rows.Bytes()} {
					want, err := os.ReadFile(filepath.Join(dir, file))
					must(t, err)
					if !bytes.Equal(got, want) {
						t.Errorf("%s from %s is now:\n%s", file, run.Path, got)
					}
				}
			}
		})
	}
}

func TestDerivedRunsLeaveTheModelAlone(t *testing.T) {
	run, untouched := loadFile(t, conditionsProblem), loadFile(t, conditionsProblem)
	larger, err := run.WithNewGroup([]string{"like=primed"})
	must(t, err)
	smaller, err := run.WithRows(run.Rows()[1:3])
	must(t, err)
	equal(t, []int{len(larger.Model.Groups), len(smaller.Model.Groups)}, []int{6, 2})
	sameModel(t, "after other runs were made from it", run.Model, untouched.Model)
}
